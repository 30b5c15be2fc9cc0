"""Quick looks at Arrow arrays of text.

They avoid `pyarrow.array` and its kin, which import pandas if it is installed: that takes as long
as reading several million rows.
"""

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


def data(array: pa.Array) -> NDArray[np.uint8]:
    """Return the bytes of all the values."""
    ends = offsets(array)
    return np.frombuffer(array.buffers()[2] or b"", np.uint8)[ends[0] : ends[-1]]


def numbers(array: pa.Array, dtype: type[np.generic]) -> NDArray[Any]:
    """Return the values of an array of numbers that has no nulls."""
    skipped = array.offset * np.dtype(dtype).itemsize
    return np.frombuffer(array.buffers()[1] or b"", dtype, len(array), skipped)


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
