"""Every design and decoder against brute force, with noise, declared errors and unknown tests."""

import inspect
import itertools

import numpy as np
import pytest

from reference import assert_well_formed, dense, random_items
from sparserec import decoders, designs

N = 11
WRONG = [
    {name: value for name, value in zip(names, values, strict=True) if value}
    for names in [("noise", "false_positives", "false_negatives")]
    for values in itertools.product([0, 0.04], [0, 1], [0, 1])
]
RULES = [decoders.Comp(), decoders.DefiniteDefectives(), decoders.Scomp()]
CLASSES = [
    found
    for found in map(vars(designs).get, designs.__all__)
    if issubclass(found if inspect.isclass(found) else int, designs.Design)
    and found is not designs.Design
]


def build(cls, wrong):
    """Return a small design, or None if the class does not allow for `wrong`."""
    takes = inspect.signature(cls).parameters
    if not set(wrong) <= set(takes) or (cls is designs.NoisyPrefix and "noise" not in wrong):
        return None
    if cls is designs.Matrix:
        return cls(np.random.default_rng(0).random((9, N)) < 0.3, 2)
    n = 130 if cls is designs.Concatenated else N
    given = {"n": n, "k": 2, "prevalence": 0.02, "delta": 0.05} | wrong
    return cls(**{name: value for name, value in given.items() if name in takes})


class BruteForce:
    def __init__(self, design):
        sizes = range((design.k or N) + 1)
        self.sets = [
            set(s) for size in sizes for s in itertools.combinations(range(design.n), size)
        ]
        matrix = dense(design)
        self.expected = np.array([matrix[:, list(s)].any(axis=1) for s in self.sets])

    def errors(self, outcomes, known):
        """Return each set's count of stray positives, and of dropped ones."""
        strays = ~self.expected & outcomes & known
        dropped = self.expected & ~outcomes & known
        return strays.sum(axis=1), dropped.sum(axis=1)

    def check_fit(self, found, promise, strays, dropped, is_own):
        is_fit = (strays <= promise.false_positives) & (dropped <= promise.false_negatives)
        fits = sorted(
            (strays[at] + dropped[at], len(self.sets[at]), at) for at in np.flatnonzero(is_fit)
        )
        assert (found.status == "inconsistent") == (not fits)
        for _, _, at in fits:
            assert set(found.certain) <= self.sets[at] <= set(found.possible)
        if found.status in ("exact", "likely"):
            assert set(found.items) == self.sets[fits[0][2]]
            assert len(fits) == 1 or (found.status == "likely" and fits[0][:2] < fits[1][:2])
        elif is_own and fits:
            assert len(fits) > 1

    def check_likelihood(self, found, wrong):
        assert found.status != "exact"
        if found.status == "likely":
            best = [self.sets[at] for at in np.flatnonzero(wrong == wrong.min())]
            assert set(found.items) == best[0]
            assert all(len(other) > len(best[0]) and not other > best[0] for other in best[1:])


def cases(design, trials):
    rng = np.random.default_rng(1)
    promise = design.guarantee
    for trial in range(trials):
        truth = random_items(design.n, trial % (min(design.k or N, 2) + 1), trial)
        outcomes = design.measure(truth)
        for value, count in [(False, promise.false_positives), (True, promise.false_negatives)]:
            outcomes[rng.permutation(np.flatnonzero(outcomes == value))[:count]] = not value
        outcomes ^= rng.random(design.tests) < promise.noise
        unknown_share = [0, 0.1, 0.3, 0.6, 1][trial % 5]
        yield set(truth), outcomes, rng.random(design.tests) >= unknown_share


@pytest.mark.slow
@pytest.mark.parametrize("cls", CLASSES, ids=lambda cls: cls.__name__)
def test_no_answer_claims_too_much(cls):
    built = list(filter(None, (build(cls, wrong) for wrong in WRONG)))
    assert built
    for design in built:
        brute = BruteForce(design)
        promise = design.guarantee
        trusted = 0
        accuracy = 1 - promise.noise
        beliefs = decoders.BeliefPropagation(sensitivity=accuracy, specificity=accuracy)
        astray = 0
        for truth, outcomes, known in cases(design, 30):
            unknown = np.flatnonzero(~known).tolist()
            strays, dropped = brute.errors(outcomes, known)
            for decoder in [None, *RULES, beliefs]:
                found = design.decode(outcomes, decoder, unknown=unknown)
                assert_well_formed(design, outcomes, found, unknown)
                if not promise.noise:
                    brute.check_fit(found, promise, strays, dropped, decoder is None)
                else:
                    brute.check_likelihood(found, strays + dropped)
                if decoder is None:
                    if found.status in ("exact", "likely") and set(found.items) == truth:
                        trusted += 1
                    if not set(found.certain) <= truth <= set(found.possible):
                        astray += 1
        assert trusted >= 4
        assert astray <= (2 if promise.noise else 0)
