"""Typed values that a program wrote as text, given back their one `spelling`.

Text has no types: ``1.10`` may be a price or a version. So a column is respelled when another input
has it typed, or when each file has it wholly in one *style*, as a program writes one type. No style
has both ``1.1`` and ``1.10``, both ``1`` and ``1.0``, or ``007`` at all.
"""

import ast
import contextlib
import dataclasses
import functools
import re
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from sparserec._cli.files.columns import arrays, spelling

# What stands for a missing value. It says nothing of its column, and stays as it is unless another
# input has that column typed.
MISSING = ("", "NA", "N/A", "NULL", "null", "None", "\\N")
_MISSING = "|".join(map(re.escape, MISSING))
_MISSING_WORDS = arrays.of_texts(MISSING[1:])

# Most columns of text fail every style in these first rows.
_ROWS_TRIED = 16

_WHOLE = r"-?(?:0|[1-9]\d*)"
# Not 1e3, which may be a code unless the column is known to hold numbers.
_ODD = r"-?\d(?:(?:\.\d*)?[eE][+-]|\.\d+[eE])\d{1,3}|-?(?:inf|Inf|Infinity)|nan|NaN"
_TIME = r"\d\d:\d\d:\d\d(?:\.\d{1,9})?"
_ZONE = r" ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)"
_TIMESTAMP = rf"\d{{4}}-\d\d-\d\d(?:[ T]{_TIME}(?:{_ZONE})?)?"
_MINUTE = rf"\d{{4}}-\d\d-\d\d[ T]\d\d:\d\d(?:{_ZONE})?"
_CLOCK = r"-?(?:[1-9]\d*)?\d\d:[0-5]\d:[0-5]\d(?:\.\d{1,9})?"
_DAYS = rf"(-?\d+) days? \+?({_TIME})"
_PERIOD = r"(-?)P(?:(-?\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(\d+(?:\.\d{1,9})?)S"
_LITERAL = r"(?:[ -\[\]-~]|\\[\\'tnr]|\\x[0-9a-f]{2})*"
_PYTHON_BYTES = "|".join(f"b{q}{_LITERAL}{q}" for q in "'\"")
_ESCAPED_BYTES = r"(?:[ -\[\]-~]|\\x[0-9A-F]{2})*"


def _timestamps(texts: pa.Array) -> pa.Array:
    # Most columns have a zone in every row, or in none. Arrow is slow to refuse many rows.
    for kind in (pa.timestamp("us"), pa.timestamp("us", "UTC")):
        with contextlib.suppress(pa.ArrowInvalid):
            texts[:1].cast(kind)
            return spelling.spelled(texts.cast(kind))
    is_zoned = pc.match_substring_regex(texts, rf":\d\d(?:\.\d+)?{_ZONE}$")
    texts = arrays.changed(texts, pc.invert(is_zoned), functools.partial(_instants, None))
    return arrays.changed(texts, is_zoned, functools.partial(_instants, "UTC"))


