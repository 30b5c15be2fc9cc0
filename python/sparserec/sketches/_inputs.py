"""From the keys and weights that users pass to the lists and columns that the extension reads."""

import ipaddress
import itertools
import numbers
import sys
import uuid
from collections.abc import Iterable, Iterator, Mapping, Set, Sized
from typing import Any, Literal, Protocol, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from sparserec import _arguments, _core

KeyKind: TypeAlias = Literal["u32", "u64", "i64", "ipv4", "ipv6", "uuid", "str", "bytes"]
KEY_KINDS: tuple[KeyKind, ...] = get_args(KeyKind)

Key: TypeAlias = (
    int
    | float
    | str
    | bytes
    | np.generic
    | uuid.UUID
    | ipaddress.IPv4Address
    | ipaddress.IPv6Address
)
Counts: TypeAlias = NDArray[np.int64]


class _ArrowArray(Protocol):
    def __arrow_c_array__(self) -> object: ...


class _ArrowStream(Protocol):
    def __arrow_c_stream__(self) -> object: ...


Keys: TypeAlias = Iterable[Any] | _ArrowArray | _ArrowStream


# Python objects are converted this many at a time, which bounds the memory that a generator needs.
PIECE_ROWS = 1 << 16

_ADDRESSES: dict[str, Any] = {"ipv4": ipaddress.IPv4Address, "ipv6": ipaddress.IPv6Address}


def key_arguments(
    keys: Any, max_key_bytes: Any, seed: Any, kinds: tuple[str, ...] = KEY_KINDS
) -> tuple[str, int, int]:
    """Return the checked arguments that say how a sketch encodes its keys."""
    return (
        _arguments.choice(keys, "keys", kinds),
        _arguments.integer(max_key_bytes, "max_key_bytes", 1),
        _arguments.seed(seed),
    )


def is_single(value: Any) -> bool:
    """Return whether `value` is one key or weight, and not a collection of them."""
    if isinstance(value, np.ndarray):
        return value.ndim == 0
    if isinstance(value, str | bytes | bytearray | memoryview):
        return True
    return not (isinstance(value, Iterable) or _is_arrow(value))


def simplified(value: Any, role: str) -> int | float | str | bytes:
    """Return an unusual object as a plain one. `role` is a kind of key, or "weight"."""
    what = "weight" if role == "weight" else "key"
    if _is_null(value):
        raise ValueError(f"the {what} is NaN or null")
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return simplified(value[()], role)
    if hasattr(value, "as_py"):
        return simplified(value.as_py(), role)
    if isinstance(value, float | str | bytes):
        return value
    if isinstance(value, bytearray | memoryview):
        return bytes(value)
    if isinstance(value, uuid.UUID) and role == "uuid":
        return value.bytes
    if role in _ADDRESSES and isinstance(value, _ADDRESSES[role]):
        return bytes(value.packed)
    if isinstance(value, np.floating):
        if role != "f64" and value.is_integer():
            return _arguments.integer(value, f"the {what}", -(2**64), 2**64)
        return float(value)
    is_bool = isinstance(value, bool | np.bool_)
    if role == "weight" if is_bool else isinstance(value, numbers.Integral):
        return int(value)
    wanted = "a weight" if role == "weight" else f"a key of kind {role!r}"
    raise TypeError(f"an object of type {type(value).__name__} cannot be {wanted}")


def _is_null(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    if pandas is not None and (value is pandas.NA or value is pandas.NaT):
        return True
    return value is None or (isinstance(value, np.ndarray) and np.ma.is_masked(value))


def _is_arrow(values: Any) -> bool:
    return hasattr(values, "__arrow_c_array__") or hasattr(values, "__arrow_c_stream__")


def _library(values: Any) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(values).__mro__}


def _column(values: Any, name: str) -> Any:
    """Return what the extension reads in place if there is such a thing, or else an iterable."""
    if type(values) in (list, tuple):
        return values
    if isinstance(values, np.ndarray):
        return _from_numpy(values, name)
    if len(getattr(values, "shape", ())) > 1:
        raise TypeError(f"{name} must be one column, not a table of them")
    libraries = _library(values)
    if "pandas" in libraries:
        return _from_pandas(values, name)
    if "polars" in libraries and str(getattr(values, "dtype", "")) in (
        "Object",
        "Int128",
        "UInt128",
    ):
        return iter(values)
    if _is_arrow(values):
        return values
    return _from_numpy(np.asarray(values), name) if hasattr(values, "__array__") else iter(values)


