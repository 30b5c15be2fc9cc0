import math

import numpy as np
import pytest
import scipy.stats

import sparserec as sr
from sparserec import bounds


@pytest.mark.parametrize(("n", "k"), [(1, 1), (10, 0), (48, 2), (10**5, 10**5 - 3), (2**64, 1000)])
def test_counting_is_the_log_of_a_binomial(n, k):
    assert bounds.counting(n, k) == pytest.approx(math.log2(math.comb(n, k)), abs=1e-6)


def test_entropy():
    assert bounds.entropy(1000, 0.02) == pytest.approx(
        1000 * scipy.stats.entropy([0.02, 0.98], base=2)
    )
    assert bounds.entropy(10, 0.5, noise=0.11) == pytest.approx(20, rel=1e-3)
    assert bounds.entropy(10, 0) == 0


def test_no_disjunct_design_beats_the_lower_bound():
    for n in (5, 48, 384, 10_000):
        assert bounds.disjunct(n, 1) == sr.design(n, 1, guarantee="for-all").tests
        for k in (2, 3, 5):
            assert min(n, 2 * k) <= bounds.disjunct(n, k) <= sr.designs.KautzSingleton(n, k).tests
    assert bounds.counting(2**64, 1000) < bounds.disjunct(2**64, 1000) / 10


@pytest.mark.parametrize("arity", [2, 3])
def test_catalan_trees_follow_their_recurrence(arity):
    counts = np.array([1])
    for nodes in range(1, 9):
        forests = np.polynomial.polynomial.polypow(counts, arity)
        counts = np.append(counts, forests[nodes - 1])
        assert bounds.catalan_trees(nodes, arity=arity) == counts[-1]


def test_the_catalan_budget_bounds_a_branching_process():
    n = 2**20
    k = 4
    delta = 0.05
    budget = bounds.catalan_budget(n, k, delta=delta)
    rng = np.random.default_rng(0)
    tested = np.full(20_000, 8 + k * 18)
    total = 0
    while tested.any():
        alive = rng.binomial(tested, 1 / 3)
        tested = 2 * alive
        total = total + alive
    assert delta / 10 < np.mean(total >= budget) <= delta
    assert bounds.catalan_budget(n, k, delta=delta, for_all=True) > 2 * budget
    with pytest.raises(ValueError, match="buckets"):
        bounds.catalan_budget(n, k, buckets=2 * k)


def test_a_message_is_at_most_as_harmful_as_that_much_information():
    assert bounds.leak_failure(1e-9, 10) == pytest.approx(1024e-9)
    assert bounds.leak_failure(0.5, 3) == 1
    alpha = bounds.informed_failure(1e-30, 10)
    assert alpha * math.log2(alpha / 1e-30) == pytest.approx(10.53, abs=0.01)
    assert bounds.leak_failure(1e-30, 10) < alpha < 0.12
