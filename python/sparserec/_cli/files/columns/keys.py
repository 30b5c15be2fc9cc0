"""A column as text keys. A key is spelled the same whatever kind of file it came from."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparserec._cli.files import text
from sparserec._cli.files.columns import arrays, json_reader
from sparserec._cli.files.columns.request import Log
from sparserec._cli.files.reading import InputError

_ASCII_PADDING = "".join(filter(str.isascii, text.PADDING))


def as_bytes(array: pa.Array, log: Log) -> pa.Array:
    """Return the text of each value, which need not be UTF-8. A null is empty."""
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if pa.types.is_floating(array.type):
        array = _each(array, lambda value, _: json_reader.spelled(value))
    elif getattr(array.type, "extension_name", "") == "arrow.uuid":
        array = _each(array, lambda value, _: str(value or ""))
    elif "binary" not in str(array.type):
        try:
            array = array.cast(pa.string())
        except pa.ArrowException:
            raise InputError(log.name, f"a column of {array.type} cannot be keys") from None
    array = array.cast(pa.binary())
    return array.fill_null(b"") if array.null_count else array


def as_text(array: pa.Array, place: Callable[[int], str], log: Log, *, verbatim: bool) -> pa.Array:
    """Return strings. Unless `verbatim`, they are trimmed and their accents are composed."""
    array = as_bytes(array, log)
    data = arrays.data(array)
    # As signed bytes, what is not ASCII is below a space too.
    lowest = data.view(np.int8).min(initial=127)
    if lowest >= 0:
        strings = array.view(pa.string())
        return strings if verbatim or lowest > 32 else pc.ascii_trim(strings, _ASCII_PADDING)
    try:
        strings = array.cast(pa.string())
        if verbatim:
            return strings
        if text.is_tidy_inside(data.tobytes().decode()):
            return pc.utf8_trim(strings, text.PADDING)
    except pa.ArrowInvalid:
        pass

    def mended(value: bytes, first_row: Callable[[], int]) -> str:
        key = text.undecoded(value)
        if not text.is_legible(key):
            key = text.as_western(key)
            if not text.is_legible(key):
                text.legible(key, place(first_row()))
            log.note("encoding", text.western_note(log.name))
        return key if verbatim else text.tidy(key)

    return _each(array, mended)


def _each(array: pa.Array, convert: Callable[[Any, Callable[[], int]], str]) -> pa.Array:
    """Convert each different value once. `convert` may ask for the first row that has it."""
    array = (
        array.storage if (kind := array.type) and isinstance(array, pa.ExtensionArray) else array
    )
    coded = pc.dictionary_encode(array, null_encoding="encode")
    values = coded.dictionary.view(kind).to_pylist()
    texts = [
        convert(value, lambda code=code: pc.index(coded.indices, code).as_py())  # type: ignore[misc]
        for code, value in enumerate(values)
    ]
    return pa.array(texts, pa.string()).take(coded.indices)
