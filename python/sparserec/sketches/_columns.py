"""From one column of NumPy, pandas, Polars or Arrow to what the extension reads in place."""

import dataclasses
import itertools
import sys
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sparserec._libraries import library
from sparserec.sketches import _times

# Python objects are converted this many at a time, which bounds the memory that a generator needs.
PIECE_ROWS = 1 << 16

# The bytes of the kinds of key that can be given packed.
_PACKED_BYTES = {"ipv4": 4, "ipv6": 16, "uuid": 16}
# The types of Polars that Arrow does not have. They are read value by value.
_POLARS_ONLY = ("Object", "Int128", "UInt128")


@dataclasses.dataclass(frozen=True)
class Marked:
    """Plain numbers with a byte for each that marks a null, and their unit if they are times."""

    values: NDArray[Any]
    nulls: NDArray[np.uint8]
    tick: tuple[bool, int] | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice) -> Self:
        return type(self)(self.values[rows], self.nulls[rows], self.tick)


def is_single(value: Any) -> bool:
    """Return whether `value` is one key or weight, and not a collection of them."""
    if isinstance(value, np.ndarray):
        return value.ndim == 0
    if isinstance(value, str | bytes | bytearray | memoryview):
        return True
    return not (isinstance(value, Iterable) or is_arrow(value))


def is_arrow(values: Any) -> bool:
    """Return whether `values` hands its data over by Arrow's interface."""
    return hasattr(values, "__arrow_c_array__") or hasattr(values, "__arrow_c_stream__")


def is_in_place(values: Any) -> bool:
    """Return whether the extension reads this result of `column` as it is."""
    return isinstance(values, np.ndarray | Marked) or is_arrow(values)


def column(values: Any, role: str) -> Any:
    """Return what the extension reads in place if there is such a thing, or else an iterable.

    `role` is a kind of key, or "weight".
    """
    if type(values) in (list, tuple):
        return values
    if isinstance(values, np.ndarray):
        return _from_numpy(values, role)
    if len(getattr(values, "shape", ())) > 1:
        raise TypeError(f"{_name(role)} must be one column, not a table of them")
    libraries = library(values)
    if "pandas" in libraries:
        return _from_pandas(values, role)
    if "polars" in libraries and str(getattr(values, "dtype", "")) in _POLARS_ONLY:
        return iter(values)
    if is_arrow(values):
        return values
    return _from_numpy(np.asarray(values), role) if hasattr(values, "__array__") else iter(values)


def _name(role: str) -> str:
    return "weights" if role == "weight" else "keys"


def _from_pandas(values: Any, role: str) -> Any:
    array = getattr(values, "array", values)
    dtype = values.dtype
    if not isinstance(dtype, np.dtype):
        if getattr(dtype, "storage", None) == "pyarrow":
            return array.__arrow_array__()
        pyarrow = sys.modules.get("pyarrow")
        if pyarrow is not None and dtype == "category" and array.categories.dtype != object:
            return pyarrow.array(array)
        if getattr(dtype, "tz", None) is not None:
            return _from_numpy(np.asarray(array.tz_convert(None)), role)
        if dtype.kind not in "iufb":
            return iter(array)
        if (nulls := np.asarray(array.isna())).any():
            if not hasattr(dtype, "numpy_dtype"):
                return iter(array)
            filled = array.to_numpy(dtype.numpy_dtype, na_value=0)
            return _from_numpy(np.ma.MaskedArray(filled, nulls), role)
    return _from_numpy(np.asarray(array), role)


def _from_numpy(array: np.ndarray[Any, Any], role: str) -> Any:
    if array.ndim != 1:
        raise ValueError(f"{_name(role)} must be one-dimensional, but the shape is {array.shape}")
    kind = array.dtype.kind
    size = array.dtype.itemsize
    if not array.size:
        return []
    mask = np.ma.getmaskarray(array) if type(array) is not np.ndarray else None
    if kind in "Mm":
        plain = np.asarray(array)
        counts, tick = _times.ticks(plain)
        nulls = np.isnat(plain)
        if mask is not None:
            nulls |= mask
        return Marked(counts, nulls.view(np.uint8), tick)
    if kind == "f" and np.isnan(array[0]) and np.isnan(array).all():
        # pandas makes floats of a column that has only nulls, whatever it should have held.
        return itertools.repeat(None, len(array))
    if kind in "iu" or (kind == "f" and size in (4, 8)) or (kind == "b" and role == "weight"):
        plain = np.require(array, "u1" if kind == "b" else f"{kind}{size}", ["C", "A", "E"])
        return plain if mask is None else Marked(plain, mask.astype(np.uint8))
    if kind == "f":
        return iter(array)
    if kind not in "OUSTV" or array.dtype.names:
        raise TypeError(
            f"an array of {array.dtype} cannot be {_name(role)}: cast it to integers or strings"
        )
    if kind == "S" and size == _PACKED_BYTES.get(role):
        # NumPy takes zeros at the end of such a value for padding, but here they are part of it.
        array = array.view(f"V{size}")
    parts = (array[start : start + PIECE_ROWS] for start in range(0, len(array), PIECE_ROWS))
    return itertools.chain.from_iterable(part.tolist() for part in parts)
