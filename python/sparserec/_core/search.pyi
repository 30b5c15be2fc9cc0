"""Adaptive search."""

from collections.abc import Callable
from typing import Literal, Self, final

import numpy as np
from numpy.typing import NDArray

from sparserec._core.designs import _RecoveryFields

@final
class Search:
    def __new__(
        cls,
        problem: tuple[int, int | None],
        method: str,
        rounds: int | None,
        prevalence: float | None,
        seed: int,
    ) -> Self: ...
    @staticmethod
    def from_bytes(data: bytes) -> Search: ...
    def to_bytes(self) -> bytes: ...
    def problem(self) -> tuple[int, int | None]: ...
    def spent(self) -> tuple[int, int]: ...
    def pools(self) -> int: ...
    def pool(self, place: int) -> NDArray[np.uint64]: ...
    def tell(self, outcomes: NDArray[np.uint8]) -> None: ...
    def result(self) -> _RecoveryFields: ...

def bisect(
    test: Callable[[NDArray[np.uint64]], bool | None],
    n: int,
    settings: tuple[float, int | None, int],
) -> tuple[
    list[list[int]], int, Literal["exact", "likely", "incomplete", "inconsistent"], float
]: ...
