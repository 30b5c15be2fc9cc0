"""From the pools' outcomes to a call for each sample.

The rule is that of `sparserec.decoders.WeightedSearch`. A sample is negative if no answer that fits
has it, and positive if every one has. When none fits, no negative is given without a warning.
"""

import dataclasses

import numpy as np

import sparserec as sr
from sparserec._cli.lab.calling import slips
from sparserec._cli.lab.calling.evidence import Evidence
from sparserec._cli.lab.model.named import MOST_CELLS, NamedDesign
from sparserec.decoders._weighted import Explanation, WeightedSearch

# Past this, the samples of a stored design are not gone through.
_MOST_SAMPLES = 1 << 17


@dataclasses.dataclass(frozen=True)
class Verdict:
    """The samples and the pools that need attention. Every other sample is negative.

    Attributes:
        status: As in a `sparserec.Recovery`.
        positive: Samples that the outcomes show to be positive.
        retest: Samples that they neither confirm nor rule out.
        likely: Those of `retest` that are in the one best answer.
        suspect: Pools whose outcome a best answer contradicts.
        assumed: Negative samples that only the limit on the positives clears.
        lone: Negative samples that only one of their several pools clears.
        excess: If there are more positives than were expected, at least how many.
        slips: Mistakes with the wells under which an answer would fit.
        singly: The result of each sample that was retested.
    """

    status: str
    positive: frozenset[int] = frozenset()
    retest: frozenset[int] = frozenset()
    likely: frozenset[int] = frozenset()
    suspect: frozenset[int] = frozenset()
    assumed: frozenset[int] = frozenset()
    lone: frozenset[int] = frozenset()
    excess: int | None = None
    slips: tuple[str, ...] = ()
    singly: dict[int, bool] = dataclasses.field(default_factory=dict)

    def unconfirmed(self) -> "Verdict":
        """Return the verdict with each positive still to be retested."""
        return dataclasses.replace(
            self,
            positive=frozenset(),
            retest=self.retest | self.positive,
            likely=self.likely | self.positive,
        )


def reach(
    plan: NamedDesign, outcomes: list[bool | None], most: int | None, errors: int | None
) -> Verdict:
    """Call the samples. `most` is a limit on the positives that the user vouches for."""
    design, promise = plan.design, plan.design.guarantee
    is_noisy = promise.sensitivity < 1 or promise.specificity < 1
    is_plain = not is_noisy and promise.false_positives == promise.false_negatives
    if design.n > _MOST_SAMPLES or (errors is None and not is_plain):
        if errors is not None:
            raise ValueError(f"--errors takes a design of at most {_MOST_SAMPLES:,} samples")
        return _by_own_decoder(design, outcomes, most)
    errors = promise.false_negatives if errors is None else errors
    flags, unknown = _flags(outcomes)

    def explained(*, trust_k: bool) -> Explanation:
        search = WeightedSearch(errors=errors, trust_k=trust_k)
        return search._explain(design, bytes(flags), (unknown, []), most and min(most, design.n))

    verdict = _called(explained(trust_k=False))
    if verdict.status == "inconsistent":
        verdict = _with_slips(verdict, plan, outcomes)
    elif (
        most is not None and (limited := _called(explained(trust_k=True))).status != "inconsistent"
    ):
        assumed = verdict.retest - limited.positive - limited.retest
        verdict = dataclasses.replace(limited, assumed=assumed)
    return _with_lone(verdict, plan, Evidence(plan.columns, outcomes))


def _flags(outcomes: list[bool | None]) -> tuple[list[bool], list[int]]:
    """Return whether each pool is positive, and the pools that have no result."""
    unknown = [pool for pool, outcome in enumerate(outcomes) if outcome is None]
    return [bool(outcome) for outcome in outcomes], unknown


def _called(explanation: Explanation) -> Verdict:
    found = explanation.found
    positive = frozenset(found.certain.tolist())
    retest = frozenset(found.possible.tolist()) - positive
    likely = retest.intersection(found.items.tolist() if explanation.is_unique else ())
    suspect = frozenset(explanation.suspect)
    return Verdict(found.status, positive, retest, likely, suspect, excess=explanation.excess)


