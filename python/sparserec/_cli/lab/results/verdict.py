"""From the pools' outcomes to a call for each sample."""

import dataclasses

import numpy as np

import sparserec as sr
from sparserec._cli.lab.model.named import MOST_CELLS


@dataclasses.dataclass(frozen=True)
class Verdict:
    """The samples and the pools that need attention. Every other sample is negative.

    Attributes:
        status: That of the `sparserec.Recovery`.
        positive: Samples that the outcomes show to be positive.
        retest: Samples that they neither confirm nor rule out.
        likely: Those of `retest` that are in the best fit.
        suspect: Pools whose outcome the best fit contradicts.
        unknown: Pools that have no outcome.
    """

    status: str
    positive: list[int]
    retest: list[int]
    likely: list[int]
    suspect: list[int]
    unknown: list[int]


def _cells(design: sr.designs.Design) -> np.typing.NDArray[np.bool_]:
    """Return the pools-by-samples matrix."""
    if design.n * design.tests > MOST_CELLS:
        raise ValueError(f"the design's samples times pools is past the limit of {MOST_CELLS:,}")
    matrix = np.zeros((design.tests, design.n), dtype=bool)
    for item in range(design.n):
        matrix[design.column(item), item] = True
    return matrix


def reach(design: sr.designs.Design, outcomes: list[bool | None], most: int | None) -> Verdict:
    """Decode. `most` is a limit on the positives that the user vouches for."""
    flags = [bool(outcome) for outcome in outcomes]
    unknown = [pool for pool, outcome in enumerate(outcomes) if outcome is None]
    if most is not None and most != design.k:
        design = sr.designs.Matrix(_cells(design), min(most, design.n))
    found = design.decode(flags, unknown=unknown)
    status, certain, possible = found.status, found.certain, found.possible
    if most is None:
        # The number that a design was sized for is a hope, and clears nobody.
        naive = design.decode(flags, sr.decoders.Comp(), unknown=unknown)
        possible = np.union1d(possible, naive.items)
        if status == "exact" and len(possible) > len(found.items):
            status, certain = "likely", np.intersect1d(certain, naive.certain)
    return Verdict(
        status,
        positive=certain.tolist(),
        retest=np.setdiff1d(possible, certain).tolist(),
        likely=[] if status == "ambiguous" else np.setdiff1d(found.items, certain).tolist(),
        suspect=found.unexplained.tolist(),
        unknown=unknown,
    )
