"""Numbers as people write them: 1234.5, 1234,5, 1,234.5, 1.234,5, 1 234,5 and 1.2e3."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from sparserec._io.notes import InputError, fault

# Longer text is no number that anyone means, and would be slow to turn into an integer.
_LONGEST = 400


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{other} '\u2019])\d{{3}}(?:(?P=group)\d{{3}})*"
    plain = rf"(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:[eE][+-]?\d{{1,3}})?"
    return re.compile(rf"[+-]?(?:{grouped}(?:[{mark}]\d*)?|{plain})", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(text: str) -> dict[str, Decimal]:
    """Return the value of `text` under each decimal mark with which it is a number."""
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip()
    found = {}
    for mark, pattern in _PATTERNS.items():
        if len(text) <= _LONGEST and (match := pattern.fullmatch(text)):
            digits = text.replace(match["group"], "") if match["group"] else text
            found[mark] = Decimal(digits.replace(",", "."))
    return found


def whole(text: str) -> int | None:
    """Return the whole number that `text` is under any reading, such as 7 for "07" or "7.0"."""
    values = set(readings(text).values())
    if len(values) == 1 and (value := values.pop()) == int(value):
        return int(value)
    return None


class Notation:
    """The decimal mark of one column, which only a number such as 1,234 needs.

    Args:
        given: The mark that the user named.
        separator: What separates the file's cells, which hints at the mark. ``None`` for a file
            that has numbers of its own.
    """

    def __init__(self, given: str | None, separator: str | None) -> None:
        self._given = given
        self._usual = "," if separator == ";" else "."
        self._seen: set[str] = set()

    @property
    def mark(self) -> str:
        """The mark that was given, or else seen, or else is usual in such a file."""
        if self._given:
            return self._given
        if len(self._seen) == 1:
            return next(iter(self._seen))
        return self._usual

    def learn(self, texts: Iterable[str]) -> None:
        """Take note of the numbers that only one mark explains."""
        for text in texts:
            if ("." in text or "," in text) and len(found := readings(text)) == 1:
                self._seen.update(found)

    def values(self, text: str) -> list[Decimal]:
        """Return what `text` may mean: nothing, one number, or two with the smaller first."""
        found = readings(text)
        if self._given:
            return [found[self._given]] if self._given in found else []
        if len(set(found.values())) == 2 and (len(self._seen) == 1 or self._is_usual(text)):
            return [found[self.mark]]
        return sorted(set(found.values()), key=abs)

    def _is_usual(self, text: str) -> bool:
        return not self._seen and self._usual in text


def either(place: str, text: str, values: list[Decimal]) -> InputError:
    """Ask which of two numbers is meant."""
    cause = (
        '{text:quoted} may be {values:or}. Settle it with `decimal="point"` or `decimal="comma"`'
    )
    return fault(place, "decimal", cause, text=text, values=values)
