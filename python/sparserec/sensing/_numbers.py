"""From what users pass to arrays of real or complex numbers."""

import numbers
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparserec._arrays import _refuse_masked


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
