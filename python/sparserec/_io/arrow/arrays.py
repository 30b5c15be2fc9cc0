"""Quick looks at Arrow arrays of text.

They avoid `pyarrow.array` and its kin, which import pandas if it is installed: that takes as long
as reading several million rows.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparserec._io.arrow import kernels


def offsets(array: pa.Array) -> NDArray[np.int32]:
    """Return where each value starts, and where the last ends."""
    if not len(array):
        return np.zeros(1, np.int32)
    return np.frombuffer(array.buffers()[1], np.int32, len(array) + 1, 4 * array.offset)


def buffers(array: pa.Array) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Return its `offsets`, and the bytes that they point into."""
    return offsets(array), np.frombuffer(array.buffers()[2] or b"", np.uint8)


def data(array: pa.Array) -> NDArray[np.uint8]:
    """Return the bytes of all the values."""
    ends, letters = buffers(array)
    return letters[ends[0] : ends[-1]]


def numbers(array: pa.Array, dtype: type[np.generic]) -> NDArray[Any]:
    """Return the values of an array of numbers. A null may be any."""
    skipped = array.offset * np.dtype(dtype).itemsize
    values = np.frombuffer(array.buffers()[1] or b"", dtype, len(array), skipped)
    return values if values.flags.aligned else values.copy()


def any_blank(array: pa.Array) -> bool:
    """Whether a value is empty or starts with a space."""
    ends = offsets(array)
    if (ends[1:] == ends[:-1]).any():
        return True
    values = data(array)
    return bool(values.min(initial=127) <= 32 and (values[ends[:-1] - ends[0]] <= 32).any())


def of_numbers(values: NDArray[Any]) -> pa.Array:
    """Return NumPy numbers as an Arrow array."""
    parts = [None, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), parts)


def of_flags(values: NDArray[np.bool_]) -> pa.Array:
    """Return NumPy booleans as an Arrow array."""
    return of_numbers(values.view(np.uint8)).cast(pa.bool_())


def flags(array: pa.Array) -> NDArray[np.bool_]:
    """Return the values of an array of booleans that has no nulls."""
    return numbers(array.cast(pa.uint8()), np.uint8).view(bool)


def strings(ends: NDArray[Any], letters: Any) -> pa.Array:
    """Return the array with these `offsets` and this `data`."""
    parts = [None, pa.py_buffer(ends.astype(np.int32, copy=False)), pa.py_buffer(letters)]
    return pa.Array.from_buffers(pa.string(), len(ends) - 1, parts)


def binary(ends: NDArray[Any], letters: Any) -> pa.Array:
    """Return the same as `strings` does, for bytes that need not be UTF-8."""
    return strings(ends, letters).view(pa.binary())


def of_bytes(values: Sequence[bytes]) -> pa.Array:
    """Return a binary array."""
    return binary(np.cumsum([0, *map(len, values)]), b"".join(values))


def of_texts(values: Sequence[str]) -> pa.Array:
    """Return an array of strings."""
    return of_bytes([value.encode() for value in values]).view(pa.string())


def with_nulls(array: pa.Array, is_null: NDArray[np.bool_]) -> pa.Array:
    """Return a whole array that has no nulls with some of its values made null."""
    valid = pa.py_buffer(np.packbits(~is_null, bitorder="little"))
    return pa.Array.from_buffers(array.type, len(array), [valid, *array.buffers()[1:]])


def of_type(storage: pa.Array, kind: pa.DataType) -> pa.Array:
    """Return an array as a type, which may be an extension of its own."""
    return storage if storage.type == kind else kind.wrap_array(storage)


def repeated(text: str, count: int) -> pa.Array:
    """Return a binary array of one text."""
    letters = text.encode("utf-8", "surrogateescape")
    return binary(np.arange(count + 1) * len(letters), letters * count)


def changed(array: pa.Array, mask: pa.Array, change: Callable[[pa.Array], pa.Array]) -> pa.Array:
    """Return an array with `change` applied to the values that `mask` picks."""
    if not mask.true_count:
        return array
    if mask.true_count == len(array):
        return change(array)
    return kernels.replace_with_mask(array, mask, change(array.filter(mask)))


def each(array: pa.Array, convert: Callable[[Any], str]) -> pa.Array:
    """Convert each different value to a string, once."""
    coded = array.dictionary_encode()
    values = list(map(convert, coded.dictionary.to_pylist()))
    return of_texts(values).take(coded.indices)
