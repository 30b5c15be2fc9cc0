import itertools

import numpy as np
import pytest

from sparserec import designs


def cells_of(design):
    cells = np.zeros((design.tests, design.n), dtype=np.float32)
    for item in range(design.n):
        cells[design.column(item), item] = 1
    return cells


def count_tests(design, defective):
    """Return the tests of both stages for each row of defectives."""
    cells = cells_of(design)
    cleared = ((defective @ cells.T == 0) @ cells) > 0
    return design.tests + (~cleared).sum(axis=1)


@pytest.mark.parametrize("n", [1, 2, 7, 13, 14])
@pytest.mark.parametrize(("prevalence", "cap"), [(0.05, None), (0.1, 4), (0.01, 5), (0.6, None)])
def test_the_mean_is_that_over_every_set(n, prevalence, cap):
    design = designs.TwoStage(n, prevalence, max_pool_size=cap)
    sets = np.array(list(itertools.product([0, 1], repeat=n)), dtype=np.float32)
    sizes = sets.sum(axis=1, dtype=float)
    chances = prevalence**sizes * (1 - prevalence) ** (n - sizes)
    assert design.expected_tests == pytest.approx(chances @ count_tests(design, sets))


@pytest.mark.parametrize(
    ("n", "prevalence", "cap", "most"),
    [(96, 0.02, 32, 22), (384, 0.01, 32, 50), (1001, 0.005, None, 80), (500, 0.05, 16, 190)],
)
def test_the_mean_is_that_of_simulated_runs(n, prevalence, cap, most):
    design = designs.TwoStage(n, prevalence, max_pool_size=cap)
    defective = np.random.default_rng(n).random((5000, n)) < prevalence
    counts = count_tests(design, defective.astype(np.float32))
    assert abs(counts.mean() - design.expected_tests) < 4 * counts.std() / len(counts) ** 0.5
    assert design.expected_tests <= most
    for row, count in zip(defective[:20], counts, strict=False):
        possible = design.decode(design.measure(np.flatnonzero(row))).possible
        assert design.tests + len(possible) == count


@pytest.mark.parametrize(("cap", "splits"), [(1, 3), (5, 1), (8, 2), (32, 2), (100, 8)])
def test_caps_hold_and_dorfman_is_never_better(cap, splits):
    n = 240
    prevalence = 0.02
    design = designs.TwoStage(n, prevalence, max_pool_size=cap, max_splits=splits)
    cells = cells_of(design)
    assert 1 <= cells.sum(axis=1).min() <= cells.sum(axis=1).max() <= cap
    assert cells.sum(axis=0).max() <= splits
    sizes = [size for size in range(1, cap + 1) if n % size == 0]
    dorfman = min(n / size + n * (1 - (1 - prevalence) ** size) for size in sizes)
    assert design.expected_tests <= dorfman + 1e-9


@pytest.mark.parametrize(("n", "prevalence", "most"), [(1000, 0.0005, 23), (384, 0.001, 16)])
def test_a_low_prevalence_takes_few_tests(n, prevalence, most):
    assert designs.TwoStage(n, prevalence).expected_tests <= most


@pytest.mark.slow
@pytest.mark.parametrize("n", [24, 96, 384, 1000])
@pytest.mark.parametrize("prevalence", [1e-5, 2e-4, 5e-4, 0.001, 0.003, 0.02, 0.1])
def test_a_cap_never_lowers_the_mean(n, prevalence):
    means = {
        (pool, splits): designs.TwoStage(
            n, prevalence, max_pool_size=pool, max_splits=splits
        ).expected_tests
        for pool in (16, 96, 1024)
        for splits in (1, 3, 8)
    }
    assert designs.TwoStage(n, prevalence).expected_tests == means[1024, 8]
    for tight, loose in itertools.product(means, repeat=2):
        if tight[0] <= loose[0] and tight[1] <= loose[1]:
            assert means[loose] <= means[tight] + 1e-9


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((96, 0.0), {}, "prevalence"),
        ((2**24 + 1, 0.01), {}, "limit"),
        ((96, 0.01), {"max_splits": 0}, "max_splits"),
    ],
)
def test_bad_arguments(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        designs.TwoStage(*arguments, **options)