def _instants(zone: str | None, texts: pa.Array) -> pa.Array:
    tight = texts
    if zone and not _all(texts, r".{16}[^ U]*"):
        tight = pc.replace_substring_regex(
            pc.replace_substring(texts, "UTC", "Z"), " ([Z+-])", r"\1"
        )
    # Nanoseconds do not reach the year 9999.
    for unit in ("us", "ns"):
        with contextlib.suppress(pa.ArrowInvalid):
            return spelling.spelled(tight.cast(pa.timestamp(unit, zone)))
    coded = texts.dictionary_encode()
    if (half := len(coded.dictionary) // 2) == 0:
        return texts
    halves = (coded.dictionary[:half], coded.dictionary[half:])
    return pa.concat_arrays([_instants(zone, part) for part in halves]).take(coded.indices)


def _duration(text: str) -> str:
    sign, days = "", "0"
    if match := re.fullmatch(_PERIOD, text):
        sign, days, hours, minutes, seconds = match.groups("0")
    elif match := re.fullmatch(_DAYS, text):
        days, (hours, minutes, seconds) = match[1], match[2].split(":")
    else:
        sign, (hours, minutes, seconds) = text[0].strip("0123456789"), text.lstrip("-").split(":")
    whole = 60 * (60 * (24 * int(days) + int(hours)) + int(minutes))
    return spelling.clock((-1 if sign else 1) * (whole * 10**9 + int(Decimal(seconds) * 10**9)))


def _times(texts: pa.Array) -> pa.Array:
    try:
        return spelling.spelled(
            pc.binary_join_element_wise("1970-01-01 ", texts, "")
            .cast(pa.timestamp("ns"))
            .cast(pa.time64("ns"))
        )
    except pa.ArrowInvalid:
        return arrays.each(texts, _duration)


def _unescaped(text: str) -> bytes:
    if re.fullmatch(_PYTHON_BYTES, text):
        with contextlib.suppress(SyntaxError, ValueError):
            if isinstance(value := ast.literal_eval(text), bytes):
                return value
        return text.encode()
    return text.encode().decode("unicode_escape").encode("latin-1")


def _bytes(texts: pa.Array) -> pa.Array:
    return spelling.spelled(arrays.each(texts, _unescaped, pa.binary()))


class _Kind(NamedTuple):
    """The text that can be of a kind, the styles in which it is written, and how to respell it."""

    pattern: str
    styles: tuple[str, ...]
    respell: Callable[[pa.Array], pa.Array]


_BOOLEANS = ("true|false", "True|False", "TRUE|FALSE")
_TIMES = (_CLOCK, _DAYS, _PERIOD)
_BARE = rf"{_WHOLE}(?:\.\d*[1-9])?|{_ODD}"
_UPPER_UUID = spelling.UUID.replace("a-f", "A-F")
_KINDS = {
    "number": _Kind(
        rf"{_WHOLE}(?:\.\d+)?|{_ODD}|-?[1-9]e\d\d?",
        (_BARE, rf"{_WHOLE}\.(?:\d*[1-9]|0)|{_ODD}"),
        spelling.numbers,
    ),
    "boolean": _Kind("|".join(_BOOLEANS), _BOOLEANS, pc.ascii_lower),
    "timestamp": _Kind(f"{_TIMESTAMP}|{_MINUTE}", (_TIMESTAMP,), _timestamps),
    "time": _Kind("|".join(_TIMES), _TIMES, _times),
    "uuid": _Kind(f"(?i:{spelling.UUID})", (_UPPER_UUID,), pc.ascii_lower),
    "bytes": _Kind(f"{_PYTHON_BYTES}|{_ESCAPED_BYTES}", (_PYTHON_BYTES,), _bytes),
}


KINDS = tuple(_KINDS)


def _matches(texts: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(texts, f"^(?:{pattern})$")


def _all(texts: pa.Array, pattern: str) -> bool:
    return not _matches(texts, pattern).false_count


def _fits(texts: pa.Array, style: str) -> bool:
    pattern = f"{style}|{_MISSING}"
    return _all(texts[:_ROWS_TRIED], pattern) and _all(texts, pattern)


def _styles(texts: pa.Array) -> list[tuple[str, str]]:
    """Return every kind and style, with that of decimals as long as the first here."""
    found = [(name, style) for name, kind in _KINDS.items() for style in kind.styles]
    if match := re.fullmatch(rf"{_WHOLE}\.(\d{{2,99}})", texts[0].as_py()):
        found.append(("number", rf"{_WHOLE}\.\d{{{len(match[1])}}}|{_ODD}"))
    return found


def is_missing(texts: pa.Array) -> pa.Array:
    """Return which texts are words that may stand for a null."""
    return pc.is_in(texts, _MISSING_WORDS)


def styles_of(texts: pa.Array) -> list[tuple[str, str]] | None:
    """Return each kind and style that all the texts are in, or ``None`` if none of them tells."""
    if not len(telling := texts.filter(pc.invert(_matches(texts, f"{_MISSING}|{_ODD}")))):
        return None
    return [(name, style) for name, style in _styles(telling) if _fits(texts, style)]


def _respelled(texts: pa.Array, kinds: set[str]) -> pa.Array:
    """Respell each text that is a value of one of `kinds`, whatever the others are."""
    for name in sorted(kinds):
        pattern, _, respell = _KINDS[name]
        texts = arrays.changed(texts, _matches(texts, pattern), respell)
    return texts


@dataclasses.dataclass
class Speller:
    """Respells the text of one column in all the inputs of a command, or in none.

    Attributes:
        kinds: The kinds that the column is known to hold. Text of these is always respelled.
        is_text: Whether it is known to be in no style.
        is_asked: Whether to look for an `offer` even so.
        offer: A text that was left as it is though it has a style, and its spelling.
        example: A text that was respelled, and its spelling.
        is_stale: Whether what it has learnt would change what it gave back before.
    """

    kinds: set[str] = dataclasses.field(default_factory=set)
    is_text: bool = False
    is_asked: bool = False
    offer: tuple[str, str] | None = None
    example: tuple[str, str] | None = None
    is_stale: bool = False
    _has_seen_text: bool = False
    _is_typed: bool = False
    _guessed: set[str] = dataclasses.field(default_factory=set)
    _styles: list[tuple[str, str]] | None = None

    @classmethod
    def of_every_kind(cls) -> "Speller":
        """Return one that spells each text by itself, so that two machines always agree."""
        return cls(set(_KINDS) - {"bytes"})

    def start_file(self) -> None:
        """Let the next rows have a style of their own."""
        self._styles = None

    def start_again(self) -> None:
        """Keep what was learnt for another pass over all the inputs."""
        self.example, self.offer, self.is_stale, self._has_seen_text = None, None, False, False

    def saw(self, kind: str) -> None:
        """Learn that an input has the column typed."""
        if kind not in self.kinds:
            is_same = not self.is_text and kind != "bytes" and self._guessed <= {kind}
            self.is_stale |= self._has_seen_text and not is_same
            self.kinds.add(kind)
            self._is_typed |= kind != "bytes"

    def spell(self, texts: pa.Array) -> pa.Array:
        """Return the next rows of text as keys."""
        if self.is_asked and not (self._has_seen_text or self.kinds):
            trial = Speller()
            trial.spell(texts)
            self.offer = trial.example
        self._has_seen_text = True
        if (self.is_text and not self.kinds) or not (data := arrays.data(texts)).size:
            return texts
        if data.min() >= ord("0") and data.max() <= ord("9"):
            # Whole numbers are spelled as they stand, but they rule out the other styles.
            if not self.kinds:
                self._narrow(pc.take(texts, pc.indices_nonzero(pc.binary_length(texts))[:1]))
            return texts
        if self.kinds not in ({"number"}, {"timestamp"}):
            return self._spell_each(texts)
        found, is_odd = spelling.usual(texts, *self.kinds)
        if not self.example and len(rows := pc.indices_nonzero(pc.not_equal(texts, found))):
            self.example = (texts[rows[0].as_py()].as_py(), found[rows[0].as_py()].as_py())
        return arrays.changed(found, is_odd, self._spell_each)

    def _spell_each(self, texts: pa.Array) -> pa.Array:
        coded = texts.dictionary_encode()
        before = coded.dictionary
        after = _respelled(before, self.kinds or self._narrow(before))
        is_null = is_missing(before)
        if self._is_typed:
            after = arrays.emptied(after, is_null)
        elif is_null.true_count:
            self._guessed.add("missing")
        if not len(rows := pc.indices_nonzero(pc.not_equal(before, after))):
            return texts
        row = rows[0].as_py()
        self.example = self.example or (before[row].as_py(), after[row].as_py())
        return after.take(coded.indices)

    def _narrow(self, texts: pa.Array) -> set[str]:
        """Drop the styles that do not fit these rows, and return the kinds that are left."""
        if self._styles is None:
            self._styles = styles_of(texts)
            if self._styles is None:
                return {"number"}
        else:
            self._styles = [(name, style) for name, style in self._styles if _fits(texts, style)]
        if not self._styles:
            self.is_text, self.is_stale = True, self.example is not None
        kinds = {name for name, _ in self._styles}
        self._guessed |= kinds
        return kinds
