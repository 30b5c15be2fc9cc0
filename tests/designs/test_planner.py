import csv
import itertools
import re

import numpy as np
import pytest

import sparserec as sr
from reference import dense, random_items
from sparserec import designs

AT_LEAST = {
    "for-each": {"for-each", "for-all"},
    "for-all": {"for-all"},
    "list": {"list", "for-all"},
}
WRONG = [
    {},
    {"false_positives": 2},
    {"false_negatives": 1},
    {"false_positives": 1, "false_negatives": 1},
    {"noise": 0.01},
    {"noise": 0.01, "false_positives": 1, "false_negatives": 1},
]


def assert_keeps(design, n, k, guarantee="for-each", **wrong):
    promise = design.guarantee
    assert (design.n, design.k) == (n, k)
    assert promise.kind in AT_LEAST[guarantee]
    assert promise.delta <= 1.000001e-3
    assert all(getattr(promise, name) >= value for name, value in wrong.items())

    items = random_items(n, k, 1)
    outcomes = design.measure(items)
    outcomes[np.flatnonzero(~outcomes)[: wrong.get("false_positives", 0)]] = True
    outcomes[design.column(items[0])[: wrong.get("false_negatives", 0)]] = False
    outcomes ^= np.random.default_rng(0).random(design.tests) < wrong.get("noise", 0)
    found = design.decode(outcomes)
    if promise.kind == "list":
        assert set(items) <= set(found.possible)
        assert len(found.possible) <= promise.list_size
    else:
        assert np.array_equal(found.items, items)


@pytest.mark.parametrize("guarantee", AT_LEAST)
@pytest.mark.parametrize(
    ("n", "k"),
    [(1, 1), (9, 9), (96, 1), (384, 4), (10**5, 30), (2**24 + 1, 2), (2**64, 1), (2**64, 8)],
)
def test_every_promise_is_kept(n, k, guarantee):
    for wrong in WRONG:
        assert_keeps(sr.design(n, k, guarantee=guarantee, **wrong), n, k, guarantee, **wrong)


@pytest.mark.parametrize("guarantee", AT_LEAST)
@pytest.mark.parametrize(("n", "k"), [(96, 1), (384, 3), (5000, 12)])
def test_caps_are_honoured(n, k, guarantee):
    for (pool, splits), wrong in itertools.product(
        [(1, None), (32, None), (None, 5), (20, 4)], WRONG[::3]
    ):
        design = sr.design(
            n, k, guarantee=guarantee, max_pool_size=pool, max_splits=splits, **wrong
        )
        matrix = design.to_scipy()
        assert matrix.sum(axis=1).max() <= (pool or n)
        assert 1 <= matrix.sum(axis=0).min() <= matrix.sum(axis=0).max() <= (splits or design.tests)
        assert_keeps(design, n, k, guarantee, **wrong)


