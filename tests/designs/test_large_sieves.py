"""Designs too large to list, against errors that are aimed."""

from functools import partial

import numpy as np
import pytest

import sparserec as sr
from reference import assert_well_formed, random_items
from sparserec import designs

TOLERANT = {
    "disjunct": partial(designs.Disjunct, 2**64, 6, false_positives=3, false_negatives=3),
    "disjunct-strays": partial(designs.Disjunct, 2**48 + 5, 4, false_positives=60),
    "list": partial(designs.ListDisjunct, 2**40, 20, false_positives=5, false_negatives=2),
    "list-strays": partial(designs.ListDisjunct, 2**64, 20, false_positives=2000),
    "for-each": partial(designs.TolerantPrefix, 2**64, 20, false_positives=4, false_negatives=4),
    "explicit": partial(designs.ExplicitPrefix, 2**64, 4, false_positives=2, false_negatives=2),
    "scan": partial(designs.RandomCode, 2**15, 4, false_positives=6, false_negatives=6),
    "lists": partial(designs.GroupedLists, 2**32, 6, false_negatives=9, load=4),
    "chunks": partial(designs.LinkedChunks, 2**64, 6, false_negatives=11),
    "chunks-grouped": partial(designs.LinkedChunks, 2**20, 6, false_negatives=5, load=4),
}

NOISELESS = {
    "clean-disjunct": partial(designs.Disjunct, 2**64, 10),
    "clean-disjunct-hashed": partial(designs.Disjunct, 2**64, 2),
    "clean-disjunct-by-bit": partial(designs.Disjunct, 2**64, 5, stride=1),
    "clean-list": partial(designs.ListDisjunct, 2**32, 100),
    "clean-for-each": partial(designs.TolerantPrefix, 2**64, 30),
    "clean-explicit": partial(designs.ExplicitPrefix, 2**40, 4),
    "clean-lists": partial(designs.GroupedLists, 2**64, 5),
    "clean-chunks": partial(designs.LinkedChunks, 2**64, 5),
}


# Enough false positives explain a whole defective away, and then there is a fit without it.
FEW_STRAYS = {name: build for name, build in TOLERANT.items() if name != "list-strays"}


def every(builders):
    return pytest.mark.parametrize("build", builders.values(), ids=builders)