def _from_pandas(values: Any, name: str) -> Any:
    array = getattr(values, "array", values)
    if not isinstance(values.dtype, np.dtype):
        if getattr(values.dtype, "storage", None) == "pyarrow":
            return array.__arrow_array__()
        pyarrow = sys.modules.get("pyarrow")
        if pyarrow is not None and values.dtype == "category" and array.categories.dtype != object:
            return pyarrow.array(array)
        if values.dtype.kind not in "iufb" or array.isna().any():
            return iter(array)
    return _from_numpy(np.asarray(array), name)


def _from_numpy(array: np.ndarray[Any, Any], name: str) -> Any:
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but the shape is {array.shape}")
    if type(array) is not np.ndarray and np.ma.is_masked(array):
        reason = f"the {name[:-1]} is masked, that is, NaN or null"
        raise _core.in_row(ValueError(reason), int(np.ma.getmaskarray(array).argmax()))
    kind, size = array.dtype.kind, array.dtype.itemsize
    if not array.size:
        return []
    if kind == "b" and name == "weights":
        return np.ascontiguousarray(array, np.uint8)
    if kind in "iu" or (kind == "f" and size in (4, 8)):
        return np.require(array, f"{kind}{size}", ["C", "A", "E"])
    if kind == "f":
        return iter(array)
    if kind not in "OUSTV" or array.dtype.names:
        raise TypeError(
            f"an array of {array.dtype} cannot be {name}: cast it to integers or strings"
        )
    parts = (array[start : start + PIECE_ROWS] for start in range(0, len(array), PIECE_ROWS))
    return itertools.chain.from_iterable(part.tolist() for part in parts)


def _is_in_place(column: Any) -> bool:
    return isinstance(column, np.ndarray) or _is_arrow(column)


def query_column(keys: Any) -> Any:
    """Return one key or many as a list or a column."""
    if is_single(keys):
        return [keys]
    column = _column(keys, "keys")
    return column if _is_in_place(column) else list(column)


def pieces(keys: Any, weights: Any) -> Iterator[tuple[Any, Any, int]]:
    """Yield an update's rows as (keys, weights, the number of the first row), at least once."""
    if isinstance(keys, Mapping):
        if weights is not None:
            raise TypeError("a mapping gives its own weights, so pass no others")
        keys, weights = iter(keys.keys()), iter(keys.values())
    is_weighted = weights is not None and not is_single(weights)
    if is_weighted and (isinstance(keys, Set) or isinstance(weights, Set | Mapping)):
        raise TypeError(
            "keys and weights are paired by position, so neither may be a set or mapping"
        )
    keys = [keys] if is_single(keys) else _column(keys, "keys")
    if is_weighted:
        weights = _column(weights, "weights")
        if isinstance(keys, Sized) and isinstance(weights, Sized) and len(keys) != len(weights):
            raise ValueError(
                f"keys and weights differ in length: {len(keys)} keys and {len(weights)} weights"
            )
    elif weights is not None:
        weights = simplified(weights, "weight")

    if _is_in_place(keys):
        is_listed = is_weighted and not _is_in_place(weights)
        yield keys, _listed_weights(weights, keys) if is_listed else weights, 0
        return
    if _is_arrow(weights) and not hasattr(weights, "__getitem__"):
        yield list(keys), weights, 0
        return
    key_pieces, weight_pieces = _cut(keys), _cut(weights) if is_weighted else None
    for first_row in itertools.count(0, PIECE_ROWS):
        piece = next(key_pieces)
        yield piece, weights if weight_pieces is None else next(weight_pieces), first_row
        if len(piece) < PIECE_ROWS:
            return


def _listed_weights(weights: Iterable[Any], keys: Any) -> list[Any]:
    """One too many is enough to show that the lengths differ, and an endless iterator has that."""
    if isinstance(weights, Iterator) and hasattr(keys, "__len__"):
        return list(itertools.islice(weights, len(keys) + 1))
    return list(weights)


def _cut(column: Any) -> Iterator[Any]:
    """Yield pieces of `PIECE_ROWS` rows, then a shorter one, then empty ones."""
    if isinstance(column, list) or _is_in_place(column):
        for start in itertools.count(0, PIECE_ROWS):
            yield column[start : start + PIECE_ROWS]
    rows = iter(column)
    while True:
        yield list(itertools.islice(rows, PIECE_ROWS))
