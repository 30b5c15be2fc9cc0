"""Outcomes that are flipped at random."""

import numpy as np
import pytest

import sparserec as sr
from reference import assert_well_formed, random_items
from sparserec import designs


def flipped(design, items, noise, seed):
    return design.measure(items) ^ (np.random.default_rng(seed).random(design.tests) < noise)


def some_set(n, size, trial):
    """Random sets, runs of consecutive items, and items that share their low bits, in turn."""
    if trial % 3 == 0:
        return random_items(n, size, trial)
    step = 1 if trial % 3 == 1 else n // max(size, 1)
    return np.array([step * i for i in range(size)], dtype=np.uint64)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "k", "size", "noise", "trials"),
    [
        (2**32, 30, 30, 0.05, 100),
        (2**64, 8, 8, 0.01, 100),
        (2**64, 100, 100, 0.05, 100),
        (10**6, 20, 7, 0.1, 100),
        (2**24, 1, 1, 0.25, 200),
        (2**20, 5, 0, 0.05, 100),
        (384, 6, 6, 0.03, 400),
        (40, 20, 20, 0.001, 200),
    ],
)
def test_failures_are_rarer_than_delta(n, k, size, noise, trials):
    delta = 0.03
    failures = 0
    wrongly_certain = 0
    for trial in range(trials):
        design = designs.NoisyPrefix(n, k, noise=noise, delta=delta, seed=trial)
        items = some_set(n, size, trial)
        outcomes = flipped(design, items, noise, trial)
        found = design.decode(outcomes)
        assert_well_formed(design, outcomes, found)
        assert found.status != "exact"
        if not (np.array_equal(found.items, items) and found.status == "likely"):
            failures += 1
        if not set(found.certain) <= set(items):
            wrongly_certain += 1
    assert wrongly_certain <= failures <= delta * trials


def test_every_backend_gives_one_answer(backend):
    design = designs.NoisyPrefix(2**64, 37, noise=0.05)
    items = random_items(2**64, 37, 0)
    outcomes = flipped(design, items, 0.05, 0)
    found = design.decode(outcomes)
    assert len(found.certain) >= 30
    assert np.array_equal(found.items, items)
    assert np.array_equal(found.possible, items)
    assert np.array_equal(found.unexplained, np.flatnonzero(outcomes != design.measure(items)))


def test_clean_outcomes_are_still_only_likely():
    design = designs.NoisyPrefix(2**32, 4, noise=0.01)
    found = design.decode(design.measure([1, 2, 3, 4]))
    assert (found.status, found.items.tolist()) == ("likely", [1, 2, 3, 4])


def test_outcomes_past_the_promise_are_inconsistent():
    design = designs.NoisyPrefix(2**32, 20, noise=0.02)
    for outcomes in (
        flipped(design, random_items(2**32, 21, 0), 0.02, 0),
        flipped(design, random_items(2**32, 200, 0), 0.02, 0),
        flipped(design, random_items(2**32, 20, 0), 0.1, 0),
        flipped(design, [], 0.5, 0),
        np.ones(design.tests, dtype=bool),
    ):
        found = design.decode(outcomes)
        assert_well_formed(design, outcomes, found)
        assert found.status == "inconsistent"


def test_a_defective_that_cannot_be_told_from_a_neighbour_is_not_certain():
    design = designs.NoisyPrefix(1000, 1, noise=0.02)
    item = 123
    outcomes = design.measure([item])
    differing = np.flatnonzero(outcomes != design.measure([456]))
    outcomes[differing[::2]] ^= True
    found = design.decode(outcomes)
    assert found.certain.size == 0
    assert found.status != "likely"


def test_unknown_outcomes():
    design = designs.NoisyPrefix(2**32, 10, noise=0.02)
    items = random_items(2**32, 10, 1)
    outcomes = flipped(design, items, 0.02, 1)
    some = np.arange(0, design.tests, 25)
    outcomes[some] = False
    found = design.decode(outcomes, unknown=some)
    assert_well_formed(design, outcomes, found, some)
    assert (found.status, found.items.tolist()) == ("likely", items.tolist())
    assert design.decode(outcomes, unknown=np.arange(design.tests)).status == "ambiguous"


@pytest.mark.parametrize("cls", [designs.NoisyPrefix, designs.TolerantPrefix, designs.Disjunct])
def test_aimed_errors_on_top_of_noise(cls):
    design = cls(2**40, 6, noise=0.02, false_positives=4, false_negatives=4)
    for trial in range(12):
        items = random_items(design.n, 6, trial)
        outcomes = flipped(design, items, 0.02, trial)
        own = design.column(int(items[0]))
        others = design.measure(items[1:])
        own = np.roll(own, -len(own) * trial // 12)
        outcomes[own[outcomes[own] & ~others[own]][:4]] = False
        near = design.column(int(items[0]) ^ 1)[::-1]
        outcomes[near[~outcomes[near]][:4]] = True
        found = design.decode(outcomes)
        assert (found.status, found.items.tolist()) == ("likely", items.tolist())


@pytest.mark.parametrize("guarantee", ["for-all", "list"])
def test_a_set_chosen_with_the_design_in_sight_outlives_noise(guarantee):
    design = sr.design(2**64, 4, guarantee=guarantee, noise=0.05)
    items = sr.adversaries.Greedy(victims=2, candidates=2**11).attack(design, seed=0).items
    for trial in range(10):
        found = design.decode(flipped(design, items, 0.05, trial))
        assert found.status == "likely"
        assert set(items) <= set(found.possible)
        assert len(found.possible) <= (design.guarantee.list_size or len(items))
