"""The calls against every set of samples."""

import collections
import itertools
import random

import numpy as np
import pytest

import sparserec as sr
from sparserec.lab._calling.verdict import Caller
from sparserec.lab._model import named
from sparserec.lab._results.run import DOUBTFUL, LEANING, NEGATIVE, POSITIVE, UNKNOWN

CODES = {False: NEGATIVE, True: POSITIVE, None: UNKNOWN}


def reach(plan, outcomes, most, errors):
    return Caller(plan, errors, most).reach(bytes(map(CODES.get, outcomes)))


def random_run(seed):
    rng = np.random.default_rng(seed)
    cells = rng.random((rng.integers(3, 9), rng.integers(2, 8))) < 0.4
    hot = cells[:, rng.random(cells.shape[1]) < 0.25].any(axis=1)
    draws = rng.random(len(cells))
    outcomes = [None if d < 0.1 else bool(h != (d > 0.85)) for h, d in zip(hot, draws, strict=True)]
    return cells, named.from_matrix(cells, None, None), outcomes


def every_set(cells, outcomes):
    """Yield each set of samples, with its dropouts and its strays."""
    for flags in itertools.product([False, True], repeat=cells.shape[1]):
        pairs = list(zip(cells[:, list(flags)].any(axis=1).tolist(), outcomes, strict=True))
        yield (
            set(np.flatnonzero(flags).tolist()),
            pairs.count((True, False)),
            pairs.count((False, True)),
        )


@pytest.mark.parametrize("errors", [0, 1, 2])
@pytest.mark.parametrize("most", [None, 1, 2])
def test_calls_are_those_of_every_answer_that_fits(errors, most):
    seen = collections.Counter()
    for seed in range(150):
        cells, plan, outcomes = random_run(seed)
        fits = [s for s, drops, strays in every_set(cells, outcomes) if drops + strays <= errors]
        found = reach(plan, outcomes, most, errors)
        assert (found.status == "inconsistent") == (not fits)
        if not fits:
            continue
        within = [fit for fit in fits if most is None or len(fit) <= most]
        assert found.positive | found.retest == set.union(*(within or fits))
        assert found.positive | found.retest | found.assumed == set.union(*fits)
        assert found.excess == (None if within else min(map(len, fits)))
        if within:
            assert found.positive == set.intersection(*within)
        assert found.positive <= set.intersection(*(within or fits))
        seen[found.status] += 1
    assert min(seen["exact"], seen["ambiguous"]) > 2


def test_when_none_fits_calls_are_those_of_the_near_best_answers(monkeypatch):
    monkeypatch.setattr(Caller, "slips", {})
    runs = 0
    for seed in range(600):
        cells, plan, outcomes = random_run(seed)
        costs = [(s, drops + 2 * strays) for s, drops, strays in every_set(cells, outcomes)]
        if not 0 < (least := min(cost for _, cost in costs)) <= 8:
            continue
        near = [s for s, cost in costs if cost <= least + 1]
        against = cells[[outcome is False for outcome in outcomes]].sum(axis=0)
        behind = cells[[outcome is True for outcome in outcomes]].sum(axis=0)
        expected = {item for item in set.union(*near) if behind[item] or not against[item]}
        for members in (np.flatnonzero(row) for row, o in zip(cells, outcomes, strict=True) if o):
            if len(members) and against[members].min():
                expected |= set(members[against[members] == against[members].min()].tolist())
        found = reach(plan, outcomes, None, 0)
        assert found.positive | found.retest == expected
        assert found.positive == {item for item in set.intersection(*near) if not against[item]}
        runs += 1
    assert runs > 150


def test_a_run_that_is_too_hard_clears_nobody():
    design = sr.design(384, 9, guarantee="for-all")
    plan = named.NamedDesign(design, None, named.numbered(design.tests))
    rng = random.Random(0)
    found = reach(plan, [rng.random() < 0.3 for _ in plan.pools], None, None)
    assert (found.status, len(found.retest)) == ("inconsistent", 384)


def test_a_doubtful_pool_is_read_either_way():
    kinds = collections.Counter()
    for seed in range(400):
        _, plan, outcomes = random_run(seed)
        rng = random.Random(seed)
        errors = rng.choice([0, 0, 1])
        codes = [
            rng.choice([DOUBTFUL, LEANING]) if rng.random() < 0.3 else CODES[o] for o in outcomes
        ]
        caller = Caller(plan, errors)
        found = caller.reach(bytes(codes))
        read = {
            code: caller.reach(bytes(code if own >= DOUBTFUL else own for own in codes))
            for code in CODES.values()
        }
        kept = found.positive | found.retest
        assert kept >= set().union(*(own.positive | own.retest for own in read.values()))
        if LEANING not in codes:
            assert kept == set().union(*(own.positive | own.retest for own in read.values()))
            assert found.positive == set.intersection(*(own.positive for own in read.values()))
        assert found.status != "exact" or not found.retest
        # No mixed reading that fits has a sample that is cleared.
        doubtful = [pool for pool, code in enumerate(codes) if code >= DOUBTFUL]
        for bits in itertools.product([0, 1], repeat=len(doubtful)):
            mixed = caller.reach(
                bytes((dict(enumerate(codes)) | dict(zip(doubtful, bits, strict=True))).values())
            )
            if mixed.status != "inconsistent":
                assert found.positive <= mixed.positive <= mixed.positive | mixed.retest <= kept
                kinds["fits"] += 1
        if kept > read[UNKNOWN].positive | read[UNKNOWN].retest:
            kinds["more"] += 1
    assert kinds["fits"] > 400
    assert kinds["more"] > 20


def test_single_tests_end_with_every_signal_explained_or_searched():
    for seed in range(300):
        cells, plan, outcomes = random_run(seed)
        rng = random.Random(seed)
        truth = {item for item in range(plan.design.n) if rng.random() < 0.25}
        codes = bytes(DOUBTFUL if rng.random() < 0.15 else CODES[o] for o in outcomes)
        found = Caller(plan, 0).reach(codes, is_contaminated=True)
        assert not found.positive
        found = found.retested([])
        while found.retest:
            assert found.retest.isdisjoint(found.singly)
            found = found.retested([(item, item in truth) for item in found.retest])
        assert found.positive == truth & found.singly.keys()
        for members, code in zip(cells, codes, strict=True):
            own = set(np.flatnonzero(members).tolist())
            assert code in (NEGATIVE, UNKNOWN) or own & found.positive or own <= found.singly.keys()


def test_one_positive_with_two_dropouts_is_always_retested():
    plan = sr.lab.plan(96, positives=2)
    for item, name in enumerate(plan.samples):
        pools = [pool for pool, samples in plan.pools.items() if name in samples]
        kept = random.Random(item).sample(pools, len(pools) - 2)
        assert name in sr.lab.call(plan, {pool: pool in kept for pool in plan.pools}).retest
