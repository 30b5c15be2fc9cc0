"""From the pools' outcomes to a call for each sample.

An answer fits if it needs no more wrong pools than are allowed for. A sample is negative if no such
answer has it, and positive if every one has. When none fits, the same goes for the near-best
answers, and no negative is given without a warning.
"""

import contextlib
import dataclasses

import numpy as np

import sparserec as sr
from sparserec._cli.lab.calling import slips
from sparserec._cli.lab.calling.evidence import Evidence, Explanation, TooHardError
from sparserec._cli.lab.model.named import MOST_CELLS, NamedDesign

# A stray positive counts as two dropouts, and near-best is within one dropout of the best.
STRAY = 2
SLACK = 1
# A run whose best answer costs more than this past the errors allowed has failed.
_MOST_COST = 8
# Counting the positives settles only a word of the status, so it gets few steps.
_COUNTING_STEPS = 100_000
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
        fewest: There are at least this many positives.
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
    fewest: int = 0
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
    is_plain = not promise.noise and promise.false_positives == promise.false_negatives
    if design.n > _MOST_SAMPLES or (errors is None and not is_plain):
        if errors is not None:
            raise ValueError(f"--errors takes a design of at most {_MOST_SAMPLES:,} samples")
        return _by_own_decoder(design, outcomes, most)
    errors = promise.false_negatives if errors is None else errors
    evidence = Evidence(plan.columns, outcomes)
    try:
        if fits := list(evidence.explanations(errors, 1)):
            verdict = _fitting(evidence, fits, errors, most, design.k)
        else:
            verdict = _nearest(plan, outcomes, evidence, errors)
    except TooHardError:
        verdict = Verdict("inconsistent", retest=frozenset(range(design.n)))
    return _with_lone(verdict, plan, evidence)


def _fitting(
    evidence: Evidence, fits: list[Explanation], errors: int, most: int | None, planned: int | None
) -> Verdict:
    possible, positive = evidence.possible(fits, errors), evidence.needed(fits[0], errors, 1)
    assumed, limited = set[int](), []
    if most is not None:
        # A limit that cannot be gone through spares nobody.
        with contextlib.suppress(TooHardError):
            limited = list(evidence.explanations(errors, 1, most=most))
    if limited:
        assumed = possible - evidence.possible(limited, errors, most)
        possible, fits = possible - assumed, limited
        positive = set(frozenset.intersection(*(fit.samples for fit in limited)))
    fewest, smallest = len(positive), [frozenset(positive)]
    if possible != positive:
        fewest, smallest = _smallest(evidence, errors, fewest)
    if fewest > (most or planned or fewest):
        # One stray pool would be enough to make up a positive more than there should be.
        positive = {
            item
            for item in positive
            if len(evidence.alone_in(item)) >= min(2, len(evidence.behind[item]))
        }
    retest = frozenset(possible - positive)
    likely = smallest[0] & retest if len(smallest) == 1 else frozenset()
    status = "exact" if not retest else "likely" if len(smallest) == 1 <= fewest else "ambiguous"
    return Verdict(
        status, frozenset(positive), retest, likely, _wrong(fits), frozenset(assumed), fewest=fewest
    )


def _smallest(evidence: Evidence, errors: int, size: int) -> tuple[int, list[frozenset[int]]]:
    """Return a bound on the positives, and the one smallest answer or two, if they are found."""
    evidence.steps, found = _COUNTING_STEPS, list[frozenset[int]]()
    try:
        while True:
            for fit in evidence.explanations(errors, 1, most=size):
                found += [fit.samples] * (fit.samples not in found)
                if len(found) == 2:
                    break
            if found:
                return size, found
            size += 1
    except TooHardError:
        return size, []


def _best(found: list[Explanation]) -> list[Explanation]:
    least = min(explanation.cost for explanation in found)
    return [explanation for explanation in found if explanation.cost == least]


def _wrong(found: list[Explanation]) -> frozenset[int]:
    return frozenset(pool for best in _best(found) for pool in best.dropouts | best.strays)


def _nearest(
    plan: NamedDesign, outcomes: list[bool | None], evidence: Evidence, errors: int
) -> Verdict:
    budgets = range(errors + 1, STRAY * errors + _MOST_COST + 1)
    least = next((b for b in budgets if any(True for _ in evidence.explanations(b, STRAY))), None)
    if least is None:
        raise TooHardError
    near = list(evidence.explanations(least + SLACK, STRAY))
    # Nothing points to a sample that has no positive pool.
    possible = {
        item
        for item in evidence.possible(near, least + SLACK)
        if evidence.behind[item] or len(evidence.against[item]) <= errors
    }
    possible.update(item for pool in evidence.unexplained for item in evidence.likeliest(pool))
    needed = evidence.needed(near[0], least + SLACK, STRAY)
    positive = {item for item in needed if not evidence.against[item]}
    fitting = []
    for slip, moved in slips.readings(plan, outcomes):
        other = Evidence(plan.columns, moved)
        if other.members and not other.unexplained:
            fitting.append(slip)
            left = {item for item, against in enumerate(other.against) if not against}
            possible, positive = possible | left, positive & left
    best = _best(near)
    likely = (best[0].samples | needed) - positive if len(best) == 1 else frozenset()
    retest = frozenset(possible - positive)
    return Verdict(
        "inconsistent", frozenset(positive), retest, likely, _wrong(near), slips=tuple(fitting)
    )


def _with_lone(verdict: Verdict, plan: NamedDesign, evidence: Evidence) -> Verdict:
    called = verdict.positive | verdict.retest | verdict.assumed | verdict.singly.keys()
    lone = (i for i, pools in enumerate(plan.columns) if len(evidence.against[i]) == 1 < len(pools))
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
        retest.update(evidence.likeliest(pool, untested))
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
    flags = [bool(outcome) for outcome in outcomes]
    unknown = [pool for pool, outcome in enumerate(outcomes) if outcome is None]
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
