from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Column: TypeAlias = tuple[NDArray[np.int32], NDArray[np.uint8]]
_Nulls: TypeAlias = NDArray[np.bool_] | None

def decimals(units: NDArray[np.int64], nulls: _Nulls, scale: int) -> _Column: ...
def floats(values: NDArray[np.float32] | NDArray[np.float64], nulls: _Nulls) -> _Column: ...
def timestamps(ticks: NDArray[np.int64], nulls: _Nulls, scale: int, is_zoned: bool) -> _Column: ...
def respelled(
    ends: NDArray[np.int32], bytes: NDArray[np.uint8], are_times: bool
) -> tuple[_Column, NDArray[np.bool_]]: ...
