"""The design that is decoded by sum-product."""

import collections

import numpy as np
import pytest

import sparserec as sr
from reference import assert_well_formed, dense, flipped, random_items
from sparserec import _core
from sparserec.designs import SoftPrefix


@pytest.mark.parametrize(
    ("n", "k", "noise", "most"),
    [
        (2**64, 100, 0, 1.38),
        (2**64, 1000, 0, 1.38),
        (2**32, 100, 0, 1.48),
        (2**32, 100, 0.01, 2.0),
        (2**32, 100, 0.05, 2.9),
    ],
)
def test_it_takes_fewer_tests_than_the_default(n, k, noise, most):
    design = SoftPrefix(n, k, noise=noise, delta=0.01)
    assert design.tests <= most * sr.bounds.counting(n, k)
    assert design.tests < sr.design(n, k, noise=noise, delta=0.01).tests
    items = random_items(n, k, 0)
    assert np.array_equal(design.decode(flipped(design, items, noise, 0)).items, items)


@pytest.mark.parametrize(
    ("n", "k", "noise", "most"),
    [
        (1000, 10, 0.01, 230),
        (1000, 10, 0.05, 335),
        (10**4, 100, 0.01, 2900),
        (10**4, 100, 0.05, 4400),
    ],
)
def test_it_is_the_default_under_noise_at_real_sizes(n, k, noise, most):
    design = sr.design(n, k, noise=noise, delta=0.01)
    assert isinstance(design, SoftPrefix)
    assert design.tests <= most


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "k", "noise"),
    [(2**64, 20, 0), (10**9 + 7, 30, 0), (2**32, 1, 0.05), (2**24, 8, 0.02), (1000, 10, 0.05)],
)
def test_failures_are_as_rare_as_promised_and_seldom_likely(n, k, noise):
    trials = 600
    wrong = collections.Counter()
    for seed in range(trials):
        design = SoftPrefix(n, k, noise=noise, delta=0.02, seed=seed)
        run = np.arange(k, dtype="u8")
        kinds = [random_items(n, k, seed), run, run * (n // k), random_items(n, k - 1, seed)]
        items = kinds[seed % len(kinds)]
        found = design.decode(flipped(design, items, noise, seed))
        if not np.array_equal(found.items, items):
            wrong[found.status] += 1
        assert set(found.certain) <= set(items)
    assert wrong.total() <= 0.02 * trials
    assert wrong["exact"] == 0
    assert wrong["likely"] <= (2 if noise else 0)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.03])
def test_every_backend_gives_the_same_answer(noise, backend):
    design = SoftPrefix(2**48, 60, noise=noise, delta=0.05)
    rows = [flipped(design, random_items(2**48, 60 + seed, seed), noise, seed) for seed in range(3)]
    here = design.decode_many(rows)
    _core.set_backend("portable")
    assert here == design.decode_many(rows)


def test_it_is_exact_only_where_every_survivor_is_listed():
    design = SoftPrefix(2**64, 100, delta=0.01)
    few, all_k = (design.decode(design.measure(range(count))) for count in (20, 100))
    assert (few.status, few.certain.tolist()) == ("exact", list(range(20)))
    assert (all_k.status, all_k.items.tolist()) == ("likely", list(range(100)))
    assert all_k.certain.size == 0


def test_a_short_walk_gives_what_the_matrix_gives():
    design = SoftPrefix(3001, 4, delta=0.3)
    stored = sr.designs.Matrix(dense(design), 4)
    for seed in range(40):
        outcomes = design.measure(random_items(3001, seed % 5, seed))
        assert design.decode(outcomes) == stored.decode(outcomes)


@pytest.mark.parametrize("noise", [0, 0.02])
def test_a_few_unknown_tests_do_no_harm(noise):
    design = SoftPrefix(2**40, 50, noise=noise)
    items = random_items(2**40, 50, 0)
    outcomes = flipped(design, items, noise, 1)
    unknown = list(range(0, design.tests, 40))
    outcomes[unknown] ^= True
    found = design.decode(outcomes, unknown=unknown)
    assert_well_formed(design, outcomes, found, unknown)
    assert (found.status, found.items.tolist()) == ("likely", items.tolist())


@pytest.mark.slow
def test_a_failure_is_reported():
    design = SoftPrefix(2**64, 40, delta=0.01)
    assert design.decode(design.measure(range(42))).status == "inconsistent"
    with pytest.raises(sr.CapacityError, match="more defectives"):
        design.decode(design.measure(range(120)))
    with pytest.raises(sr.CapacityError, match="tests are unknown"):
        design.decode(design.measure(range(40)), unknown=range(0, design.tests, 2))
    with pytest.raises(sr.CapacityError, match="its own decoder"):
        design.decode(design.measure(range(60)), sr.decoders.Comp())

    outcomes = design.measure(range(40))
    outcomes[design.column(7)[20]] = False
    assert design.decode(outcomes).status == "inconsistent"


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="noise must be below"):
        SoftPrefix(100, 2, noise=0.5)
    with pytest.raises(ValueError, match="optimize must be one of"):
        sr.design(100, 2, optimize="both")
