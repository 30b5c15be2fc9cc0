from collections.abc import Sequence
from typing import Any, Self, TypeAlias, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

_Column: TypeAlias = tuple[NDArray[np.int32], NDArray[np.uint8]]
_Values: TypeAlias = tuple[_Column, NDArray[np.bool_], bool]
_Hashes: TypeAlias = NDArray[np.uint64]
_Places: TypeAlias = Sequence[int | None]

@type_check_only
class _Split(TypedDict):
    cells: _Column
    row_lines: NDArray[np.uint32]
    taken: int
    lines: int
    long_row: tuple[int, int] | None
    refused: tuple[int, int, int]
    ragged: tuple[int, int, int]
    blank: int
    is_utf8: bool

@type_check_only
class _Found(TypedDict):
    cells: list[list[tuple[_Column, NDArray[np.uint16]]]]
    places: NDArray[np.int64]
    differs: NDArray[np.bool_]
    repeated: int | None

@final
class Records:
    def __new__(cls, array: Any) -> Self: ...
    def count(self) -> int: ...
    def names(self) -> list[str]: ...
    def others(self) -> list[tuple[int, int | None]]: ...
    def column(self, place: int) -> _Column: ...

@final
class Namer:
    def __new__(cls, rules: Sequence[Any], key: bytes) -> Self: ...
    def add(
        self, batch: Any, places: _Places, weights: _Hashes | None
    ) -> tuple[_Hashes, _Hashes, _Hashes]: ...
    def summary(self) -> tuple[int, list[list[int]], list[tuple[int, int, int, int, str]]]: ...

@final
class Recorder:
    def __new__(
        cls, rules: Sequence[Any], fields: Sequence[tuple[int, int]], key: bytes
    ) -> Self: ...
    def hashes(self, batch: Any, places: _Places) -> tuple[_Hashes, _Hashes]: ...

def split_copy(data: bytes, rows: int, types: Sequence[int]) -> list[_Values]: ...
def split_arrays(
    ends: NDArray[np.int32], data: NDArray[np.uint8], number: int
) -> tuple[_Values, NDArray[np.int32], NDArray[np.int32]]: ...
def guess_rows(
    known: tuple[Recorder, Sequence[tuple[Any, _Places]]],
    fetched: tuple[Recorder, Sequence[tuple[Any, _Places]]],
    wanted: _Hashes,
) -> tuple[bytes, tuple[_Hashes, _Hashes]]: ...
def split_rows(
    data: bytes, dialect: Any, most: int
) -> tuple[list[tuple[int, list[str]]], int | None]: ...
def split_columns(data: bytes, dialect: Any, shape: Any) -> _Split: ...
def count_strays(data: bytes, dialect: Any) -> tuple[int, int]: ...
def checksum(data: bytes, before: int) -> int: ...
def spelled(batch: Any) -> tuple[_Column, NDArray[np.uint16]]: ...
def survey(strings: Any) -> tuple[int, int, bool, bool]: ...
def respelled(
    strings: Any, kinds: int, *, takes_any_style: bool, has_null_words: bool, has_commas: bool
) -> tuple[_Column, int | None]: ...
def find_changes(
    sides: Sequence[Sequence[tuple[Any, _Places]]], rules: Sequence[Sequence[Any]], key: bytes
) -> _Found: ...
