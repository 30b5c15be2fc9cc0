"""A column as text keys. A key is spelled the same whatever kind of file it came from."""

import contextlib
import ipaddress
import json
import re
import uuid
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparserec._io import text
from sparserec._io.arrow import arrays, batches, forms, kernels, spelling
from sparserec._io.arrow.spelling import BOOLEAN, BYTES, JSON, LIST, NUMBER, OBJECT, TEXT
from sparserec._io.notes import Note, fault
from sparserec._io.reading import Log
from sparserec.tables._counts.speller import Speller

_ASCII_PADDING = "".join(filter(str.isascii, text.PADDING))

_OCTET = r"(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)"
_UUID = "-".join(f"[0-9a-f]{{{count}}}" for count in (8, 4, 4, 4, 12))
# The addresses that are surely in their usual form. The others are parsed one by one.
ADDRESSES = {"ipv4": rf"^{_OCTET}(?:\.{_OCTET}){{3}}$", "ipv6": "^::1$", "uuid": f"^{_UUID}$"}


class Cells(NamedTuple):
    """One column of a batch.

    Attributes:
        array: Typed values, or else the bytes of text, which need not be UTF-8.
        kind: That of typed values, or `TEXT`.
        literal: Which cells of text the file has as numbers, if any.
    """

    array: pa.Array
    kind: int
    literal: NDArray[np.bool_] | None = None

    @classmethod
    def of(cls, array: pa.Array, field: pa.Field, log: Log) -> "Cells":
        """Return a column as a reader gave it."""
        if forms.JSON in forms.form_of(field):
            return _of_json(array, field)
        if forms.form_of(field):
            return cls(array, TEXT)
        kind = spelling.kind_of(field)
        if kind in (None, LIST, OBJECT):
            cause = "a column of {type} cannot be keys"
            raise fault(log.name, "type", cause, type=str(field.type))
        if pa.types.is_dictionary(array.type):
            array = array.dictionary.take(array.indices)
        if kind in (0, TEXT, JSON):
            storage = getattr(array, "storage", array)
            return cls(_filled(storage.cast(pa.binary())), TEXT)
        if kind == BYTES:
            return cls(_filled(array.cast(pa.binary())), BYTES)
        if pa.types.is_fixed_size_binary(array.type):
            array = spelling.spelled_with_kinds(array, field)[0].view(pa.binary())
        return cls(array, kind or 0)

    def as_bytes(self) -> pa.Array:
        """Return the text of each value. A null is empty."""
        if self.array.type == pa.binary():
            return self.array
        return spelling.spelled(self.array).view(pa.binary())

    def take(self, rows: NDArray[np.intp]) -> "Cells":
        """Return some of the rows."""
        literal = None if self.literal is None else self.literal[rows]
        return Cells(self.array.take(arrays.of_numbers(rows)), self.kind, literal)


def _filled(array: pa.Array) -> pa.Array:
    return array.fill_null(arrays.of_bytes([b""])[0]) if array.null_count else array


def _of_json(array: pa.Array, field: pa.Field) -> Cells:
    texts, kinds = spelling.spelled_with_kinds(array, field)
    texts = texts.view(pa.binary())
    # Saved sketches hold these as Python writes them, and a workbook's cells as they are shown.
    is_workbook = forms.LACKS_EMPTY in forms.hints_of(field)
    special_kinds = (NUMBER | BOOLEAN) if is_workbook else (LIST | OBJECT)
    is_special = (kinds & special_kinds) != 0
    if is_special.any():
        mask = arrays.of_flags(is_special)
        special = arrays.each(array.filter(mask), _shown if is_workbook else _dumped)
        texts = kernels.replace_with_mask(texts, mask, special.view(pa.binary()))
    seen = int(np.bitwise_or.reduce(kinds))
    is_typed = seen in (NUMBER, BOOLEAN) and not is_workbook
    return Cells(texts, seen if is_typed else TEXT, kinds == NUMBER)


def _shown(cell: bytes) -> str:
    return cell.decode().upper() if cell.isalpha() else cell.decode()


def _dumped(cell: bytes) -> str:
    return json.dumps(json.loads(text.undecoded(cell), strict=False))


def as_text(
    cells: Cells,
    place: Callable[[int], str],
    log: Log,
    speller: Speller | None,
    *,
    verbatim: bool,
    has_commas: bool,
) -> pa.Array:
    """Return strings. Unless `verbatim`, text is trimmed and its accents are composed."""
    if cells.kind != TEXT:
        if speller:
            speller.saw(cells.kind)
        if cells.kind == BYTES:
            return spelling.spelled(cells.array)
        return cells.as_bytes().view(pa.string())
    strings = _decoded(cells.array, place, log)
    written = strings
    if not verbatim and not (speller and speller.kinds & BYTES):
        strings = _tidied(written)
        _note_tidying(written, strings, log)
    if speller and speller.is_watched and not speller.has_seen_untidy:
        tidy = _tidied(written) if verbatim else strings
        speller.has_seen_untidy = _differ(written, tidy)
    return speller.spell(strings, has_commas=has_commas) if speller else strings


def as_times(strings: pa.Array, log: Log) -> pa.Array:
    """Return timestamps that are in their one spelling as an Arrow array of them."""
    for unit in ("us", "ns"):
        with contextlib.suppress(pa.ArrowInvalid):
            return kernels.ascii_rtrim(strings, "Z").cast(pa.timestamp(unit))
    raise fault(log.name, "type", "the keys of this sketch are times, such as 2024-01-01 10:00:00")


def as_addresses(strings: pa.Array, kind: str) -> pa.Array:
    """Return the usual form of each of the `ADDRESSES`, which is empty where there is none."""

    def usual(key: str) -> str:
        if kind == "uuid" and re.fullmatch(f"{_UUID}|[0-9a-f]{{32}}", key.lower()):
            return str(uuid.UUID(key))
        with contextlib.suppress(ValueError):
            if kind == "ipv6" and "%" not in key:
                return str(ipaddress.IPv6Address(key))
        return ""

    is_odd = kernels.invert(kernels.match_substring_regex(strings, ADDRESSES[kind]))
    return arrays.changed(strings, is_odd, lambda odd: arrays.each(odd, usual))


def _decoded(array: pa.Array, place: Callable[[int], str], log: Log) -> pa.Array:
    is_ascii = arrays.data(array).max(initial=0) < 128
    return (array if is_ascii else batches.as_utf8(array, place, log)).view(pa.string())


def _tidied(strings: pa.Array) -> pa.Array:
    data = arrays.data(strings)
    # As signed bytes, what is not ASCII is below a space too.
    lowest = data.view(np.int8).min(initial=127)
    if lowest > ord(" "):
        return strings
    if lowest >= 0:
        return kernels.ascii_trim(strings, _ASCII_PADDING)
    if text.is_tidy_inside(data.tobytes().decode()):
        return kernels.utf8_trim(strings, text.PADDING)
    return arrays.each(strings, text.tidy)


def _differ(strings: pa.Array, tidy: pa.Array) -> bool:
    return tidy is not strings and not tidy.equals(strings)


def _note_tidying(strings: pa.Array, tidy: pa.Array, log: Log) -> None:
    if _differ(strings, tidy):
        row = kernels.indices_nonzero(kernels.not_equal(tidy, strings))[0].as_py()
        remark = (
            "keys such as {before:quoted} were trimmed, or their accents joined. "
            "If not, give `verbatim=True`"
        )
        log.note(Note("trimmed", remark, before=strings[row].as_py()))