def _with_slips(verdict: Verdict, plan: NamedDesign, outcomes: list[bool | None]) -> Verdict:
    """Allow for each mistake with the wells under which an answer would fit."""
    positive = verdict.positive
    possible = positive | verdict.retest
    fitting = []
    for slip, moved in slips.readings(plan, outcomes):
        flags, unknown = _flags(moved)
        naive = plan.design.decode(flags, sr.decoders.Comp(), unknown=unknown)
        if any(flags) and not len(naive.unexplained):
            fitting.append(slip)
            left = frozenset(naive.items.tolist())
            possible |= left
            positive &= left
    retest = possible - positive
    return dataclasses.replace(verdict, positive=positive, retest=retest, slips=tuple(fitting))


def _with_lone(verdict: Verdict, plan: NamedDesign, evidence: Evidence) -> Verdict:
    called = verdict.positive | verdict.retest | verdict.assumed | verdict.singly.keys()
    lone = (i for i, pools in enumerate(plan.columns) if evidence.against[i] == 1 < len(pools))
    return dataclasses.replace(verdict, lone=frozenset(lone) - called)


def after_retests(
    plan: NamedDesign, outcomes: list[bool | None], before: Verdict, results: dict[int, bool]
) -> Verdict:
    """Take each single test at its word, and ask for more where they show that a pool was wrong."""
    singly = before.singly | results
    positive = (before.positive - singly.keys()) | {item for item in singly if singly[item]}
    dropouts = {p for item in positive for p in plan.columns[item] if outcomes[p] is False}
    evidence = Evidence(
        plan.columns, [None if p in dropouts else o for p, o in enumerate(outcomes)]
    )
    retest = set(before.retest)
    # A pool that missed one positive clears nobody else.
    for item, pools in enumerate(plan.columns):
        if not evidence.against[item] and not dropouts.isdisjoint(pools):
            retest.add(item)
    retest -= singly.keys() | positive
    causes = positive | retest
    corrected = before.suspect if before.status != "inconsistent" else frozenset()
    strays = {pool for pool, items in evidence.members.items() if causes.isdisjoint(items)}
    for pool in strays - corrected:
        untested = [item for item in evidence.members[pool] if item not in singly]
        retest.update(evidence.likeliest(untested))
    is_open = strays - corrected or (retest and before.status == "inconsistent")
    verdict = Verdict(
        "inconsistent" if is_open else "ambiguous" if retest else "exact",
        frozenset(positive),
        frozenset(retest),
        before.likely & retest,
        frozenset(dropouts | strays),
        before.assumed - singly.keys() - retest,
        singly=singly,
    )
    return _with_lone(verdict, plan, evidence)


def _cells(design: sr.designs.Design) -> np.typing.NDArray[np.bool_]:
    """Return the pools-by-samples matrix."""
    if design.n * design.tests > MOST_CELLS:
        raise ValueError(f"the design's samples times pools is past the limit of {MOST_CELLS:,}")
    matrix = np.zeros((design.tests, design.n), dtype=bool)
    for item in range(design.n):
        matrix[design.column(item), item] = True
    return matrix


def _by_own_decoder(
    design: sr.designs.Design, outcomes: list[bool | None], most: int | None
) -> Verdict:
    """Decode a stored design that is too large to go through, or made for another kind of error."""
    flags, unknown = _flags(outcomes)
    if most is not None and most != design.k:
        design = sr.designs.Matrix(_cells(design), min(most, design.n))
    found = design.decode(flags, unknown=unknown)
    naive = design.decode(flags, sr.decoders.Comp(), unknown=unknown)
    status, certain, possible = found.status, found.certain, found.possible
    if most is None:
        # The number that a design was sized for is a hope, and clears nobody.
        possible = np.union1d(possible, naive.items)
        if status == "exact" and len(possible) > len(found.items):
            status, certain = "likely", np.intersect1d(certain, naive.certain)
    likely = [] if status == "ambiguous" else np.setdiff1d(found.items, certain).tolist()
    return Verdict(
        status,
        positive=frozenset(certain.tolist()),
        retest=frozenset(np.setdiff1d(possible, certain).tolist()),
        likely=frozenset(likely),
        suspect=frozenset(found.unexplained.tolist()),
        assumed=frozenset(np.setdiff1d(naive.items, possible).tolist()),
    )
