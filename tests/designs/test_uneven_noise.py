"""Designs for tests that drop out and stray at different rates."""

import collections

import numpy as np
import pytest

import sparserec as sr
from reference import assert_well_formed, random_items


def read(design, items, sensitivity, specificity, seed):
    draws = np.random.default_rng(seed).random(design.tests)
    return np.where(design.measure(items), draws < sensitivity, draws >= specificity)


@pytest.mark.parametrize(("sensitivity", "specificity"), [(0.9, 0.999), (0.999, 0.9)])
def test_knowing_both_rates_saves_tests(sensitivity, specificity):
    design = sr.design(1000, 10, sensitivity=sensitivity, specificity=specificity, delta=0.01)
    assert design.tests <= 280
    assert sr.design(1000, 10, noise=0.1, delta=0.01).tests == 476
    promise = design.guarantee
    assert (promise.sensitivity, promise.specificity) == (sensitivity, specificity)
    assert f"sensitivity {sensitivity} and specificity {specificity}" in str(promise)


@pytest.mark.parametrize("n", [96, 10**5, 2**64])
def test_equal_rates_are_noise(n):
    assert sr.design(n, 3, sensitivity=0.95, specificity=0.95) == sr.design(n, 3, noise=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("rates", [(0.9, 0.999), (0.999, 0.9), (0.8, 1), (1, 0.8)], ids=str)
@pytest.mark.parametrize(
    ("n", "k", "options"),
    [
        (30, 6, {}),
        (1000, 10, {}),
        (500, 3, {"max_pool_size": 40}),
        (2000, 2, {"guarantee": "for-all"}),
        (2**64, 5, {}),
        (2**40, 5, {"optimize": "tests"}),
    ],
    ids=str,
)
def test_failures_are_as_rare_as_promised(n, k, options, rates):
    accuracy = {"sensitivity": rates[0], "specificity": rates[1]}
    trials = 200
    wrong = collections.Counter()
    for seed in range(trials):
        design = sr.design(n, k, delta=0.02, seed=seed, **accuracy, **options)
        run = np.arange(k, dtype=np.uint64)
        kinds = [random_items(n, k, seed), run, run * (n // k), random_items(n, k // 2, seed)]
        items = kinds[seed % len(kinds)]
        outcomes = read(design, items, *rates, seed)
        found = design.decode(outcomes)
        assert_well_formed(design, outcomes, found)
        assert found.status != "exact"
        if not np.array_equal(found.items, items):
            wrong[found.status] += 1
    assert wrong.total() <= 0.03 * trials
    assert wrong["likely"] <= 1


def test_errors_of_the_kind_that_was_ruled_out_are_reported():
    design = sr.design(1000, 10, sensitivity=0.9, specificity=0.9999, delta=0.01)
    assert design.decode(read(design, [1, 2, 3], 1, 0.9, 0)).status == "inconsistent"


@pytest.mark.parametrize("n", [3, 48, 5000, 2**32])
@pytest.mark.parametrize("rates", [(0.999, 0.9), (0.99, 0.99)])
def test_of_one_item_too_many_none_is_certain(n, rates):
    design = sr.design(n, 2, sensitivity=rates[0], specificity=rates[1], delta=0.1)
    found = design.decode(design.measure([0, 1, 2]))
    assert found.status != "likely"
    assert len(found.certain) == 0


class Recorder(sr.decoders.Decoder):
    def __init__(self):
        self.runs = []

    def decode(self, design, outcomes, unknown):
        self.runs.append(outcomes)
        return []


def test_a_simulation_flips_each_kind_at_its_own_rate():
    design = sr.designs.Matrix(np.eye(200), 100)
    first_half = sr.adversaries.Oblivious(range(100))
    recorder = Recorder()
    sr.adversaries.simulate(
        design, first_half, trials=200, sensitivity=0.8, specificity=0.99, decoder=recorder
    )
    runs = np.array(recorder.runs)
    assert runs[:, :100].mean() == pytest.approx(0.8, abs=0.01)
    assert runs[:, 100:].mean() == pytest.approx(0.01, abs=0.003)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sensitivity": 0.9, "noise": 0.1}, "not both"),
        ({"sensitivity": 0.5, "specificity": 0.5}, "above 1"),
        ({"specificity": 99}, "specificity"),
    ],
)
def test_bad_rates_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        sr.design(1000, 10, **options)
    with pytest.raises(ValueError, match=message):
        sr.adversaries.simulate(sr.design(1000, 10), **options)
