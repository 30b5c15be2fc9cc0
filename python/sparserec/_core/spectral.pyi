"""Sparse spectra, interactions and tones."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

def transform(
    read: Callable[[NDArray[np.uint64]], tuple[NDArray[np.complex128], float]],
    is_array: bool,
    walsh: bool,
    length: int,
    request: tuple[int, int, bool, int],
) -> tuple[NDArray[np.uint64], NDArray[np.complex128], int, float, float]: ...
def fit_interactions(
    masks: NDArray[np.uint8], values: NDArray[np.float64], aids: int, max_degree: int, seed: int
) -> tuple[list[list[int]], NDArray[np.float64], float]: ...
def predict(
    terms: Sequence[Sequence[int]], values: NDArray[np.float64], masks: NDArray[np.uint8], n: int
) -> NDArray[np.float64]: ...
def tones(
    read: Callable[[NDArray[np.uint64], int], NDArray[Any]],
    length: int,
    request: tuple[int, float, int],
    samples: int | None,
) -> tuple[
    NDArray[np.float64],
    NDArray[np.complex128],
    NDArray[np.bool_],
    NDArray[np.float64],
    float,
    float,
    int,
]: ...
