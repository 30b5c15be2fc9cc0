"""From the text of a result to positive, negative or unknown."""

import dataclasses
import functools
import math
import re
from decimal import Decimal
from typing import Self

from sparserec import _arguments
from sparserec._io import numbers, text
from sparserec._io.notes import InputError, fault
from sparserec._io.numbers import Notation

# Words that are a call under any header.
_PLAIN_POSITIVE = {"pos", "positive", "detected", "reactive", "present", "presence", "+ve"}
_PLAIN_POSITIVE |= {"positiv", "positif", "positief"}
_PLAIN_NEGATIVE = {"neg", "negative", "not detected", "undetected", "none detected", "non reactive"}
_PLAIN_NEGATIVE |= {"nonreactive", "absent", "absence", "-ve", "negativ", "négatif", "negatief"}
_POSITIVE = _PLAIN_POSITIVE | {"yes", "true", "y", "p", "+", "++", "+++"}
_NEGATIVE = _PLAIN_NEGATIVE | {"no", "false", "n"}
# A signal past the top of a reader's range: overflow, too numerous to count, saturated.
_OFF_SCALE = {"ovrflw", "overflow", "over", "tntc", "#sat"}
# No amplification. Beside anything but Ct values, "undetermined" means that nobody knows.
NO_CT = {"undetermined", "undet", "no ct", "no cq", "no amp", "no amplification"}
# A weak signal, in words.
EQUIVOCAL = {"inconclusive", "indeterminate", "equivocal", "borderline", "+/-", "±", "grenzwertig"}
EQUIVOCAL |= {"weak", "weak positive", "weakly positive", "low positive", "presumptive positive"}
# Results that say that there is no result.
_NO_RESULT = EQUIVOCAL | {"invalid", "error", "fail", "failed"}
_GAPS = {"n/a", "na", "nan", "-"}
_NO_RESULT |= _GAPS | {"unknown", "missing", "nd", "?"}

# No run has more cycles, and a cut-off under the fewest is a slip of the finger.
MOST_CYCLES = 60
_FEWEST_CYCLES = 10
# A pool's Ct is this much later than its sample's own if it holds eight.
_CT_MARGIN = 3.0

_DASHES = str.maketrans("\u2010\u2011\u2012\u2013\u2014\u2212", "------")
_BOUND = re.compile(r"([<>\u2264\u2265]=?)? *(.*)", re.DOTALL)


@functools.lru_cache(1 << 14)
def word(cell: str) -> str:
    """Return a cell without its case and punctuation."""
    folded = text.fold(cell).translate(_DASHES)
    return re.sub(r"(?<=[a-z])-(?=[a-z])", " ", folded.rstrip(".!").strip("'()") or folded)


def is_gap(cell: str) -> bool:
    """Whether a cell only says that it is empty."""
    return not cell or word(cell) in _GAPS


def _split(cell: str) -> tuple[str, str]:
    """Return the sign of a result such as ">40", and its number."""
    match = _BOUND.fullmatch(cell)
    assert match
    return match[1] or "", match[2]


def number_in(cell: str) -> str:
    """Return a cell without the sign of a bound."""
    return _split(cell)[1]


