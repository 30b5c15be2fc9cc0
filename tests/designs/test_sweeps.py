"""Designs whose size is given, and what their guarantees then say."""

import numpy as np
import pytest
from scipy.stats import binom

import sparserec as sr
from reference import dense
from sparserec.designs import Bernoulli, Prefix


def failures(make, trials):
    return trials - sr.adversaries.simulate(make, trials=trials).successes


@pytest.mark.parametrize("density", [0.01, 0.07, 0.5])
def test_bernoulli_has_the_density_asked_for(density):
    cells = dense(Bernoulli(500, 10, tests=600, density=density))
    assert cells.mean() == pytest.approx(density, rel=0.05)


@pytest.mark.parametrize("density", [0.03, 0.3])
def test_another_density_takes_more_tests_and_keeps_its_promise(density):
    def make(seed):
        return Bernoulli(300, 5, delta=0.05, density=density, seed=seed)

    assert make(0).tests > Bernoulli(300, 5, delta=0.05).tests
    assert failures(make, 300) <= 0.05 * 300


def test_the_usual_density_gives_the_usual_design():
    assert Bernoulli(500, 9, density=0.1) == Bernoulli(500, 9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "k", "least"), [(500, 10, 0.5), (10**6, 3, 0.62), (2**32, 20, 0.62), (2**64, 5, 0.62)]
)
def test_a_prefix_design_of_any_size_keeps_what_it_promises(n, k, least):
    usual = Prefix(n, k).tests
    kinds = set()
    for share in (least, 0.7, 0.8, 0.85, 0.9, 0.95, 1, 2):
        tests = int(share * usual)
        design = Prefix(n, k, tests=tests)
        promise = design.guarantee
        kinds.add(promise.kind)
        assert 0.75 * tests <= design.tests <= tests
        assert sr.from_bytes(design.to_bytes()).guarantee == promise
        if promise.kind != "none":
            count = failures(lambda seed, t=tests: Prefix(n, k, tests=t, seed=seed), 400)
            assert count <= binom.isf(1e-3, 400, promise.delta)
    assert kinds == {"none", "for-each"}
    assert promise.delta == 1e-3


def test_a_promise_of_nothing_may_always_fail():
    assert Bernoulli(500, 10, tests=20).guarantee.delta == 1
    assert Prefix(2**32, 20, tests=700).guarantee.delta == 1


def test_an_answer_that_fits_is_never_inconsistent():
    for seed in range(5, 25):
        design = Bernoulli(5000, 10, tests=233, density=2 / 11, seed=seed)
        found = design.decode(design.measure(range(10)))
        assert (found.status == "inconsistent") == (len(found.items) > 10)


def test_too_few_tests_never_give_a_wrong_exact_answer():
    rng = np.random.default_rng(0)
    for tests in range(60, 200, 10):
        design = Prefix(500, 10, tests=tests, seed=tests)
        items = np.sort(rng.choice(500, 10, replace=False))
        found = design.decode(design.measure(items))
        assert set(found.certain) <= set(items) <= set(found.possible)
        assert found.status != "exact" or np.array_equal(found.items, items)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Bernoulli(500, 10, density=1), "density"),
        (lambda: Bernoulli(500, 10, density=0), "density"),
        (lambda: Prefix(2**64, 100, tests=500), "at least"),
        (lambda: Prefix(500, 10, tests=500, hashing="polynomial"), "mixer"),
    ],
)
def test_bad_sizes_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
