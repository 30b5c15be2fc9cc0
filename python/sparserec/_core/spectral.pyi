"""Sparse spectra."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

def transform(
    read: Callable[[NDArray[np.uint64]], tuple[NDArray[np.complex128], float]],
    is_array: bool,
    walsh: bool,
    length: int,
    request: tuple[int, int, bool, int],
) -> tuple[NDArray[np.uint64], NDArray[np.complex128], int, float]: ...
