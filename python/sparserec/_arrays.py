"""From what users pass to the exact arrays that the extension reads."""

import numbers
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparserec import _arguments

Integers: TypeAlias = ArrayLike | Iterable[int]

_BOOL = np.dtype(np.bool_)


def _refuse_masked(values: Any, name: str) -> None:
    if hasattr(values, "_mask") and np.ma.is_masked(values):
        raise ValueError(f"{name} must not have masked values")


def ends(values: range, name: str) -> tuple[int, int]:
    """Return the first and the last of a range that is not empty, if both fit in 64 bits."""
    first = _arguments.integer(values[0], f"each of {name}")
    return first, _arguments.integer(values[-1], f"each of {name}")


def _spaced(values: range, name: str) -> NDArray[np.uint64]:
    if not values:
        return np.empty(0, np.uint64)
    first, _ = ends(values, name)
    array = np.arange(len(values), dtype=np.uint64)
    array *= np.uint64(values.step % 2**64)
    array += np.uint64(first)
    return array


def uint64(values: Integers, name: str) -> NDArray[np.uint64]:
    """Return whole numbers from 0 to 2**64 - 1 as a contiguous array of the same shape.

    Nothing passes through floats, so lists may mix small and huge integers. An array that is
    already right is not copied.
    """
    if isinstance(values, str | bytes):
        raise TypeError(f"{name} must be whole numbers, not {type(values).__name__}")
    _refuse_masked(values, name)
    if isinstance(values, range):
        return _spaced(values, name)
    if hasattr(values, "__array__"):
        array = np.asarray(values)
    else:
        listed = list(values) if isinstance(values, Iterable) else values
        if isinstance(listed, list) and set(map(type, listed)) <= {int}:
            try:
                return np.array(listed, dtype=np.uint64)
            except OverflowError:
                pass  # The check of each value, below, names the one at fault.
        array = np.array(listed, dtype=object)

    each = f"each of {name}"
    if array.dtype.kind == "O":
        whole = [_arguments.integer(value, each) for value in array.flat]
        return np.array(whole, dtype=np.uint64).reshape(array.shape)
    if array.size and array.dtype.kind != "u":
        if array.dtype.kind not in "if":
            advice = ": use numpy.flatnonzero on a mask" if array.dtype.kind == "b" else ""
            raise TypeError(f"{name} must be whole numbers, not {array.dtype}{advice}")
        suspects = [array.min(), array.max()]
        if array.dtype.kind == "f":
            suspects.extend(array[array != np.floor(array)][:1])
        for value in suspects:
            _arguments.integer(value, each)
    return np.require(array, np.uint64, ["C", "A", "E"])


def items(values: Integers, name: str = "items") -> NDArray[np.uint64]:
    """Return one whole number, or a flat collection of them, as a one-dimensional array."""
    array = uint64(values, name)
    if array.ndim > 1:
        raise ValueError(f"{name} must be one-dimensional, but the shape is {array.shape}")
    return array.reshape(-1)


def members(values: Integers, count: int, name: str = "items") -> NDArray[np.uint64]:
    """Return the numbers of some of `count` things, and refuse a 0 or 1 for each of them."""
    refuse_flags_by_key(values, name)
    array = items(values, name)
    if len(array) == count and array.max() <= 1 and len(np.unique(array)) < count:
        raise ValueError(
            f"{name} has a 0 or 1 for each of {count}, where their numbers are wanted: "
            "use numpy.flatnonzero on it"
        )
    return array


def refuse_flags_by_key(values: Any, name: str) -> None:
    """Refuse a mapping whose keys would all be taken, though it says False of some."""
    if isinstance(values, Mapping) and any(v is False or v is np.False_ for v in values.values()):
        raise TypeError(f"{name} maps some keys to False: give only the keys that are meant")