def awkward_sets(n, k):
    yield random_items(n, k, 0)
    yield np.arange(k, dtype=np.uint64)
    yield np.array([n - 1 - i for i in reversed(range(k))], dtype=np.uint64)
    yield np.array([n // k * i for i in range(k - 1)], dtype=np.uint64)


def assert_kept(design, items, outcomes):
    found = design.decode(outcomes)
    size = design.guarantee.list_size
    assert_well_formed(design, outcomes, found)
    if size is None:
        assert (found.status, found.items.tolist()) == ("exact", sorted(items.tolist()))
    else:
        assert set(found.certain) <= set(items) <= set(found.possible)
        assert len(found.possible) <= size
        assert found.status != "inconsistent"


def spoiled(design, clean, dropped, raised):
    """`clean` with all the declared errors, at the first of the tests given that can take them."""
    promise = design.guarantee
    outcomes = clean.copy()
    outcomes[dropped[clean[dropped]][: promise.false_negatives]] = False
    outcomes[raised[~clean[raised]][: promise.false_positives]] = True
    return outcomes


@every(TOLERANT | NOISELESS)
def test_errors_aimed_at_one_item(build):
    design = build()
    for items in awkward_sets(design.n, design.k):
        victim = int(items[len(items) // 2])
        framed = next(victim ^ bit for bit in range(1, 256) if victim ^ bit not in items.tolist())
        own = design.column(victim)
        other = design.column(min(framed, design.n - 9))
        for order in (slice(None), slice(None, None, -1), slice(len(own) // 2, None)):
            outcomes = spoiled(design, design.measure(items), own[order], other[order])
            assert_kept(design, items, outcomes)


@every(TOLERANT)
def test_errors_aimed_at_one_level(build):
    design = build()
    items = random_items(design.n, design.k, 1)
    for first in np.linspace(0, design.parameters.get("level_tests", design.tests - 500), 8):
        tests = np.arange(int(first), design.tests)
        assert_kept(design, items, spoiled(design, design.measure(items), tests, tests))


def test_errors_spread_over_the_chunks_of_one_item():
    design = TOLERANT["chunks"]()
    items = random_items(design.n, design.k, 2)
    own = design.column(int(items[0]))
    size = design.parameters["block_tests"]
    fatal = design.parameters["block_false_negatives"] + 1
    for places in ([0, 2, 4], [1, 3, 5], [0, 1, 2]):
        dropped = np.concatenate([own[own // size == place][:fatal] for place in places])
        assert_kept(design, items, spoiled(design, design.measure(items), dropped, own))


@every({name: build for name, build in (TOLERANT | NOISELESS).items() if "for-each" not in name})
def test_the_greedy_adversary(build):
    design = build()
    attack = sr.adversaries.Greedy(victims=3, candidates=2**11).attack(design, seed=0)
    assert_kept(design, attack.items, attack.outcomes)


def test_the_greedy_adversary_does_break_a_promise_for_one_set():
    design = designs.TolerantPrefix(2**16, 20, false_positives=1)
    attack = sr.adversaries.Greedy().attack(design, seed=0)
    assert design.decode(attack.outcomes).status != "exact"


@every(NOISELESS)
def test_one_wrong_outcome_that_was_not_declared(build):
    design = build()
    rng = np.random.default_rng(3)
    items = random_items(design.n, design.k, 3)
    clean = design.measure(items)
    own = design.column(int(items[0]))
    for test in [own[0], own[-1], *rng.choice(own, 6), *rng.choice(np.flatnonzero(~clean), 6)]:
        outcomes = clean.copy()
        outcomes[test] ^= True
        found = design.decode(outcomes)
        assert_well_formed(design, outcomes, found)
        assert (found.status, found.unexplained.tolist()) == ("inconsistent", [test])
        assert np.array_equal(found.items, items)


@every(FEW_STRAYS)
def test_one_more_error_than_declared_gives_the_closest_answer(build):
    design = build()
    items = random_items(design.n, design.k, 4)
    outcomes = design.measure(items)
    dropped = design.column(int(items[0]))[: design.guarantee.false_negatives + 1]
    outcomes[dropped] = False
    found = design.decode(outcomes)
    assert_well_formed(design, outcomes, found)
    assert np.array_equal(found.items, items)
    assert (found.status, found.unexplained.tolist()) == ("inconsistent", dropped.tolist())


@every(FEW_STRAYS | NOISELESS)
def test_too_many_defectives_are_never_taken_for_an_answer(build):
    design = build()
    for count in (design.k + 1, 3 * design.k, 30 * design.k, None):
        items = random_items(design.n, count or 0, 5)
        outcomes = design.measure(items) if count else np.ones(design.tests, dtype=bool)
        try:
            found = design.decode(outcomes)
        except sr.CapacityError:
            assert count != design.k + 1
            continue
        assert found.status == "inconsistent"
        if count == design.k + 1:
            assert np.array_equal(found.items, items)


@every(TOLERANT)
def test_unknown_outcomes_are_not_errors(build):
    design = build()
    items = random_items(design.n, design.k, 6)
    unknown = design.column(int(items[0]))[::8]
    outcomes = design.measure(items)
    outcomes[unknown] = False
    found = design.decode(outcomes, unknown=unknown)
    assert np.array_equal(found.items, items)
    assert found.unexplained.size == 0


def test_one_set_fails_more_rarely_than_delta():
    n = 2048
    k = 4
    delta = 0.1
    trials = 200
    failures = 0
    for seed in range(trials):
        design = designs.TolerantPrefix(n, k, false_positives=1, delta=delta, seed=seed, stride=3)
        items = random_items(n, k, seed) if seed % 2 else np.arange(k) * 8
        # Any other item that misses only one test could be let in by the false positive.
        misses = ~design.measure(items) @ design.to_scipy()
        if (misses <= 1).sum() > len(items):
            failures += 1
    assert failures <= delta * trials
