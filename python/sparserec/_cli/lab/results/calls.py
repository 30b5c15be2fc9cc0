"""From the text of a result to positive, negative or unknown."""

import dataclasses
import functools
import re
from decimal import Decimal

from sparserec._cli.files import numbers, text
from sparserec._cli.files.numbers import Notation
from sparserec._cli.files.reading import InputError, quoted

_POSITIVE = {"pos", "positive", "detected", "reactive", "present", "yes", "true", "y", "p"}
_POSITIVE |= {"+", "++", "+++", "+ve"}
_NEGATIVE = {"neg", "negative", "not detected", "undetected", "none detected", "non reactive"}
_NEGATIVE |= {"nonreactive", "absent", "no", "false", "n", "-ve"}
# No amplification. Beside anything but Ct values, "undetermined" means that nobody knows.
_NO_CT = {"undetermined", "undet", "no ct", "no cq", "no amp", "no amplification"}
# Results that say that there is no result.
_NO_RESULT = {"invalid", "inconclusive", "indeterminate", "equivocal", "error", "fail", "failed"}
_NO_RESULT |= {"unknown", "missing", "n/a", "na", "nan", "nd", "?", "-"}

_DASHES = str.maketrans("\u2010\u2011\u2012\u2013\u2014\u2212", "------")
_BOUND = re.compile(r"([<>\u2264\u2265]=?)? *(.*)", re.DOTALL)


def _word(cell: str) -> str:
    word = text.fold(cell).translate(_DASHES).rstrip(".!").strip("'()")
    return re.sub(r"(?<=[a-z])-(?=[a-z])", " ", word)


def _split(cell: str) -> tuple[str, str]:
    """Return the sign of a result such as ">40", and its number."""
    match = _BOUND.fullmatch(cell)
    assert match
    return match[1] or "", match[2]


@dataclasses.dataclass(frozen=True)
class Calls:
    """How results are called.

    Attributes:
        ct_below: A Ct value above 0 and below this is positive.
        above: A signal above this is positive.
        positive_word: More words for a positive result.
        negative_word: More words for a negative one.
    """

    ct_below: float | None = None
    above: float | None = None
    positive_word: tuple[str, ...] = ()
    negative_word: tuple[str, ...] = ()

    @property
    def has_threshold(self) -> bool:
        """Whether numbers are measurements, and not 0 or 1."""
        return self.ct_below is not None or self.above is not None

    @functools.cached_property
    def _words(self) -> dict[str, bool]:
        words = dict.fromkeys(_POSITIVE, True) | dict.fromkeys(_NEGATIVE, False)
        if self.ct_below is not None:
            words |= dict.fromkeys(_NO_CT, False)
        for given, outcome in ((self.positive_word, True), (self.negative_word, False)):
            words |= dict.fromkeys(map(_word, given), outcome)
        return words

    def is_result(self, cell: str) -> bool:
        """Whether a cell is a number or a word that a results column would hold."""
        word = _word(cell)
        is_word = word in self._words or word in _NO_RESULT or word in _NO_CT
        is_word = is_word or bool(re.fullmatch(r"#[A-Z/0]+[!?]?", cell))  # A spreadsheet's error.
        return is_word or bool(numbers.readings(_split(cell)[1]))

    def outcomes(self, cells: list[tuple[str, str]], notation: Notation) -> list[bool | None]:
        """Call each cell, which comes after its place. ``None`` is unknown."""
        words = self._words
        spelled = {_word(cell) for _, cell in cells}
        # A dash is a minus beside a plus, or where all are dashes. Elsewhere it marks a gap.
        if spelled & {"+", "++", "+++"} or spelled <= {"-", ""}:
            words = {"-": False} | words
        notation.learn(_split(cell)[1] for _, cell in cells)
        return [
            words[_word(cell)] if _word(cell) in words else self._measured(place, cell, notation)
            for place, cell in cells
        ]

    def _measured(self, place: str, cell: str, notation: Notation) -> bool | None:
        bound, number = _split(cell)
        values = notation.values(number)
        if not values:
            return None
        if not self.has_threshold:
            if bound or values[0] not in (0, 1):
                raise InputError(
                    place,
                    f"the result {quoted(cell)} is not 0 or 1. Is it a Ct value or a signal? "
                    "Give --ct-below CT or --above VALUE",
                )
            return values[0] == 1
        # No Ct value is in the thousands.
        meant = values if self.ct_below is None else values[:1]
        called = {self._compare(bound, value) for value in meant}
        if len(called) > 1:
            raise numbers.either(place, number, values)
        return called.pop()

    def _compare(self, bound: str, value: Decimal) -> bool | None:
        """Call a number, or a bound if all that it allows lies on one side of the threshold."""
        is_ct = self.ct_below is not None
        threshold = Decimal(repr(self.ct_below if is_ct else self.above))
        if not bound:
            return (None if value < 0 else 0 < value < threshold) if is_ct else value > threshold
        is_upper, is_strict = bound[0] in "<\u2264", bound in "<>"
        is_positive = is_upper == is_ct
        if value == threshold:
            # The threshold itself is negative.
            return is_positive if is_strict or not is_positive else None
        return is_positive if is_upper == (value < threshold) else None