@dataclasses.dataclass(frozen=True)
class CallingRule:
    """How results are called, as `sparserec.lab.call` is told.

    If `is_relative`, `above` is still to be multiplied by the mean of the negative controls.
    """

    ct_below: float | None = None
    above: float | None = None
    margin: float | None = None
    is_relative: bool = False
    positive_word: tuple[str, ...] = ()
    negative_word: tuple[str, ...] = ()

    @classmethod
    def of(cls, ct_below: float | None, above: float | str | None, margin: float | None) -> Self:
        """Check the cut-off and its margin as a user gives them."""
        if ct_below is not None and above is not None:
            raise fault(
                None, "option", "give `ct_below` for Ct values or `above` for signals, not both"
            )
        margin = None if margin is None else _arguments.magnitude(margin, "margin")
        if isinstance(above, str):
            multiple = re.fullmatch(r" *(\d+(?:[.,]\d+)?) *[x\u00d7] *", above.lower())
            if not multiple or (factor := float(multiple[1].replace(",", "."))) <= 1:
                cause = "`above` takes a number, or a multiple of the negative controls "
                cause += "such as 3x, not {above!r}"
                raise fault(None, "option", cause, above=above)
            return cls(None, factor, margin, is_relative=True)
        if above is not None:
            return cls(None, _arguments.real(above, "above"), margin)
        if ct_below is None:
            return cls()
        if _arguments.real(ct_below, "ct_below") < _FEWEST_CYCLES or (margin or 0) > MOST_CYCLES:
            cause = "`ct_below` must be at least {least}, and its `margin` at most {most}"
            raise fault(None, "option", cause, least=_FEWEST_CYCLES, most=MOST_CYCLES)
        return cls(float(ct_below), None, _CT_MARGIN if margin is None else margin)

    @property
    def has_threshold(self) -> bool:
        """Whether numbers are measurements, and not 0 or 1."""
        return self.ct_below is not None or self.above is not None

    @functools.cached_property
    def _words(self) -> dict[str, bool]:
        words = dict.fromkeys(_POSITIVE, True) | dict.fromkeys(_NEGATIVE, False)
        if self.ct_below is not None:
            words |= dict.fromkeys(NO_CT, False)
        if self.above is not None:
            words |= dict.fromkeys(_OFF_SCALE, True)
        for given, outcome in ((self.positive_word, True), (self.negative_word, False)):
            words |= dict.fromkeys(map(word, given), outcome)
        return words

    def described(self) -> str:
        """Say what is positive."""
        if self.ct_below is not None:
            return f"A Ct below {self.ct_below:g} is positive"
        if self.is_relative:
            return f"A signal above {self.above:g} times the negative controls is positive"
        if self.above is not None:
            return f"A signal above {self.above:g} is positive"
        return "Results are words, or 1 for positive"

    def with_no_amplification(self, words: tuple[str, ...]) -> Self:
        """Return the rule for an instrument that writes these in place of a Ct value."""
        more = words if self.ct_below is not None else ()
        return dataclasses.replace(self, negative_word=self.negative_word + more)

    def plain_call(self, cell: str) -> bool | None:
        """Call a word that means the same in any column, as "yes" and "1" do not."""
        given = {word(own) for own in self.positive_word + self.negative_word if not is_gap(own)}
        is_plain = any(word(cell) in words for words in (_PLAIN_POSITIVE, _PLAIN_NEGATIVE, given))
        return self._words[word(cell)] if is_plain else None

    def any_call(self, cell: str) -> bool | None:
        """Call a cell that no outcome rests on alone, so that an odd one is no error."""
        if cell in ("0", "1", "-") and (self.above is None or cell == "-"):
            return cell == "1"
        try:
            return self.outcome("", cell, Notation(None, None)) if cell else None
        except InputError:
            return None

    def is_amplified(self, cell: str) -> bool:
        """Whether a cell is a Ct value."""
        is_number = any(value > 0 for value in numbers.readings(cell).values())
        return self.ct_below is not None and is_number and word(cell) not in self._words

    def is_late(self, cell: str) -> bool:
        """Whether a cell is a Ct value within the margin."""
        return self.is_amplified(cell) and self.any_call(cell) is None

    def value(self, cell: str, notation: Notation) -> float | None:
        """Return the measurement that a cell holds, unless it is a word or a bound."""
        values = notation.values(cell) if self.has_threshold else []
        if not values or word(cell) in self._words:
            return None
        return float(values[0]) if self.ct_below is None or values[0] > 0 else None

    def strength(self, value: float | None) -> float:
        """Return how many doublings a measurement is past the cut-off, or NaN."""
        if value is None:
            return math.nan
        if self.ct_below is not None:
            return self.ct_below - value
        if self.above and min(value, self.above) > 0:
            return math.log2(value / self.above)
        return math.nan

    def is_result(self, cell: str) -> bool:
        """Whether a cell is a number or a word that a results column would hold."""
        is_word = bool(cell) and any(word(cell) in s for s in (self._words, _NO_RESULT, NO_CT))
        is_word = is_word or bool(re.fullmatch(r"#[A-Z/0]+[!?]?", cell))  # A spreadsheet's error.
        return is_word or bool(numbers.readings(number_in(cell)))

    def among(self, cells: list[str]) -> Self:
        """Return the rule for a file. A dash is a minus beside a plus, and elsewhere a gap."""
        has_signs = not {"+", "++", "+++"}.isdisjoint(map(word, cells))
        if not has_signs:
            return self
        return dataclasses.replace(self, negative_word=("-", *self.negative_word))

    def outcome(self, place: str, cell: str, notation: Notation) -> bool | None:
        """Call a cell. ``None`` is neither positive nor negative."""
        words = self._words
        return words[word(cell)] if word(cell) in words else self._measured(place, cell, notation)

    def _measured(self, place: str, cell: str, notation: Notation) -> bool | None:
        bound, number = _split(cell)
        values = notation.values(number)
        if not values:
            if self.above is not None and word(cell) in NO_CT:
                cause = "{cell:quoted} is found among Ct values. Give `ct_below`, not `above`"
                raise fault(place, "cut-off", cause, cell=cell)
            return None
        if not self.has_threshold:
            if bound or values[0] not in (0, 1):
                cause = (
                    "the result {cell:quoted} is not 0 or 1. Is it a Ct value or a signal? "
                    "Give `ct_below=CT` or `above=VALUE`"
                )
                raise fault(place, "cut-off", cause, cell=cell)
            return values[0] == 1
        # A cell such as 1,234 may mean two numbers, but no Ct value is in the thousands.
        meant = values if self.ct_below is None else values[:1]
        if self.ct_below is not None and not bound and (0 < meant[0] < 1 or meant[0] > MOST_CYCLES):
            cause = (
                "{cell:quoted} is no Ct value, since those lie between 1 and {most}. "
                "Give `above` for a signal, `decimal` if the mark is misread, or `negative_word` "
                "if it stands for no amplification"
            )
            raise fault(place, "cut-off", cause, cell=cell, most=MOST_CYCLES)
        called = {self._compare(bound, value) for value in meant}
        if len(called) > 1:
            raise numbers.either(place, number, values)
        return called.pop()

    def _compare(self, bound: str, value: Decimal) -> bool | None:
        """Call a number, or a bound if all that it allows lies on one side of the threshold."""
        is_ct = self.ct_below is not None
        threshold = Decimal(repr(self.ct_below if is_ct else self.above))
        if not bound and is_ct:
            is_late = threshold <= value < threshold + Decimal(repr(self.margin or 0))
            if value < 0 or is_late:
                return None
            return 0 < value < threshold
        if not bound:
            return value > threshold
        is_upper = bound[0] in "<\u2264"
        is_strict = bound in "<>"
        # A low Ct value is positive, and so is a high signal.
        is_positive = is_upper if is_ct else not is_upper
        if value == threshold:
            # The threshold itself is negative.
            is_one_sided = is_strict or not is_positive
        else:
            is_one_sided = value < threshold if is_upper else value > threshold
        return is_positive if is_one_sided else None
