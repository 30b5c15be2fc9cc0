"""What one table has shown of each of its columns."""

import functools
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sparserec._io.arrow import arrays, forms, kernels, spelling
from sparserec._io.arrow.spelling import LIST, NUMBER, OBJECT

# The bits of `Facts.flags`.
BARE_EMPTY = 1
QUOTED_EMPTY = 1 << 1
# A cell outside quotes that is not empty and no word for a null.
BARE_TEXT = 1 << 2
NAN = 1 << 3
COMMA = 1 << 4

# A bit for each word that may stand for a null: \N, NA, N/A, NULL, null and None.
BACKSLASH_N = 1
NULL_WORDS = 0b111111

# A hint of these holds for a table if it does for any of its files. Any other must hold for all.
_HINTS_OF_ANY = {forms.LACKS_EMPTY, forms.LACKS_NAN, forms.LACKS_ZONE, forms.RECORD}

_DECLARED = {forms.NUMBERS: NUMBER, forms.LISTS: LIST, forms.OBJECTS: OBJECT}


class Facts(NamedTuple):
    """What a column's cells show. The core's `tables/facts.rs` says what each field is."""

    flags: int = 0
    bare_words: int = 0
    string_words: int = 0
    kinds: int = 0
    json_kinds: int = 0
    misfits: int = 0
    places: int = 0
    other_notations: int = 0
    longest: int = 0

    def joined(self, other: "Facts") -> "Facts":
        """Return those of both columns' cells."""
        sets = (ours | theirs for ours, theirs in zip(self, other, strict=True))
        return Facts(*sets)._replace(longest=max(self.longest, other.longest))


class TypeShape(NamedTuple):
    """What matters of a type, or of all the types that a column has in several files.

    Attributes:
        kinds: The kinds of its values.
        float_bits: The width of its floats, if it has any.
        is_decimal: Whether it has decimals, which JSON often holds as strings.
        is_map: Whether it is a map. Its `item` is then a struct of a key and a value.
        item: That of a list's items.
        fields: Those of a struct's fields.
    """

    kinds: int = 0
    float_bits: int = 0
    is_decimal: bool = False
    is_map: bool = False
    item: "TypeShape | None" = None
    fields: tuple[tuple[str, "TypeShape"], ...] = ()

    @classmethod
    def of(cls, field: pa.Field) -> "TypeShape | None":
        """Return the shape of a typed field, unless some part of it cannot be read."""
        if (kinds := spelling.kind_of(field)) is None:
            return None
        kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
        if not kinds & (LIST | OBJECT):
            float_bits = kind.bit_width if pa.types.is_floating(kind) else 0
            return cls(kinds, float_bits, pa.types.is_decimal(kind))
        parts = []
        for place in range(kind.num_fields):
            if (part := cls.of(kind.field(place))) is None:
                return None
            parts.append((kind.field(place).name, part))
        if pa.types.is_struct(kind):
            return cls(kinds, fields=tuple(parts))
        _, item = parts[0]
        if not pa.types.is_map(kind):
            return cls(kinds, item=item)
        (_, key), (_, value) = item.fields
        entry = (("key", key), ("value", value))
        return cls(LIST | OBJECT, is_map=True, item=item._replace(fields=entry))

    def joined(self, other: "TypeShape | None") -> "TypeShape":
        """Return a shape that has all that either has."""
        if other is None or other == self:
            return self
        fields = dict(self.fields)
        for name, shape in other.fields:
            fields[name] = shape.joined(fields.get(name))
        return TypeShape(
            self.kinds | other.kinds,
            max(self.float_bits, other.float_bits),
            self.is_decimal or other.is_decimal,
            self.is_map or other.is_map,
            self.item.joined(other.item) if self.item else other.item,
            tuple(fields.items()),
        )


class Profile(NamedTuple):
    """One column of one table, over all its files.

    Attributes:
        shape: That of its typed values.
        is_text: Whether it has text with no type, as in CSV.
        is_json: Whether it has JSON, or the cells of a workbook.
        hints: Those of `forms`.
        unread: The name of its type, if that cannot be read.
        is_filled: Whether a cell of it has been seen to hold something, while it was not compared.
    """

    shape: TypeShape = TypeShape()
    is_text: bool = False
    is_json: bool = False
    hints: tuple[str, ...] = ()
    unread: str = ""
    is_filled: bool = False
    facts: Facts = Facts()

    @classmethod
    def of(cls, field: pa.Field) -> "Profile":
        """Return what a field says of its column."""
        return _of_field(field.with_name(""), tuple((field.metadata or {}).items()))

    def joined(self, other: "Profile") -> "Profile":
        """Return what two parts of a column show together."""
        either = {*self.hints, *other.hints}
        both = {*self.hints} & {*other.hints}
        return Profile(
            self.shape.joined(other.shape),
            self.is_text or other.is_text,
            self.is_json or other.is_json,
            tuple(sorted(both | (either & _HINTS_OF_ANY))),
            self.unread or other.unread,
            self.is_filled or other.is_filled,
            self.facts.joined(other.facts),
        )


@functools.lru_cache(256)
def _of_field(field: pa.Field, _metadata: object) -> Profile:
    """Wide tables have few types. Fields are equal whatever their metadata, so it is given too."""
    hints = tuple(sorted(forms.hints_of(field)))
    if form := forms.form_of(field):
        facts = Facts(json_kinds=sum(_DECLARED.get(hint, 0) for hint in hints))
        is_json = forms.JSON in form
        return Profile(is_text=forms.TEXT in form, is_json=is_json, hints=hints, facts=facts)
    shape = TypeShape.of(field)
    return Profile(shape, hints=hints) if shape else Profile(hints=hints, unread=str(field.type))


def is_filled(column: pa.Array, field: pa.Field) -> bool:
    """Whether a column has a cell that is not empty. What is left of an opened object is empty."""
    form = forms.form_of(field)
    if not form:
        return bool(column.null_count < len(column))
    if not np.diff(arrays.offsets(column)).any():
        return False
    empties = [b"", b'"'] if forms.TEXT in form else [b"", b"null"]
    if forms.SHELL in forms.hints_of(field):
        empties.append(b"{}")
    return bool(kernels.is_in(column, arrays.of_bytes(empties)).false_count)
