"""Belief propagation."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Set
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparserec import _arguments, _arrays
from sparserec._core.decoders import beliefs
from sparserec._results import Recovery
from sparserec._shown import shown
from sparserec.decoders._base import Decoder, Gaps, as_row

if TYPE_CHECKING:
    import sparserec as sr


@dataclasses.dataclass(frozen=True, eq=False)
class PosteriorRecovery(Recovery):
    """A `Recovery` from `BeliefPropagation`.

    Attributes:
        probabilities: The chance that each of the n items is defective.
    """

    probabilities: NDArray[np.float64]


class BeliefPropagation(Decoder[PosteriorRecovery]):
    """Gives each item a probability, from outcomes that may be wrong.

    It works on any design that is small enough to write out, and returns a `PosteriorRecovery`.
    The probabilities are exact when no two items are linked through pools in two ways, and
    otherwise approximate: good for large sparse designs, rough for small dense ones. Where the
    messages rule out an item that could stand in for one of the answer, exact odds overrule them.

    ``items`` is those above 1/2, at most k of them unless more are above 0.9, and ``possible`` is
    those above 0.01. Nothing is ``certain``. The status is "likely"; or "ambiguous" if the items
    below 0.9 that are possible add up to more than 0.1, or the messages did not settle; or
    "inconsistent" if there are too many items or too many wrong outcomes. With a sensitivity and a
    specificity of 1, all but the probabilities comes from the design's own decoder.

    Args:
        sensitivity: The chance that a test with a defective reads positive.
        specificity: The chance that a test without one reads negative.
        prevalence: The chance that an item is defective, before testing: one number, or one for
            each item. The default is k/n, or for a matrix without a k, an estimate from the share
            of positive tests.
        max_iterations: The most rounds of messages.

    Example:
        >>> design = sr.designs.KautzSingleton(100, 2)
        >>> found = design.decode(design.measure([3]), sr.decoders.BeliefPropagation())
        >>> found.items.tolist(), bool(found.probabilities[3] > 0.99)
        ([3], True)
    """

    _is_built_in = True

    def __init__(
        self,
        *,
        sensitivity: float = 0.99,
        specificity: float = 0.99,
        prevalence: float | ArrayLike | None = None,
        max_iterations: int = 200,
    ) -> None:
        self._accuracy = _arguments.accuracy(sensitivity, specificity)
        self._prevalence = None if prevalence is None else _priors(prevalence)
        self._rounds = _arguments.integer(max_iterations, "max_iterations", 1, 2**32 - 1)

    def _decode(self, design: sr.designs.Design, outcomes: bytes, gaps: Gaps) -> PosteriorRecovery:
        return self._decode_many(design, as_row(design, outcomes), gaps)[0]

    def _decode_many(
        self, design: sr.designs.Design, rows: NDArray[np.uint8], gaps: Gaps
    ) -> list[PosteriorRecovery]:
        model = self._accuracy, self._prevalence, self._rounds
        decoded = beliefs(design._native, rows, gaps, *model)
        return [PosteriorRecovery(*fields, chances) for fields, chances in decoded]

    def __repr__(self) -> str:
        accuracy = dict(zip(("sensitivity", "specificity"), self._accuracy, strict=True))
        return shown(self, **accuracy, prevalence=self._prevalence, max_iterations=self._rounds)


def _priors(prevalence: float | ArrayLike) -> float | NDArray[np.float64]:
    """Return one chance, or a copy of one for each item."""
    if np.isscalar(prevalence) or not isinstance(prevalence, Iterable):
        return _arguments.probability(prevalence, "prevalence")
    if isinstance(prevalence, Mapping | Set):
        raise TypeError("prevalence must be a number, or a sequence in the order of the items")
    labels = getattr(prevalence, "index", None)
    if isinstance(labels, Iterable) and any(label != at for at, label in enumerate(labels)):
        raise ValueError(
            "prevalence is read by position, but it has labels of its own: "
            "put it in the order of the items, and give its to_numpy()"
        )
    chances = _arrays.vector(prevalence, "prevalence")
    if chances.dtype.kind != "f":
        raise ValueError(f"prevalence must be chances above 0 and below 1, not {chances.dtype}")
    is_chance = (chances > 0) & (chances < 1)
    if not is_chance.all():
        # The check of a single number raises the error, for the first that is wrong.
        place = is_chance.argmin()
        _arguments.probability(chances[place], f"the prevalence of item {place}")
    return chances.astype(np.float64)
