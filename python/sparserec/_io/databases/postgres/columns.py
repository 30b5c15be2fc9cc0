"""How a column of each of PostgreSQL's types is asked for, and what it is in Arrow."""

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparserec._core import tables as _native
from sparserec._io.arrow import arrays, batches, forms
from sparserec._io.databases.postgres.connection import Described

# The types that the core reads, with their numbers in the catalog.
NUMBERS = {
    "bool": 16,
    "bytea": 17,
    "int8": 20,
    "int2": 21,
    "int4": 23,
    "text": 25,
    "float4": 700,
    "float8": 701,
    "date": 1082,
    "time": 1083,
    "timestamp": 1114,
    "timestamptz": 1184,
    "interval": 1186,
    "numeric": 1700,
    "uuid": 2950,
}

# Those, and the types that are cast to one of them: name, oid, money and varchar.
_READ_AS = {number: name for name, number in NUMBERS.items()}
_READ_AS |= {19: "text", 26: "int8", 790: "numeric", 1043: "text"}

_JSON = (114, 3802)
_RECORD = 2249

# Arrays and ranges of timestamptz. Users' own types have numbers from the last one on.
_WITH_ZONES = (1185, 3910, 3911, 4534, 6153)
_FIRST_OF_USERS = 16384

_ARROW = {
    "bool": pa.bool_(),
    "bytea": pa.binary(),
    "int8": pa.int64(),
    "int2": pa.int16(),
    "int4": pa.int32(),
    "text": pa.string(),
    "float4": pa.float32(),
    "float8": pa.float64(),
    "date": pa.date32(),
    "time": pa.time64("us"),
    "timestamp": pa.timestamp("us"),
    "timestamptz": pa.timestamp("us", "UTC"),
    "interval": pa.month_day_nano_interval(),
}

_MOST_DIGITS = 38


class Column(NamedTuple):
    """A column of a table.

    Attributes:
        sql: What gives its values. The table's columns are called c0, c1 and so on.
        type: The type of those, which is one of `NUMBERS`.
        json_type: The name of its own type, if its values come as the text of JSON.
        is_printed: Whether the server writes its values as text, by its settings.
        may_have_zones: Whether that text may depend on the time zone.
    """

    field: pa.Field
    sql: str
    type: str
    json_type: str = ""
    is_printed: bool = False
    may_have_zones: bool = False


def is_plain(described: Described) -> bool:
    """Whether a column can be read with no look at the catalog."""
    return described.type in _READ_AS


def of(described: Described, place: int, category: str = "", type_name: str = "") -> Column:
    """Return a column. One that is not plain needs the category and the name of its type."""
    name, number, modifier = described
    own = f"c{place}"
    if read_as := _READ_AS.get(number):
        sql = _as_text(own) if read_as == "text" else f"{own}::{read_as}"
        return Column(_field(name, read_as, modifier), sql, read_as)
    if number in _JSON:
        return Column(_extended(name, "json_", pa.string()), _as_text(own), "text", type_name)
    is_composite = category == "C" or number == _RECORD
    is_users = number >= _FIRST_OF_USERS and category in "AR"
    has_zones = is_composite or is_users or number in _WITH_ZONES
    if category == "A":
        # JSON would not show where an array starts.
        is_shifted = f"array_lower({own}, 1) <> 1 or array_lower({own}, 2) <> 1"
        sql = f"case when {is_shifted} then to_json({own}::text) else to_json({own}) end"
        field = forms.field(name, forms.JSON, forms.LISTS)
    elif is_composite or type_name.rpartition(".")[2] == "hstore":
        sql = f"to_json({own})"
        field = forms.field(name, forms.JSON, forms.OBJECTS)
    else:
        # This is the text that an export has. A cast would trim a char(n), and lengthen an inet.
        sql = f"case when {own} is not null then concat({own}) end"
        field = pa.field(name, pa.string())
        type_name = ""
    return Column(field, _as_text(sql), "text", type_name, category not in "ESIV", has_zones)


def _as_text(sql: str) -> str:
    """Under another collation, texts that differ might be equal."""
    return f'(({sql})::text collate "C")'


def _field(name: str, read_as: str, modifier: int) -> pa.Field:
    if read_as == "uuid":
        return _extended(name, "uuid", pa.binary(16))
    if read_as != "numeric":
        return pa.field(name, _ARROW[read_as])
    digits, places = divmod(modifier - 4, 1 << 16)
    if 0 < digits <= _MOST_DIGITS and places <= digits:
        return pa.field(name, pa.decimal128(digits, places))
    return _of_any_numbers(name)


def _of_any_numbers(name: str) -> pa.Field:
    """No type of Arrow holds every `numeric`, and JSON does."""
    return forms.field(name, forms.JSON, forms.NUMBERS)


def _extended(name: str, maker: str, storage: pa.DataType) -> pa.Field:
    """Return the field of an extension type, which an older pyarrow knows only by its name."""
    if hasattr(pa, maker):
        return pa.field(name, getattr(pa, maker)())
    return pa.field(name, storage, metadata={"ARROW:extension:name": f"arrow.{maker.strip('_')}"})


def batch_of(data: bytes, rows: int, columns: Sequence[Column]) -> pa.RecordBatch:
    """Return so many rows of a binary COPY."""
    split = _native.split_copy(data, rows, [NUMBERS[column.type] for column in columns])
    found = [
        _array(column, *buffers, nulls)
        for column, (buffers, nulls) in zip(columns, split, strict=True)
    ]
    return batches.record_batch([own for _, own in found], [field for field, _ in found], rows)


def _array(
    column: Column, ends: NDArray[np.int32], data: NDArray[Any], nulls: NDArray[np.bool_]
) -> tuple[pa.Field, pa.Array]:
    field = column.field
    storage = getattr(field.type, "storage_type", field.type)
    if column.type == "bool":
        array = arrays.of_flags(data.view(bool))
    elif column.type == "numeric":
        array = arrays.strings(ends, data)
    elif column.type in ("text", "bytea"):
        array = arrays.binary(ends, data).view(storage)
    else:
        array = pa.Array.from_buffers(storage, len(nulls), [None, pa.py_buffer(data)])
    if nulls.any():
        array = arrays.with_nulls(array, nulls)
    if column.type == "numeric":
        return _numbers(field, array)
    return field, array if storage == field.type else field.type.wrap_array(array)


def _numbers(field: pa.Field, texts: pa.Array) -> tuple[pa.Field, pa.Array]:
    """Return decimals, unless the column has no bound on its digits or these have a NaN."""
    if pa.types.is_decimal(field.type):
        with contextlib.suppress(pa.ArrowInvalid):
            return field, texts.cast(field.type)
    return _of_any_numbers(field.name), texts.view(pa.binary())
