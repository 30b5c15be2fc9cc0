"""Belief propagation."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from sparserec import _arguments
from sparserec._core.decoders import beliefs
from sparserec._core.designs import Design
from sparserec._results import Recovery
from sparserec._shown import shown
from sparserec.decoders._decoder import Decoder


@dataclasses.dataclass(frozen=True, eq=False)
class PosteriorRecovery(Recovery):
    """A `Recovery` from `BeliefPropagation`.

    Attributes:
        probabilities: The chance that each of the n items is defective.
    """

    probabilities: NDArray[np.float64]


class BeliefPropagation(Decoder):
    """Gives each item a probability, from outcomes that may be wrong.

    It works on any design that is small enough to write out, and returns a `PosteriorRecovery`.
    The probabilities are exact when no two items are linked through pools in two ways, and
    otherwise approximate: good for large sparse designs, rough for small dense ones.

    ``items`` is those above 1/2, at most k of them unless more are above 0.9, and ``possible`` is
    those above 0.01. Nothing is ``certain``. The status is "likely"; or "ambiguous" if the items
    below 0.9 that are possible add up to more than 0.1, or the messages did not settle; or
    "inconsistent" if there are too many items or too many wrong outcomes. With a sensitivity and a
    specificity of 1, all but the probabilities comes from the design's own decoder.

    Args:
        sensitivity: The chance that a test with a defective reads positive.
        specificity: The chance that a test without one reads negative.
        prevalence: The chance that an item is defective, before testing. The default is k/n, or
            for a matrix without a k, an estimate from the share of positive tests.
        max_iterations: The most rounds of messages.

    Example:
        >>> design = sr.designs.KautzSingleton(100, 2)
        >>> found = design.decode(design.measure([3]), sr.decoders.BeliefPropagation())
        >>> found.items.tolist(), bool(found.probabilities[3] > 0.99)
        ([3], True)
    """

    def __init__(
        self,
        *,
        sensitivity: float = 0.99,
        specificity: float = 0.99,
        prevalence: float | None = None,
        max_iterations: int = 200,
    ) -> None:
        self._accuracy = (
            _arguments.probability(sensitivity, "sensitivity", one=True),
            _arguments.probability(specificity, "specificity", one=True),
        )
        if sum(self._accuracy) <= 1:
            raise ValueError("sensitivity + specificity must be above 1, or tests tell nothing")
        if prevalence is not None:
            prevalence = _arguments.probability(prevalence, "prevalence")
        self._prevalence = prevalence
        self._rounds = _arguments.integer(max_iterations, "max_iterations", 1, 2**32 - 1)

    def _decode(self, design: Design, outcomes: bytes, unknown: list[int] | None) -> Recovery:
        if len(outcomes) != (tests := design.shape()[2]):
            raise ValueError(
                f"there are {len(outcomes)} outcomes, but the design has {tests} tests"
            )
        rows = np.frombuffer(outcomes, np.uint8)[np.newaxis]
        return self._decode_many(design, rows, unknown or [])[0]

    def _decode_many(
        self, design: Design, rows: NDArray[np.uint8], unknown: list[int]
    ) -> list[Recovery]:
        model = self._accuracy, self._prevalence, self._rounds
        decoded = beliefs(design, rows, unknown, *model)
        return [PosteriorRecovery(*fields, chances) for fields, chances in decoded]

    def __repr__(self) -> str:
        accuracy = dict(zip(("sensitivity", "specificity"), self._accuracy, strict=True))
        return shown(self, **accuracy, prevalence=self._prevalence, max_iterations=self._rounds)
