"""A column as text keys. A key is spelled the same whatever kind of file it came from."""

import contextlib
import ipaddress
import re
import uuid
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparserec._cli.files import text
from sparserec._cli.files.columns import arrays, spelling
from sparserec._cli.files.columns.exports import Speller
from sparserec._cli.files.columns.request import Chunk, Log
from sparserec._cli.files.reading import InputError

_ASCII_PADDING = "".join(filter(str.isascii, text.PADDING))

_OCTET = r"(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)"
# The addresses that are surely in their usual form. The others are parsed one by one.
ADDRESSES = {
    "ipv4": rf"^{_OCTET}(?:\.{_OCTET}){{3}}$",
    "ipv6": "^::1$",
    "uuid": f"^{spelling.UUID}$",
}


def as_bytes(array: pa.Array, log: Log) -> pa.Array:
    """Return the text of each value, which need not be UTF-8. A null is empty."""
    if array.type != pa.binary():
        if spelling.kind_of(array) is None:
            raise InputError(log.name, f"a column of {array.type} cannot be keys")
        array = spelling.spelled(array).view(pa.binary())
    return array.fill_null(arrays.of_bytes([b""])[0]) if array.null_count else array


def as_text(
    array: pa.Array, chunk: Chunk, log: Log, speller: Speller | None, *, verbatim: bool, mark: str
) -> pa.Array:
    """Return strings. Unless `verbatim`, text is trimmed and its accents are composed.

    `mark` is the decimal mark of the text, in case that is known to hold numbers.
    """
    kind = spelling.kind_of(array)
    if kind not in (None, "text") and (kind != "bytes" or chunk.has_bytes):
        if speller:
            speller.saw(kind)
        return spelling.spelled(array)
    verbatim |= speller is not None and "bytes" in speller.kinds
    strings = _decoded(as_bytes(array, log), chunk.place, log, verbatim=verbatim)
    if speller and mark == "," and "number" in speller.kinds:
        strings = with_points(strings)
    return speller.spell(strings) if speller else strings


def with_points(strings: pa.Array) -> pa.Array:
    """Give each number that has a decimal comma a point."""
    return pc.replace_substring_regex(strings, r"^(-?\d+),(\d+(?:[eE][+-]\d+)?)$", r"\1.\2")


def as_times(strings: pa.Array, log: Log) -> pa.Array:
    """Return timestamps that are in their one spelling as an Arrow array of them."""
    for unit in ("us", "ns"):
        with contextlib.suppress(pa.ArrowInvalid):
            return pc.ascii_rtrim(strings, "Z").cast(pa.timestamp(unit))
    raise InputError(log.name, "the keys of this sketch are times, such as 2024-01-01 10:00:00")


def as_addresses(strings: pa.Array, kind: str) -> pa.Array:
    """Return the usual form of each of the `ADDRESSES`, which is empty where there is none."""

    def usual(key: str) -> str:
        if kind == "uuid" and re.fullmatch(f"{spelling.UUID}|[0-9a-f]{{32}}", key.lower()):
            return str(uuid.UUID(key))
        with contextlib.suppress(ValueError):
            if kind == "ipv6" and "%" not in key:
                return str(ipaddress.IPv6Address(key))
        return ""

    is_odd = pc.invert(pc.match_substring_regex(strings, ADDRESSES[kind]))
    return arrays.changed(strings, is_odd, lambda odd: arrays.each(odd, usual))


def _decoded(array: pa.Array, place: Callable[[int], str], log: Log, *, verbatim: bool) -> pa.Array:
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

    def mended(value: bytes) -> str:
        key = text.undecoded(value)
        if not text.is_legible(key):
            key = text.as_western(key)
            if not text.is_legible(key):
                text.legible(key, place(pc.index(array, value).as_py()))
            log.note("encoding", text.western_note(log.name))
        return key if verbatim else text.tidy(key)

    return arrays.each(array, mended)
