"""The kinds of value, and the one spelling of each, whatever its width, unit, scale or zone.

`docs/command-line.md` lists the spellings, and the core's `cells` module has the same kinds.
"""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparserec._core import tables as _native
from sparserec._io.arrow import arrays, batches, kernels

NUMBER = 1
BOOLEAN = 1 << 1
# A date, or a timestamp with no zone.
NAIVE = 1 << 2
ZONED = 1 << 3
SPAN = 1 << 4
UUID = 1 << 5
BYTES = 1 << 6
LIST = 1 << 7
# A struct, a map or a JSON object.
OBJECT = 1 << 8
TEXT = 1 << 9
# The text 0 or 1, which may be a number or a boolean.
BIT = 1 << 10
# Any value, written as JSON.
JSON = 1 << 11

INSTANT = NAIVE | ZONED

# The styles of each kind, as in the core's `cells/style.rs`.
PADDED = 1 << 2
_STYLES = {
    NUMBER: 0b111,
    BOOLEAN: 0b111 << 3,
    INSTANT: 1 << 6,
    SPAN: 0b111 << 7,
    UUID: 1 << 10,
    BYTES: 1 << 11,
}
_ALL_STYLES = sum(_STYLES.values())

_EXTENSIONS = {"arrow.uuid": UUID, "arrow.json": JSON}
_TYPES = [
    (pa.types.is_null, 0),
    (pa.types.is_boolean, BOOLEAN),
    (pa.types.is_integer, NUMBER),
    (pa.types.is_floating, NUMBER),
    (pa.types.is_decimal, NUMBER),
    (pa.types.is_string, TEXT),
    (pa.types.is_large_string, TEXT),
    (pa.types.is_binary, BYTES),
    (pa.types.is_large_binary, BYTES),
    (pa.types.is_fixed_size_binary, BYTES),
    (pa.types.is_date, NAIVE),
    (pa.types.is_time, SPAN),
    (pa.types.is_duration, SPAN),
    (pa.types.is_interval, SPAN),
    (pa.types.is_map, OBJECT),
    (pa.types.is_struct, OBJECT),
    (pa.types.is_list, LIST),
    (pa.types.is_large_list, LIST),
    (pa.types.is_fixed_size_list, LIST),
]


def kind_of(field: pa.Field) -> int | None:
    """Return the kind of a typed field's values, or ``None`` if they cannot be read."""
    kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
    named = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode()
    if extension := getattr(kind, "extension_name", named):
        return _EXTENSIONS.get(extension)
    if pa.types.is_timestamp(kind):
        return ZONED if kind.tz else NAIVE
    return next((own for is_kind, own in _TYPES if is_kind(kind)), None)


def spelled_with_kinds(array: pa.Array, field: pa.Field) -> tuple[pa.Array, NDArray[np.uint16]]:
    """Return the text of each typed or JSON value, and its kind. A null and NaN are empty."""
    column, kinds = _native.spelled(batches.record_batch([array], [field], len(array)))
    return arrays.strings(*column), kinds


def spelled(array: pa.Array) -> pa.Array:
    """Return the text of each value of a typed array."""
    return spelled_with_kinds(array, pa.field("", array.type))[0]


def respelled(texts: pa.Array, kinds: int, *, has_commas: bool) -> pa.Array:
    """Return text with each value of these kinds in its one spelling, and no spaces round it."""
    trimmed = kernels.ascii_trim_whitespace(texts.view(pa.string()))
    column, _ = _native.respelled(
        trimmed, kinds, takes_any_style=True, has_null_words=False, has_commas=has_commas
    )
    return arrays.strings(*column)


def styles_left(misfits: int, places: int) -> int:
    """Return the styles that a column is in, from those that it is not and its decimal places."""
    if places.bit_count() > 1:
        misfits |= PADDED
    return _ALL_STYLES & ~misfits


def kinds_of_styles(styles: int) -> int:
    """Return the kinds that these styles are of."""
    return sum(kind for kind, own in _STYLES.items() if styles & own)
