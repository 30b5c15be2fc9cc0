"""The search that weighs dropouts and strays."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparserec import _arguments
from sparserec._core import decoders as _native
from sparserec._results import Recovery
from sparserec._shown import shown
from sparserec.decoders._base import Decoder, Gaps

if TYPE_CHECKING:
    import sparserec as sr

# The core counts in whole units, of which the cheaper kind of error costs this many.
_UNITS = 1000
_MOST_RATIO = 1000


class Explanation(NamedTuple):
    """An answer, with what a report on the run needs.

    Attributes:
        found: The answer.
        suspect: The tests that are wrong for some set that is as good as the best.
        is_unique: Whether every other set is proved to be worse than the answer.
        excess: If every set that fits has more than k items, a lower bound on them.
    """

    found: Recovery
    suspect: list[int]
    is_unique: bool
    excess: int | None


class WeightedSearch(Decoder):
    """Goes through every set that explains the outcomes. It is the rule of ``sparserec decode``.

    For a set, a dropout is a negative test that holds one of its items, and a stray is a positive
    test that holds none. A set fits if it has no more of them than `errors`. ``possible`` is what
    some fit holds, ``certain`` is what all of them hold, and ``items`` is the fit that costs least
    and then has the fewest items. The status is "exact" if one set fits, "likely" if one that is
    not empty is the best, and otherwise "ambiguous".

    If no set fits, the status is "inconsistent", and the near-best sets take the place of the
    fits: those that cost at most one error, of the cheaper kind, more than the best. ``possible``
    then also has the likeliest items of each positive test that nothing explains, and leaves out
    those with no positive test. If the best costs more than four errors of the dearer kind beyond
    `errors`, every item is possible.

    It works on any design that is small enough to write out. Each search has a limit on work, and
    one that reaches it rules out only what it has proved.

    Args:
        dropout: The cost of a dropout.
        stray: The cost of a stray. Only their ratio matters, and it may be up to 1,000.
        errors: How many outcomes may be wrong, of either kind. The default is the false positives
            and the false negatives that the design declares.
        trust_k: Whether a set of more than k items is ruled out. If not, it fits like any other,
            but where there must be more than k, no item is certain on the word of one test of
            several.

    Example:
        >>> design = sr.designs.KautzSingleton(100, 2)
        >>> outcomes = design.measure([3, 50, 77])
        >>> design.decode(outcomes).status
        'inconsistent'
        >>> design.decode(outcomes, sr.decoders.WeightedSearch()).items.tolist()
        [3, 50, 77]
    """

    _is_built_in = True

    def __init__(
        self,
        *,
        dropout: float = 1,
        stray: float = 2,
        errors: int | None = None,
        trust_k: bool = False,
    ) -> None:
        self._dropout = _arguments.magnitude(dropout, "dropout")
        self._stray = _arguments.magnitude(stray, "stray")
        cheaper, dearer = sorted((self._dropout, self._stray))
        if not 0 < dearer <= _MOST_RATIO * cheaper:
            raise ValueError(
                f"dropout and stray must be above 0 and within {_MOST_RATIO:,} times of each "
                f"other, not {dropout} and {stray}"
            )
        self._errors = _arguments.optional(errors, "errors")
        self._trust_k = bool(trust_k)

    def _terms(self, k: int | None) -> tuple[int, int, int | None, int | None, bool]:
        cheaper = min(self._dropout, self._stray)
        dropout = round(self._dropout / cheaper * _UNITS)
        stray = round(self._stray / cheaper * _UNITS)
        return dropout, stray, self._errors, k, self._trust_k

    def _explain(
        self, design: sr.designs.Design, outcomes: bytes, gaps: Gaps, k: int | None = None
    ) -> Explanation:
        """Decode one run. `k` stands in for the design's."""
        fields, suspect, is_unique, excess = _native.explain(
            design._native, outcomes, gaps, self._terms(k)
        )
        return Explanation(Recovery._of(fields), suspect, is_unique, excess)

    def _decode(self, design: sr.designs.Design, outcomes: bytes, gaps: Gaps) -> Recovery:
        return self._explain(design, outcomes, gaps).found

    def _decode_many(
        self, design: sr.designs.Design, rows: NDArray[np.uint8], gaps: Gaps
    ) -> list[Recovery]:
        decoded = _native.weigh(design._native, rows, gaps, self._terms(None))
        return [Recovery._of(fields) for fields in decoded]

    def __repr__(self) -> str:
        costs = {"dropout": self._dropout, "stray": self._stray}
        return shown(self, **costs, errors=self._errors, trust_k=self._trust_k)
