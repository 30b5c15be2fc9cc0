import numpy as np
import pytest
from scipy.stats import binom

import sparserec as sr
from reference import assert_well_formed, dense, random_items, survivors
from sparserec import designs

TRIALS = 400

SETS = {
    "random": lambda n, k, seed: random_items(n, k, seed),
    "consecutive": lambda n, k, seed: np.arange(k),
    "strided": lambda n, k, seed: np.arange(k) * 64,
}


def assert_rare(failures, delta, trials=TRIALS):
    assert failures <= binom.isf(1e-4, trials, delta)


def flipped(outcomes, noise, seed):
    return outcomes ^ (np.random.default_rng(seed).random(len(outcomes)) < noise)


@pytest.mark.parametrize("pattern", SETS)
@pytest.mark.parametrize(
    "build",
    [
        lambda seed: designs.Bernoulli(1000, 8, delta=0.05, seed=seed),
        lambda seed: designs.ConstantColumn(1000, 8, delta=0.05, seed=seed),
        lambda seed: designs.ConstantColumn(1000, 8, delta=0.05, max_splits=3, seed=seed),
        lambda seed: designs.Isolation(2**40, 8, fraction=1, delta=0.05, seed=seed),
    ],
)
def test_failures_are_as_rare_as_promised(build, pattern):
    failures = 0
    for seed in range(TRIALS):
        design = build(seed)
        items = SETS[pattern](design.n, design.k, seed)
        found = design.decode(design.measure(items))
        is_right = np.array_equal(found.items, items)
        assert is_right or found.status != "exact"
        # The bound is on any survivor that is not defective, so hold it to that.
        if not (is_right and np.array_equal(found.possible, items)):
            failures += 1
    assert design.guarantee == "for-each"
    assert_rare(failures, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    "build",
    [
        lambda seed: designs.ConstantColumn(500, 4, noise=0.05, delta=0.05, seed=seed),
        lambda seed: designs.KautzSingleton(500, 4, noise=0.05, delta=0.05),
        lambda seed: designs.Individual(30, 4, noise=0.05, delta=0.05),
    ],
)
def test_random_flips_are_survived_and_never_called_exact(build):
    failures = 0
    for seed in range(TRIALS):
        design = build(seed)
        items = random_items(design.n, design.k, seed)
        outcomes = flipped(design.measure(items), 0.05, seed)
        found = design.decode(outcomes)
        assert_well_formed(design, outcomes, found)
        assert found.status != "exact"
        if not np.array_equal(found.items, items):
            failures += 1
    assert_rare(failures, 0.05)


def test_far_more_flips_than_declared_are_reported():
    design = designs.KautzSingleton(500, 4, noise=0.01)
    assert design.decode(flipped(design.measure([1, 2]), 0.2, 0)).status == "inconsistent"


def test_a_constant_column_design_holds_against_aimed_errors():
    failures = 0
    for seed in range(100):
        design = designs.ConstantColumn(
            400, 4, false_positives=2, false_negatives=2, delta=0.05, seed=seed
        )
        matrix = dense(design)
        items = random_items(400, 4, seed)
        outcomes = design.measure(items)
        missed = (matrix & ~outcomes[:, None]).sum(axis=0)
        missed[items] = design.tests
        dropped = design.column(items[0])[:2]
        outcomes[np.flatnonzero(matrix[:, missed.argmin()] & ~outcomes)[:2]] = True
        outcomes[dropped] = False
        if not np.array_equal(design.decode(outcomes).items, items):
            failures += 1
    assert_rare(failures, 0.05, 100)


@pytest.mark.parametrize("n", [1, 7, 1023, 2500])
def test_the_vectorised_scan_is_the_naive_decoder(backend, n):
    design = designs.ConstantColumn(n, min(n, 5), tests=40, seed=3)
    matrix = dense(design)
    outcomes = design.measure(random_items(n, 5, 0))
    assert len(set(matrix.sum(axis=0))) == 1
    assert np.array_equal(
        design.decode(outcomes, sr.decoders.Comp()).items, survivors(matrix, outcomes)
    )


def test_a_constant_column_list_is_short_for_every_set():
    design = designs.ConstantColumn(120, 2, guarantee="list")
    assert (design.guarantee.kind, design.guarantee.list_size) == ("list", 4)
    assert designs.check_list_disjunct(design, list_size=4)


def test_bernoulli_cells_have_the_stated_chance_and_no_item_is_left_out():
    matrix = dense(designs.Bernoulli(2000, 9, tests=200))
    assert abs(matrix.mean() - 0.1) < 0.002
    assert 0.8 < matrix.sum(axis=0).var() / (200 * 0.1 * 0.9) < 1.2
    assert dense(designs.Bernoulli(2000, 50, tests=5)).any(axis=0).all()


@pytest.mark.parametrize("build", [designs.Bernoulli, designs.ConstantColumn])
def test_fewer_tests_weaken_the_guarantee(build):
    enough = build(10_000, 10).tests
    assert build(10_000, 10, tests=enough).guarantee.delta == 1e-3
    assert 1e-3 < build(10_000, 10, tests=enough * 3 // 4).guarantee.delta < 1
    assert build(10_000, 10, tests=enough // 4).guarantee == "none"


@pytest.mark.parametrize("n", [5000, 2**64])
def test_isolation_finds_its_share_and_no_false_item(n):
    failures = 0
    partial = 0
    for seed in range(100):
        design = designs.Isolation(n, 40, fraction=0.6, delta=0.2, seed=seed)
        items = random_items(n, 40, seed)
        outcomes = design.measure(items)
        found = design.decode(outcomes)
        assert_well_formed(design, outcomes, found)
        assert set(found.certain) <= set(items)
        assert np.array_equal(found.items, items) or found.status != "exact"
        if len(found.certain) < 0.6 * len(items):
            failures += 1
        if len(found.items) < len(items):
            partial += 1
    assert design.guarantee == "approximate"
    assert n < 2**64 or partial > 0
    assert_rare(failures, 0.2, 100)


@pytest.mark.parametrize(
    "options", [{}, {"max_pool_size": 40}, {"false_positives": 1, "false_negatives": 1}]
)
def test_blocks_recover_independent_defectives(options):
    design = designs.Blocks(50_001, 0.0004, delta=0.05, **options)
    failures = 0
    assert design.parameters["blocks"] > 1
    assert design.tests < design.n / 4
    assert design.guarantee.delta <= 0.05
    for seed in range(200):
        random = np.random.default_rng(seed)
        items = np.flatnonzero(random.random(design.n) < 0.0004)
        outcomes = design.measure(items)
        outcomes[random.integers(design.tests)] ^= "false_positives" in options
        found = design.decode(outcomes)
        is_right = np.array_equal(found.items, items)
        assert is_right or found.status != "exact"
        if not (is_right and found.status == "exact"):
            failures += 1
    assert_rare(failures, design.guarantee.delta, 200)


def test_a_block_with_too_many_defectives_is_reported():
    design = designs.Blocks(50_000, 0.0004)
    items = np.arange(design.parameters["block_defectives"] + 1)
    assert design.decode(design.measure(items)).status == "inconsistent"
