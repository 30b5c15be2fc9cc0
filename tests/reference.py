"""Slow, plain versions of what the library computes."""

import itertools

import numpy as np


def dense(design):
    return design.to_scipy().toarray().astype(bool)


def fitting_sets(matrix, outcomes, k, unknown=()):
    """Every set of at most k items whose outcomes match on the known tests, smallest first."""
    known = ~np.isin(np.arange(len(matrix)), unknown)
    n = matrix.shape[1]
    return [
        set(items)
        for size in range((n if k is None else k) + 1)
        for items in itertools.combinations(range(n), size)
        if np.array_equal(matrix[:, list(items)].any(axis=1)[known], outcomes[known])
    ]


def survivors(matrix, outcomes):
    return np.flatnonzero(~matrix[~outcomes].any(axis=0))


def random_items(n, k, seed):
    return np.unique(np.random.default_rng(seed).integers(0, n, k, dtype=np.uint64))


def flipped(design, items, noise, seed):
    return design.measure(items) ^ (np.random.default_rng(seed).random(design.tests) < noise)


def assert_well_formed(design, outcomes, found, unknown=()):
    for field in (found.certain, found.items, found.possible, found.unexplained):
        assert field.dtype == np.uint64
        assert np.array_equal(field, np.unique(field))
    assert set(found.certain) <= set(found.items) <= set(found.possible)
    wrong = np.flatnonzero(design.measure(found.items) != outcomes)
    assert found.unexplained.tolist() == [test for test in wrong if test not in unknown]
