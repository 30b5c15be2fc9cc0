"""What a column of bytes is, where Arrow's types cannot say: the text of cells, or JSON.

It is in the metadata of the column's field, where the extension reads it too.
"""

import functools
from collections.abc import Iterable

import pyarrow as pa

_KEY = b"sparserec:form"

# A form is some of these words. The first two start it.
TEXT = "text"
JSON = "json"
# A cell that stood in quotes still has the first of them.
QUOTES = "quotes"
# A number may have a decimal comma.
COMMAS = "commas"

_EXTENSION = b"ARROW:extension:name"

_HINTS = b"sparserec:hints"

# Hints say what a source can and cannot tell apart.
# Its header is in quotes, as from a program that quotes every string.
QUOTED_HEADER = "quoted-header"
# The user said that its decimal mark is a comma.
STATED_COMMA = "stated-comma"
# Its nulls may have been empty text, or may have been NaN.
LACKS_EMPTY = "lacks-empty"
LACKS_NAN = "lacks-nan"
# Its timestamps do not say whether they have a zone.
LACKS_ZONE = "lacks-zone"
# It is no column unless something is in it: a separator that ends each line makes one.
NAMELESS = "nameless"
# It is what is left of objects whose fields are columns of their own.
SHELL = "shell"
# It is the name of a folder that the user gave, such as ``run=1/``.
ANCESTOR = "ancestor"
# It is an index of a pandas frame that has no name, under the one that pandas would save it by.
INDEX = "index"
# It is a field of JSON Lines, which may leave out any that is null.
RECORD = "record"
# A database says that its JSON holds only these.
NUMBERS = "numbers"
LISTS = "lists"
OBJECTS = "objects"


@functools.lru_cache(1 << 14)
def field(name: str, form: str, hints: str = "") -> pa.Field:
    """Return the field of a column of text or JSON."""
    legible = name.encode("utf-8", "backslashreplace").decode()
    return pa.field(legible, pa.binary(), metadata={_KEY: form, _HINTS: hints})


def extended(name: str, maker: str, storage: pa.DataType) -> pa.Field:
    """Return the field of an extension type, which an older pyarrow knows only by its name."""
    if hasattr(pa, maker):
        return pa.field(name, getattr(pa, maker)())
    return pa.field(name, storage, metadata={_EXTENSION: f"arrow.{maker.strip('_')}"})


def json_field(name: str) -> pa.Field:
    """Return the field of a column whose own type is JSON."""
    return extended(name, "json_", pa.string())


def with_json(schema: pa.Schema, places: Iterable[int]) -> pa.Schema:
    """Return a schema in which some columns of strings are of the type JSON."""
    for place in places:
        schema = schema.set(place, schema.field(place).with_metadata({_EXTENSION: "arrow.json"}))
    return schema


def hinted(own: pa.Field, hint: str) -> pa.Field:
    """Return a field with one more hint."""
    return own.with_metadata((own.metadata or {}) | {_HINTS: " ".join([*hints_of(own), hint])})


def form_of(own: pa.Field) -> list[str]:
    """Return the words of a field's form, which a typed one has none of."""
    return _words(own, _KEY)


def hints_of(own: pa.Field) -> list[str]:
    """Return a field's hints."""
    return _words(own, _HINTS)


def _words(own: pa.Field, key: bytes) -> list[str]:
    words: bytes = (own.metadata or {}).get(key, b"")
    return words.decode(errors="replace").split()
