"""The rows of a binary COPY, as Arrow's batches."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparserec._core import tables as _native
from sparserec._io.arrow import arrays, batches, forms
from sparserec._io.databases.postgres import columns
from sparserec._io.databases.postgres.columns import NUMBERS, ServerColumn
from sparserec._io.notes import fault

Rows = NDArray[np.intp]


class _Split(NamedTuple):
    """One column of a block. An array is a flat list in it.

    Attributes:
        odd: The row, the length and the first index of each dimension of the arrays that have
            several, or that do not start at 1.
    """

    field: pa.Field
    values: pa.Array
    odd: NDArray[np.int32] = np.zeros((0, 3), np.int32)

    def shapes(self) -> NDArray[np.intp]:
        """Return the dimensions of each odd array, negative if one is shifted, and 0 for others."""
        rows, _, firsts = self.odd.T
        found = np.bincount(rows, minlength=len(self.values))
        found[np.unique(rows[firsts != 1])] *= -1
        return found


def batches_of(
    where: str, data: bytes, count: int, wanted: Sequence[ServerColumn]
) -> Iterator[tuple[pa.RecordBatch, Rows]]:
    """Yield so many rows, with their places. Arrays of another shape need a batch of their own."""
    parts = _native.split_copy(data, count, [NUMBERS[column.type] for column in wanted])
    found = [_split(where, column, part) for column, part in zip(wanted, parts, strict=True)]
    whole = batches.record_batch([own.values for own in found], [own.field for own in found], count)
    uneven = [place for place, own in enumerate(found) if len(own.odd)]
    if not uneven:
        yield whole, np.arange(count)
        return
    shapes = np.stack([found[place].shapes() for place in uneven], axis=1)
    for own_shapes in np.unique(shapes, axis=0):
        rows = np.flatnonzero((shapes == own_shapes).all(axis=1))
        batch = batches.taken(whole, rows)
        for place, shape in zip(uneven, own_shapes, strict=True):
            if shape:
                shaped = _shaped(found[place], rows, is_shifted=shape < 0)
                batch = batch.set_column(place, batch.field(place).with_type(shaped.type), shaped)
        yield batch, rows


def _shaped(split: _Split, rows: Rows, *, is_shifted: bool) -> pa.Array:
    """Return arrays of one depth as lists of lists. A shifted one also has its first indices."""
    dimensions = split.odd[np.isin(split.odd[:, 0], rows)]
    # Each of these has a row for each array, and a column for each of its dimensions.
    _, lengths, firsts = dimensions.T.reshape(3, len(rows), -1)
    nested = split.values.take(arrays.of_numbers(rows)).flatten()
    field = split.field.type.value_field
    for depth in reversed(range(lengths.shape[1])):
        sizes = np.repeat(lengths[:, depth], lengths[:, :depth].prod(axis=1))
        nested = _lists(np.append(0, sizes.cumsum()), field, nested)
        field = pa.field("item", nested.type)
    if not is_shifted:
        return nested
    ends = np.arange(len(rows) + 1) * firsts.shape[1]
    starts = _lists(ends, pa.field("item", pa.int32()), arrays.of_numbers(firsts.ravel()))
    return pa.StructArray.from_arrays([starts, nested], ["first_indices", "items"])


def _lists(
    ends: NDArray[Any], field: pa.Field, items: pa.Array, nulls: NDArray[np.bool_] | None = None
) -> pa.Array:
    offsets = arrays.of_numbers(ends.astype(np.int32))
    mask = None if nulls is None else arrays.of_flags(nulls)
    return pa.ListArray.from_arrays(offsets, items, pa.list_(field), mask=mask)


def _split(where: str, column: ServerColumn, part: Any) -> _Split:
    field = column.field
    if not column.item_type:
        any_numbers = columns.of_any_numbers(field.name)
        return _Split(*_values(where, field.name, field, column.type, part, any_numbers))
    (ends, data), nulls, _ = part
    items, list_ends, odd = _native.split_arrays(ends, data, NUMBERS[column.item_type])
    item = field.type.value_field
    item, values = _values(
        where, field.name, item, column.item_type, items, forms.json_field("item")
    )
    lists = _lists(list_ends, item, values, nulls)
    return _Split(field.with_type(lists.type), lists, odd.reshape(-1, 3))


def _values(
    where: str, name: str, field: pa.Field, own: str, part: Any, any_numbers: pa.Field
) -> tuple[pa.Field, pa.Array]:
    """Return values of one type. Numbers that no decimal holds, such as NaN, are `any_numbers`."""
    (ends, data), nulls, is_too_far = part
    if is_too_far:
        cause = "{name:quoted} has a time that is past what Arrow holds. Cast it to text in `query`"
        raise fault(where, "type", cause, name=name)
    if own == "bool":
        array = arrays.of_flags(data.view(bool))
    elif own in ("text", "bytea", "numeric"):
        array = arrays.strings(ends, data)
    else:
        array = pa.Array.from_buffers(_storage(field), len(nulls), [None, pa.py_buffer(data)])
    if nulls.any():
        array = arrays.with_nulls(array, nulls)
    if own == "numeric":
        if pa.types.is_decimal(field.type):
            with contextlib.suppress(pa.ArrowInvalid):
                return field, array.cast(field.type)
        field = any_numbers
    return field, arrays.of_type(array.view(_storage(field)), field.type)


def _storage(field: pa.Field) -> pa.DataType:
    return getattr(field.type, "storage_type", field.type)
