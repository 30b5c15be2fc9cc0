"""A noiseless design still answers when one pool is a stray positive or drops out."""

import numpy as np
import pytest

import sparserec as sr
from reference import assert_well_formed, dense, fitting_sets, random_items

DESIGNS = {
    "prefix at 2**64": lambda: sr.designs.Prefix(2**64, 50),
    "prefix, k = 3": lambda: sr.designs.Prefix(10**9, 3),
    "Kautz-Singleton": lambda: sr.designs.KautzSingleton(2000, 4),
    "random matrix": lambda: sr.designs.Matrix(
        np.random.default_rng(0).random((150, 900)) < 0.12, 6
    ),
}


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("wrong_reading", [True, False], ids=["stray", "dropped"])
def test_the_true_items_stay_in_the_answer(name, wrong_reading):
    design = DESIGNS[name]()
    rng = np.random.default_rng(1)
    trials = 60
    pinpointed = 0
    for trial in range(trials):
        items = random_items(design.n, design.k - trial % 2, trial)
        outcomes = design.measure(items)
        test = rng.choice(np.flatnonzero(outcomes != wrong_reading))
        outcomes[test] = wrong_reading
        found = design.decode(outcomes)
        assert_well_formed(design, outcomes, found)
        assert set(items) <= set(found.possible)
        assert {item for item in items if test not in design.column(item)} <= set(found.items)
        if found.status == "inconsistent":
            assert set(found.certain) <= set(items)
            pinpointed += np.array_equal(found.items, items) and found.unexplained.tolist() == [
                test
            ]
    assert pinpointed >= 0.85 * trials


@pytest.mark.slow
def test_possible_holds_every_set_that_one_wrong_pool_explains():
    rng = np.random.default_rng(2)
    checked = 0
    for _ in range(300):
        matrix = rng.random((9, 9)) < 0.35
        design = sr.designs.Matrix(matrix, 2)
        outcomes = rng.random(9) < 0.55
        found = design.decode(outcomes)
        if found.status == "inconsistent":
            for test in range(9):
                for fit in fitting_sets(dense(design), outcomes ^ (np.arange(9) == test), 2):
                    assert fit <= set(found.possible)
                    assert set(found.certain) <= fit
                    checked += 1
    assert checked > 100
