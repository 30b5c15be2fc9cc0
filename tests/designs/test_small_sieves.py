"""Small designs, on every set and every pattern of the errors that they declare."""

import itertools
from functools import partial

import numpy as np
import pytest

import sparserec as sr
from reference import dense, survivors
from sparserec import designs

# One bit a level gives even these designs several levels.
BOTH_KINDS = {
    "list": partial(designs.ListDisjunct, stride=1),
    "disjunct": partial(designs.Disjunct, stride=1),
    "explicit": partial(designs.ExplicitPrefix, stride=1),
    "scan": designs.RandomCode,
    "scan-list": partial(designs.RandomCode, guarantee="list"),
}


def subsets(values, most):
    for size in range(most + 1):
        yield from map(list, itertools.combinations(values, size))


def corrupted(clean, false_positives, false_negatives):
    raised = list(subsets(np.flatnonzero(~clean), false_positives))
    dropped = list(subsets(np.flatnonzero(clean), false_negatives))
    flips = [sorted(up + down) for up in raised for down in dropped]
    rows = np.tile(clean, (len(flips), 1))
    for row, wrong in zip(rows, flips, strict=True):
        row[wrong] ^= True
    return rows, flips


def broken_cases(design, false_positives, false_negatives):
    matrix = dense(design)
    size = design.guarantee.list_size
    for items in subsets(range(design.n), design.k):
        rows, flips = corrupted(matrix[:, items].any(axis=1), false_positives, false_negatives)
        for found, wrong in zip(design.decode_many(rows), flips, strict=True):
            if size is None:
                answer = found.status, found.certain.tolist(), found.unexplained.tolist()
                is_kept = answer == ("exact", items, wrong)
            else:
                is_kept = len(found.possible) <= size and found.status != "inconsistent"
                is_kept &= set(found.certain.tolist()) <= set(items) <= set(found.possible.tolist())
            if not is_kept:
                yield items, wrong


@pytest.mark.parametrize("build", BOTH_KINDS.values(), ids=BOTH_KINDS)
@pytest.mark.parametrize(
    ("n", "k", "up", "down"),
    [(33, 2, 0, 0), (17, 3, 0, 0), (10, 2, 1, 0), (10, 2, 0, 1), (9, 1, 1, 1), (5, 1, 2, 0)],
)
def test_every_set_and_every_error_pattern(build, n, k, up, down):
    design = build(n, k, false_positives=up, false_negatives=down)
    assert list(broken_cases(design, up, down)) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cls", "n", "k", "down", "load"),
    [
        (designs.GroupedLists, 30, 2, 0, 1),
        (designs.GroupedLists, 6, 2, 1, 1),
        (designs.GroupedLists, 9, 1, 2, None),
        (designs.LinkedChunks, 12, 2, 0, 1),
        (designs.LinkedChunks, 6, 2, 1, None),
    ],
)
def test_every_set_and_every_pattern_of_false_negatives(cls, n, k, down, load):
    design = cls(n, k, false_negatives=down, load=load)
    assert (design.parameters["groups"] > 1) == (load is not None)
    assert list(broken_cases(design, 0, down)) == []


def test_the_check_catches_an_error_that_was_not_declared():
    assert any(broken_cases(designs.ExplicitPrefix(10, 2), 0, 1))


@pytest.mark.parametrize("cls", [designs.ListDisjunct, designs.Disjunct])
def test_seeds_break_the_promise_for_all_sets_more_rarely_than_delta(cls):
    n = 70
    delta = 0.2
    seeds = 40
    first, second = np.triu_indices(n)
    failures = 0
    for seed in range(seeds):
        design = cls(n, 2, delta=delta, seed=seed, stride=1)
        matrix = dense(design)
        negative = ~(matrix[:, first] | matrix[:, second])
        left = (negative.T.astype(np.float32) @ matrix.astype(np.float32) == 0).sum(axis=1)
        if left.max() > (design.guarantee.list_size or 2):
            failures += 1
    assert failures <= delta * seeds


@pytest.mark.parametrize(
    "build",
    [
        partial(designs.ListDisjunct, 3001, 4),
        partial(designs.Disjunct, 1500, 3, stride=2),
        partial(designs.TolerantPrefix, 2049, 3, false_negatives=1, stride=3),
        partial(designs.ExplicitPrefix, 1000, 2, stride=3),
        partial(designs.RandomCode, 1025, 2),
        partial(designs.NoisyPrefix, 1500, 3, noise=0.05),
    ],
)
def test_the_walk_and_the_pools_agree_with_the_matrix(build, backend):
    design = build()
    rng = np.random.default_rng(0)
    matrix = dense(design)
    for count in (0, 1, 4, 12, 40):
        items = np.append(rng.integers(0, design.n, count), design.n - 1)
        outcomes = matrix[:, items].any(axis=1)
        assert np.array_equal(design.measure(items), outcomes)
        listed = design.decode(outcomes, sr.decoders.Comp()).items
        assert np.array_equal(listed, survivors(matrix, outcomes))
    for test in np.linspace(0, design.tests - 1, 12, dtype=int):
        assert np.array_equal(design.pool(test), np.flatnonzero(matrix[test]))


@pytest.mark.parametrize("name", ["list", "disjunct", "explicit"])
def test_statuses_are_true_on_outcomes_past_the_promise(name):
    design = BOTH_KINDS[name](20, 2, false_positives=1, false_negatives=1)
    matrix = dense(design)
    rng = np.random.default_rng(1)
    sets = list(subsets(range(20), 2))
    clean = np.array([matrix[:, items].any(axis=1) for items in sets])
    seen = set()
    for _ in range(300):
        outcomes = matrix[:, rng.choice(20, rng.integers(4))].any(axis=1)
        outcomes[rng.choice(design.tests, rng.integers(4))] ^= True
        fit = ((outcomes & ~clean).sum(axis=1) <= 1) & ((clean & ~outcomes).sum(axis=1) <= 1)
        found = design.decode(outcomes)
        assert (found.status == "inconsistent") == (fit.sum() == 0)
        assert (found.status == "exact") == (fit.sum() == 1)
        seen.add(found.status)
    assert seen >= {"exact", "inconsistent"}
