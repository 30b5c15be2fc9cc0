"""How a column of each of PostgreSQL's types is asked for, and what it is in Arrow."""

from typing import NamedTuple

import pyarrow as pa

from sparserec._io.arrow import forms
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


class ServerColumn(NamedTuple):
    """A column of a table.

    Attributes:
        sql: What gives its values. The table's columns are called c0, c1 and so on.
        type: The type of those, which is one of `NUMBERS`.
        nested_type: The name of its own type, if its values come as JSON or as an array's bytes.
        item_type: That of its items, if they come as an array's bytes.
        is_printed: Whether its values come as text that a session's settings may change.
    """

    field: pa.Field
    sql: str
    type: str
    nested_type: str = ""
    item_type: str = ""
    is_printed: bool = False


class About(NamedTuple):
    """What the catalog says of a type.

    Attributes:
        item: The number of the type of its items, if it is an array.
        category: The letter for its category, or for that of its items.
    """

    name: str
    item: int
    category: str

    @property
    def is_of_records(self) -> bool:
        """Whether it or its items are composite, or of the pseudo-type for any record."""
        return self.category == "C" or self.name in ("record", "record[]")

    @property
    def is_printed(self) -> bool:
        """Whether its text may depend on the settings: it is no enum, string, address or bits."""
        return self.category not in "ESIV"


def is_plain(described: Described) -> bool:
    """Whether a column can be read with no look at the catalog."""
    return described.type in _READ_AS


def of(described: Described, place: int, about: About | None = None) -> ServerColumn:
    """Return a column. One that is not plain needs what the catalog says of its type."""
    name, number, modifier = described
    own = f"c{place}"
    if about is None:
        read_as = _READ_AS[number]
        sql = _as_text(own) if read_as == "text" else f"{own}::{read_as}"
        return ServerColumn(_field(name, read_as, modifier), sql, read_as)
    if number in _JSON:
        return ServerColumn(forms.json_field(name), _as_text(own), "text", about.name)
    if about.item and not about.is_of_records:
        return _of_arrays(described, own, about)
    if about.is_of_records or about.name.rpartition(".")[2] == "hstore":
        hint = forms.LISTS if about.item else forms.OBJECTS
        field = forms.field(name, forms.JSON, hint)
        return ServerColumn(field, _as_text(f"to_json({own})"), "text", about.name, is_printed=True)
    # This is the text that an export has. A cast would trim a char(n), and lengthen an inet.
    sql = _as_text(f"case when {own} is not null then concat({own}) end")
    return ServerColumn(pa.field(name, pa.string()), sql, "text", is_printed=about.is_printed)


def _of_arrays(described: Described, own: str, about: About) -> ServerColumn:
    read_as = _READ_AS.get(about.item)
    sql = f"{own}::{read_as}[]" if read_as else f"{own}::text::text[]"
    item = _field("item", read_as or "text", described.modifier)
    if about.item in _JSON or forms.form_of(item):
        item = forms.json_field("item")
    field = pa.field(described.name, pa.list_(item))
    is_printed = read_as is None and about.is_printed
    return ServerColumn(
        field, f"array_send({sql})", "bytea", about.name, read_as or "text", is_printed
    )


def _as_text(sql: str) -> str:
    """Under another collation, texts that differ might be equal."""
    return f'(({sql})::text collate "C")'


def _field(name: str, read_as: str, modifier: int) -> pa.Field:
    if read_as == "uuid":
        return forms.extended(name, "uuid", pa.binary(16))
    if read_as != "numeric":
        return pa.field(name, _ARROW[read_as])
    # The modifier of numeric(digits, places) is 4 more than a word with one in each half.
    digits, places = divmod(modifier - 4, 1 << 16)
    if 0 < digits <= _MOST_DIGITS and places <= digits:
        return pa.field(name, pa.decimal128(digits, places))
    return of_any_numbers(name)


def of_any_numbers(name: str) -> pa.Field:
    """Return a field for any `numeric`. No type of Arrow holds every one, and JSON does."""
    return forms.field(name, forms.JSON, forms.NUMBERS)