def blanked(outcomes: Any, tests: list[int]) -> Any:
    """Return outcomes with 0 for some tests, whose entries may be NaN or None."""
    is_listed = isinstance(outcomes, list | tuple) or hasattr(outcomes, "__array__")
    if not tests or not is_listed or isinstance(outcomes, np.ma.MaskedArray):
        return outcomes
    try:
        copy = np.array(outcomes)
    except ValueError:
        return outcomes
    if copy.ndim and copy.shape[-1] > max(tests) and copy.dtype.kind in "iufO":
        copy[..., tests] = 0
    return copy


def flags(values: Any, name: str, dimensions: int) -> NDArray[np.uint8]:
    """Return bools, or numbers that are all 0 or 1, as a contiguous array of bytes."""
    if type(values) is not np.ndarray:
        if isinstance(values, str | bytes | Set | Mapping):
            raise TypeError(f"{name} must be a sequence of 0 and 1, not {type(values).__name__}")
        _refuse_masked(values, name)
        try:
            values = np.asarray(list(values) if isinstance(values, Iterator) else values)
        except ValueError:
            raise ValueError(f"the rows of {name} must all have the same length") from None
    if values.ndim != dimensions:
        expected = "one dimension" if dimensions == 1 else "two dimensions"
        raise ValueError(f"{name} must have {expected}, but the shape is {values.shape}")
    if values.dtype is not _BOOL:
        values = zero_or_one(values, name)
    return np.ascontiguousarray(values).view(np.uint8)


def zero_or_one(values: NDArray[Any], name: str) -> NDArray[np.bool_]:
    """Return where `values` is 1, and refuse anything but 0 and 1."""
    if values.dtype.kind not in "biufO":
        raise TypeError(f"{name} must be 0 or 1, or bools, not {values.dtype}")
    try:
        ones: NDArray[np.bool_] = values == 1
        wrong = ~(ones | (values == 0))
    except TypeError:
        raise ValueError(f"{name} must be 0 or 1, but some are missing") from None
    if wrong.any():
        place = np.unravel_index(wrong.argmax(), wrong.shape)
        where = ", ".join(map(str, place))
        raise ValueError(f"{name} must be 0 or 1, but there is {values[place]} at [{where}]")
    return ones


def numeric(values: Any, name: str) -> NDArray[Any]:
    """Return an array of bools, integers, floats or complex numbers, and copy no array."""
    _refuse_masked(values, name)
    try:
        array = np.asarray(list(values) if isinstance(values, Iterator) else values)
    except ValueError:
        raise ValueError(f"{name} must be a flat sequence of numbers") from None
    if array.dtype.kind == "O":
        for value in array.flat:
            if not isinstance(value, numbers.Number):
                raise TypeError(f"{name} must be numbers, not {type(value).__name__}")
        return array.astype(complex if any(map(np.iscomplexobj, array.flat)) else float)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must be numbers, not {array.dtype}")
    return array


def vector(values: Any, name: str) -> NDArray[Any]:
    """Return `numeric` values that have one dimension."""
    array = numeric(values, name)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but the shape is {array.shape}")
    return array


def refuse_non_finite(array: NDArray[Any], name: str) -> None:
    """Name the first NaN or infinity."""
    if array.dtype.kind in "fc" and not (finite := np.isfinite(array)).all():
        place = finite.argmin()
        raise ValueError(f"{name} must be finite, but it is {array[place]} at {place}")


def parts(values: Any, name: str) -> tuple[NDArray[np.float64], bool]:
    """Return a vector as contiguous floats, two for each if it is complex, and whether it is."""
    array = vector(values, name)
    is_complex = array.dtype.kind == "c"
    whole = np.require(array, np.complex128 if is_complex else np.float64, ["C", "A", "E"])
    return whole.view(np.float64), is_complex


def joined(flat: NDArray[np.float64], is_complex: bool) -> NDArray[Any]:
    """Undo `parts`."""
    return flat.view(np.complex128) if is_complex else flat


def precision(dtype: np.dtype[Any]) -> float:
    """Return the relative size of the rounding errors of a type of number."""
    return float(np.finfo(dtype).eps) if dtype.kind in "fc" else 0.0