@pytest.mark.parametrize("pool", [2**22, 2**26])
def test_pools_are_capped_past_the_reach_of_a_scan(pool):
    design = sr.design(2**32, 100, max_pool_size=pool)
    assert_keeps(design, 2**32, 100)
    assert design.tests <= 2 * sr.design(2**32, 100).tests * max(1, 2**26 // pool)
    size = design.parameters.get("block_size", design.n)
    sample = np.random.default_rng(0).integers(0, size, 3000)
    counts = np.bincount(np.concatenate([design.column(item) for item in sample]).astype(int))
    assert np.sort(counts)[-100] / 3000 * size <= pool
    assert sr.from_bytes(design.to_bytes()) == design


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "k", "options"),
    [
        (384, 3, {"max_splits": 2, "false_positives": 1, "false_negatives": 1}),
        (384, 3, {"max_splits": 2, "noise": 0.05, "max_pool_size": 8}),
        (2**64, 10, {"max_splits": 3}),
        (2**64, 2, {"max_pool_size": 1000, "guarantee": "for-all"}),
        (2**50, 3, {"max_pool_size": 10, "max_splits": 1}),
    ],
)
def test_a_refusal_names_the_nearest_caps_that_work(n, k, options):
    with pytest.raises(ValueError, match="the nearest that works is") as refusal:
        sr.design(n, k, **options)
    for remedy in str(refusal.value).split("works is ")[1].split(", or "):
        caps = {name: int(value) for name, value in re.findall(r"(\w+)=(\d+)", remedy)}
        assert sr.design(n, k, **options | caps).n == n
        for name, cap in caps.items():
            with pytest.raises(ValueError, match="no design"):
                sr.design(n, k, **options | caps | {name: cap - 1 - cap // 100})


@pytest.mark.slow
def test_no_known_construction_is_smaller(data):
    with (data / "smallest_disjunct.csv").open() as table:
        rows = [(int(row["n"]), int(row["k"]), int(row["tests"])) for row in csv.DictReader(table)]
    assert len(rows) == 48
    for n, k, tests in rows:
        design = sr.design(n, k, guarantee="for-all")
        assert design.tests <= tests, (n, k)
        assert design.guarantee.basis == "deterministic"
        assert n > 1536 or designs.check_disjunct(design, time_limit=60)
        assert_keeps(design, n, k, "for-all")


@pytest.mark.parametrize("k", [1, 2, 3, 5])
def test_384_samples_survive_any_one_wrong_pool(k):
    design = sr.design(384, k, guarantee="for-all", false_positives=1, false_negatives=1)
    assert design.tests < designs.KautzSingleton(384, k, false_positives=2).tests
    assert designs.check_disjunct(design, errors=2)
    for seed in range(10):
        items = random_items(384, k, seed)
        rows = design.measure(items) ^ np.eye(design.tests, dtype=bool)
        for test, found in enumerate(design.decode_many(rows)):
            assert (found.status, found.unexplained.tolist()) == ("exact", [test])
            assert np.array_equal(found.items, items)


@pytest.mark.parametrize(("n", "k"), [(1, 1), (2, 2), (100, 60), (1000, 1000)])
def test_items_are_tested_singly_when_k_is_near_n(n, k):
    assert np.array_equal(dense(sr.design(n, k)), np.eye(n))


def test_a_weaker_request_never_takes_more_tests():
    for n, k in itertools.product([50, 1000, 10**6, 2**40], [1, 2, 5, 20]):
        strong = sr.design(n, k, guarantee="for-all").tests
        assert sr.design(n, k, guarantee="list").tests <= strong
        assert sr.design(n, k).tests <= strong


def test_a_large_problem_gets_a_sublinear_design():
    assert sr.design(2**32, 100, seed=5) == designs.Prefix(2**32, 100, seed=5)
    assert sr.design(2**32, 100, seed=None) != sr.design(2**32, 100, seed=None)


@pytest.mark.parametrize(("n", "k"), [(96, 2), (1536, 2), (384, 20), (10**6, 10), (2**64, 2)])
def test_the_planner_takes_the_first_of_the_options(n, k):
    options = designs.compare(n, k)
    assert options[0].design == sr.design(n, k)
    assert [option.tests for option in options] == sorted(option.tests for option in options)


def test_leaked_bits_hold_off_an_adversary_who_picks_the_worst_of_many_sets():
    def losses(**options):
        sets = [random_items(3000, 30, choice) for choice in range(2**5)]
        pools = (sr.design(3000, 30, delta=0.2, seed=seed, **options) for seed in range(40))
        return sum(
            any(not np.array_equal(d.decode(d.measure(s)).items, s) for s in sets) for d in pools
        )

    assert losses(leaked_bits=5) <= 0.2 * 40 < losses()
    assert sr.design(2**32, 10, leaked_bits=10).guarantee.delta <= 1e-3 / 2**10
    assert sr.design(2**32, 10, leaked_bits=64).guarantee == "for-all"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n": 0}, "n must be at least 1"),
        ({"n": 2**64 + 1}, "n is out of range"),
        ({"k": 0}, "k must be at least 1"),
        ({"k": 101}, "more than"),
        ({"k": 1.5}, "whole number"),
        ({"n": 2**64, "k": 2**40}, "past the limit"),
        ({"n": 2**64, "k": 10**6, "guarantee": "for-all"}, "limit of 4294967295 tests"),
        ({"guarantee": "always"}, "guarantee must be one of"),
        ({"delta": 0}, "delta"),
        ({"noise": 0.5}, "noise"),
        ({"noise": float("nan")}, "noise"),
        ({"false_positives": -1}, "false_positives"),
        ({"false_negatives": 2**64 - 1}, "limit"),
        ({"max_pool_size": 0}, "max_pool_size"),
        ({"max_splits": 0}, "max_splits"),
        ({"leaked_bits": -1}, "leaked_bits"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_refused_by_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        sr.design(**{"n": 100, "k": 2} | options)
