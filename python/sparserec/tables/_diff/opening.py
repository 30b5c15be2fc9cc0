"""Columns of objects as a column for each field, so that ``user.id`` can be named or paired."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from sparserec._core import tables as _native
from sparserec._io import request, text
from sparserec._io.arrow import arrays, batches, forms, kernels, spelling


def opened(data: pa.RecordBatch, names: Sequence[str]) -> pa.RecordBatch:
    """Return a batch with the columns of these names opened.

    Each leaves a *shell* under its own name, which tells an object from a null or any other value.
    """
    wanted = set(map(text.fold, names))

    def parts(field: pa.Field, column: pa.Array) -> Iterator[tuple[pa.Field, pa.Array]]:
        if text.fold(field.name) not in wanted:
            yield field, column
            return
        if pa.types.is_struct(field.type):
            shell, inner = _of_struct(field, column)
        else:
            shell, inner = _of_json(field, column)
        yield forms.field(field.name, forms.JSON, forms.SHELL), shell
        for own, values in inner:
            yield from parts(own.with_name(f"{field.name}.{own.name}"), values)

    found = [part for pair in zip(data.schema, data.columns, strict=True) for part in parts(*pair)]
    distinct = request.distinct([field.name for field, _ in found])
    fields = [field.with_name(name) for (field, _), name in zip(found, distinct, strict=True)]
    return batches.record_batch([column for _, column in found], fields, data.num_rows)


_Opened = tuple[pa.Array, list[tuple[pa.Field, pa.Array]]]


def _of_struct(field: pa.Field, column: pa.Array) -> _Opened:
    null, empty = arrays.of_bytes([b"null", b"{}"])
    fields = [own.with_nullable(True) for own in field.type]
    shell = kernels.if_else(column.is_valid(), empty, null)
    return shell, list(zip(fields, column.flatten(), strict=True))


def _of_json(field: pa.Field, column: pa.Array) -> _Opened:
    form = forms.form_of(field)
    if not form:
        column = spelling.spelled_with_kinds(column, field)[0].view(pa.binary())
    elif forms.QUOTES in form:
        column = kernels.replace_substring_regex(column, '^"', "", max_replacements=1)
    records = _native.Records(column)
    is_object = np.ones(len(column), bool)
    is_object[[row for row, _ in records.others()]] = False
    shell = kernels.if_else(arrays.of_flags(is_object), arrays.of_bytes([b"{}"])[0], column)
    return shell, [
        (forms.field(name, forms.JSON, forms.RECORD), arrays.binary(*records.column(place)))
        for place, name in enumerate(records.names())
    ]
