import csv
import ipaddress
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sparserec as sr
from reference import dense, random_items
from sparserec.designs import Prefix


@pytest.mark.parametrize(("bits", "k", "ratio"), [(32, 100, 1.9), (64, 100, 1.6), (64, 1000, 1.9)])
def test_tests_stay_near_the_counting_bound(bits, k, ratio):
    assert sr.design(2**bits, k, delta=0.01).tests <= ratio * math.log2(math.comb(2**bits, k))


SETS = {
    "random": lambda n, k, seed: random_items(n, k, seed),
    "consecutive": lambda n, k, seed: np.arange(k, dtype=np.uint64) + np.uint64(seed),
    "multiples": lambda n, k, seed: np.arange(k, dtype=np.uint64) * np.uint64(min(2**20, n // k)),
    "fewer": lambda n, k, seed: random_items(n, k * 3 // 4, seed),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", SETS)
@pytest.mark.parametrize(
    ("n", "k"), [(2**64, 1), (2**64, 2), (2**64, 10), (2**32, 100), (2**64, 100), (3000, 40)]
)
def test_failures_are_rarer_than_delta(n, k, kind):
    trials = 1000
    delta = 0.02
    wrong = 0
    for seed in range(trials):
        design = Prefix(n, k, delta=delta, seed=seed)
        items = SETS[kind](n, k, seed)
        found = design.decode(design.measure(items))
        if not np.array_equal(found.items, items):
            assert found.status != "exact"
            wrong += 1
    assert wrong <= delta * trials


@given(st.data())
def test_any_size_and_any_items(data):
    n = data.draw(st.integers(1, 2**64) | st.integers(1, 70) | st.just(2**64))
    k = data.draw(st.integers(1, min(n, 60)))
    items = data.draw(st.lists(st.integers(0, n - 1) | st.sampled_from([0, n - 1]), max_size=k))
    design = Prefix(n, k, delta=1e-9, seed=data.draw(st.integers(0, 2**64 - 1)))
    assert design.decode(design.measure(items)).items.tolist() == sorted(set(items))


@pytest.mark.parametrize("k", [20, 140, 600, 1000, 2600, 3000])
def test_each_backend_reads_every_width_of_table(k, backend):
    design = Prefix(2**40, k, delta=1e-6)
    items = random_items(2**40, k, k)
    assert np.array_equal(design.decode(design.measure(items)).items, items)


# The walk has a way of its own for tables of up to 2,016 tests, up to 4,512, and more.
@pytest.mark.parametrize("k", [3, 1280, 1340, 2880, 2980])
def test_the_walk_lists_what_a_scan_does_and_finds_a_dropout(k, backend):
    design = Prefix(2**17, k, delta=0.01)
    items = random_items(2**17, k, k)
    outcomes = design.measure(items)
    misses = design.to_scipy().T @ ~outcomes
    assert np.array_equal(
        design.decode(outcomes, sr.decoders.Comp()).items, np.flatnonzero(misses == 0)
    )

    others = design.measure(items[1:])
    outcomes[np.flatnonzero(outcomes & ~others)[0]] = False
    assert items[0] in design.decode(outcomes).possible


@pytest.mark.slow
def test_a_million_defectives():
    design = Prefix(2**64, 10**6)
    items = random_items(2**64, 10**6, 0)
    assert np.array_equal(design.decode(design.measure(items)).items, items)


@pytest.mark.parametrize(("n", "k"), [(2**64, 10), (2**32, 100), (10**6 + 3, 1)])
def test_polynomial_hashing_recovers_with_a_proved_promise(n, k):
    design = Prefix(n, k, hashing="polynomial")
    items = np.union1d(random_items(n, k - 1, 0), np.array([n - 1], dtype=np.uint64))
    found = design.decode(design.measure(items))
    assert (found.status, found.items.tolist()) == ("exact", items.tolist())
    assert design.guarantee.basis == "proved"
    assert design.parameters["independence"] > 2 * sr.bounds.catalan_budget(n, k)


@pytest.mark.parametrize(("n", "k"), [(2**64, 1000), (2**64, 1), (10**6 + 3, 40), (9, 9), (1, 1)])
def test_a_polynomial_for_each_level_is_proved_too_and_smaller(n, k):
    design = Prefix(n, k, hashing="levels")
    items = np.union1d(random_items(n, k - 1, 0), np.array([n - 1], dtype=np.uint64))
    found = design.decode(design.measure(items))
    assert (found.status, found.items.tolist()) == ("exact", items.tolist())
    assert design.guarantee.basis == "proved"
    if k == 1000:
        assert design.tests <= 2.7 * sr.bounds.counting(n, k)


@pytest.mark.parametrize(("k", "delta"), [(1, 0.5), (30, 1e-3), (1000, 1e-3), (1000, 1e-12)])
def test_the_sizes_of_the_levels_meet_their_proof(k, delta):
    sizes = Prefix(2**64, k, delta=delta, hashing="levels").parameters
    buckets = sizes["tests_per_table"]
    alive = sizes["independence"]
    width = alive - k
    share = 0.415
    levels = 64 - sizes["root_bits"]
    covered = 1 - (1 - 1 / buckets) ** k
    too_full = math.exp(-2 * ((share - covered) * buckets) ** 2 / k) if k > share * buckets else 0
    too_wide = stats.binom.sf(width, 2 * width + k, share)
    assert 2 ** sizes["root_bits"] <= width
    assert levels * (too_full + too_wide) + alive * covered ** sizes["filter_tables"] <= delta


@pytest.mark.parametrize("kind", SETS)
def test_the_walk_by_levels_stays_within_the_width_of_the_proof(kind):
    for seed in range(10):
        design = Prefix(2**40, 50, delta=0.01, seed=seed, hashing="levels")
        trace = design.trace(design.measure(SETS[kind](2**40, 50, seed)))
        assert max(alive for _, alive in trace) <= design.parameters["independence"]


@pytest.mark.parametrize("hashing", ["polynomial", "levels"])
def test_polynomial_hashing_keeps_its_delta(hashing):
    def design(seed):
        return Prefix(2**14, 4, delta=0.05, seed=seed, hashing=hashing)

    run = sr.adversaries.Oblivious(range(4))
    assert sr.adversaries.simulate(design, run, trials=300).rate >= 0.95


@pytest.mark.slow
@pytest.mark.parametrize("hashing", ["mixer", "polynomial", "levels"])
def test_too_many_defectives_never_pass_as_right(hashing):
    design = Prefix(2**48, 20, hashing=hashing)
    with pytest.raises(sr.CapacityError, match="more defectives than"):
        design.decode(np.ones(design.tests, dtype=bool))
    for count in (21, 23, 26, 40, 1000):
        try:
            status = design.decode(design.measure(random_items(2**48, count, count))).status
        except sr.CapacityError:
            continue
        assert status == "inconsistent"


@pytest.mark.parametrize("hashing", ["mixer", "polynomial", "levels"])
def test_columns_pools_and_outcomes_describe_one_matrix(hashing, backend):
    design = Prefix(777, 6, hashing=hashing, seed=3)
    matrix = dense(design)
    assert (matrix.sum(axis=0) == design.parameters["tables"]).all()
    for item in (0, 1, 400, 776):
        assert np.array_equal(design.column(item), np.flatnonzero(matrix[:, item]))
    for test in range(0, design.tests, 7):
        assert np.array_equal(design.pool(test), np.flatnonzero(matrix[test]))
    assert np.array_equal(design.measure([5, 9, 700]), matrix[:, [5, 9, 700]].any(axis=1))


def test_the_trace_ends_at_the_survivors():
    design = Prefix(2**32, 100, delta=0.1)
    outcomes = design.measure(random_items(2**32, 100, 0))
    trace = design.trace(outcomes)
    assert trace[-1] == (32, len(design.decode(outcomes, sr.decoders.Comp()).items))
    assert sum(alive for _, alive in trace[1:]) <= design.parameters["budget"]


def test_seeds_choose_the_pools():
    assert Prefix(2**30, 5) == Prefix(2**30, 5, seed=0) != Prefix(2**30, 5, seed=1)
    assert Prefix(2**30, 5, seed=None) != Prefix(2**30, 5, seed=None)


def test_the_clients_that_got_a_404(data):
    with (data / "web_requests.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["status"] == "404"]
    clients = [int(ipaddress.IPv4Address(row["client"])) for row in rows]
    design = sr.design(2**32, 100)
    found = design.decode(design.measure(clients))
    assert found.items.tolist() == sorted(set(clients))
    assert len(found.items) == 90
