"""The one class behind every design, and the constructors of the core designs."""

from collections.abc import Sequence
from typing import Literal, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

__all__ = ["Design", "beliefs", "dense_matrix", "prefix", "prefix_trace", "sparse_matrix"]

_Items: TypeAlias = NDArray[np.uint64]
_RecoveryFields: TypeAlias = tuple[
    _Items, _Items, _Items, _Items, Literal["exact", "likely", "ambiguous", "inconsistent"]
]
_GuaranteeFields: TypeAlias = tuple[
    Literal["none", "for-each", "for-all", "list", "approximate"],
    Literal["deterministic", "proved", "measured"],
    float,
    int | None,
    int,
    int,
    float,
    str,
]

@final
class Design:
    @staticmethod
    def from_bytes(data: bytes) -> Design: ...
    def to_bytes(self) -> bytes: ...
    def kind(self) -> str: ...
    def shape(self) -> tuple[int, int | None, int]: ...
    def guarantee(self) -> _GuaranteeFields: ...
    def parameters(self) -> list[tuple[str, int]]: ...
    def measure(self, items: _Items) -> NDArray[np.bool_]: ...
    def column(self, item: int) -> _Items: ...
    def pool(self, test: int) -> _Items: ...
    def all_columns(self) -> tuple[NDArray[np.uintp], NDArray[np.uint32]]: ...
    def decode(
        self, outcomes: bytes, unknown: Sequence[int] | None, rule: str | None
    ) -> _RecoveryFields: ...
    def decode_many(
        self, outcomes: NDArray[np.uint8], unknown: Sequence[int], rule: str | None
    ) -> list[_RecoveryFields]: ...

def beliefs(
    design: Design,
    outcomes: NDArray[np.uint8],
    unknown: Sequence[int],
    accuracy: tuple[float, float],
    prevalences: Sequence[float],
    rounds: int,
) -> list[tuple[_RecoveryFields, NDArray[np.float64]]]: ...
def prefix(n: int, k: int, delta: float, seed: int, polynomial: bool) -> Design: ...
def prefix_trace(design: Design, outcomes: NDArray[np.uint8]) -> list[tuple[int, int]]: ...
def dense_matrix(cells: NDArray[np.uint8], k: int | None) -> Design: ...
def sparse_matrix(
    tests: int, starts: NDArray[np.uintp], entries: NDArray[np.uint32], k: int | None
) -> Design: ...
