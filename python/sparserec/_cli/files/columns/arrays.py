"""Quick looks at Arrow arrays of text.

They avoid `pyarrow.array` and its kin, which import pandas if it is installed: that takes as long
as reading several million rows.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray


def joined(column: pa.ChunkedArray) -> pa.Array:
    """Return a column as one array."""
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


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


def any_matches(array: pa.Array, pattern: str, needs: bytes) -> bool:
    """Whether a value matches `pattern`, which it cannot without the byte `needs`."""
    has_byte = (data(array) == ord(needs)).any()
    return bool(has_byte and pc.any(pc.match_substring_regex(array, pattern)).as_py())


def of_numbers(values: NDArray[Any]) -> pa.Array:
    """Return NumPy numbers as an Arrow array."""
    parts = [None, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), parts)


def flags(array: pa.Array) -> NDArray[np.bool_]:
    """Return the values of an array of booleans that has no nulls."""
    return numbers(array.cast(pa.uint8()), np.uint8).view(bool)


def strings(ends: NDArray[Any], letters: Any) -> pa.Array:
    """Return the array with these `offsets` and this `data`."""
    parts = [None, pa.py_buffer(ends.astype(np.int32, copy=False)), pa.py_buffer(letters)]
    return pa.Array.from_buffers(pa.string(), len(ends) - 1, parts)


def cut(text: bytes, starts: NDArray[np.intp], ends: NDArray[np.intp]) -> pa.Array:
    """Return a binary array of pieces of `text`, which are in order and do not overlap."""
    bounds = np.zeros(2 * len(starts) + 1, np.int32)
    bounds[1::2], bounds[2::2] = starts, ends
    pieces = of_numbers(np.arange(1, len(bounds), 2, dtype=np.int32))
    return strings(bounds, text).view(pa.binary()).take(pieces)


def of_bytes(values: Sequence[bytes]) -> pa.Array:
    """Return a binary array."""
    return strings(np.cumsum([0, *map(len, values)]), b"".join(values)).view(pa.binary())


def of_texts(values: Sequence[str]) -> pa.Array:
    """Return an array of strings."""
    return of_bytes([value.encode() for value in values]).view(pa.string())


def emptied(texts: pa.Array, mask: pa.Array) -> pa.Array:
    """Return strings, with those that `mask` picks made empty."""
    return pc.if_else(mask, of_texts([""])[0], texts) if mask.true_count else texts


def changed(array: pa.Array, mask: pa.Array, change: Callable[[pa.Array], pa.Array]) -> pa.Array:
    """Return an array with `change` applied to the values that `mask` picks."""
    if not mask.true_count:
        return array
    if mask.true_count == len(array):
        return change(array)
    return pc.replace_with_mask(array, mask, change(array.filter(mask)))


def each(array: pa.Array, convert: Callable[[Any], Any], kind: pa.DataType = None) -> pa.Array:
    """Convert each different value once, to a string unless `kind` says otherwise."""
    coded = array.dictionary_encode()
    values = list(map(convert, coded.dictionary.to_pylist()))
    return pa.array(values, kind or pa.string()).take(coded.indices)
