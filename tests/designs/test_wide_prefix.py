"""The design near the counting bound."""

import collections
import itertools
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sparserec as sr
from reference import assert_well_formed, dense, flipped, random_items
from sparserec import _core
from sparserec.designs import WidePrefix

STYLES = ["balanced", "tests"]


@pytest.mark.parametrize(
    ("optimize", "n", "k", "noise", "most"),
    [
        ("balanced", 2**64, 1000, 0, 1.28),
        ("balanced", 2**64, 100, 0, 1.31),
        ("tests", 2**64, 100, 0, 1.16),
        ("tests", 2**64, 1000, 0, 1.15),
        ("tests", 2**32, 100, 0, 1.22),
        ("tests", 2**64, 10, 0, 1.35),
        ("tests", 2**32, 100, 0.01, 1.62),
        ("tests", 2**32, 100, 0.05, 2.46),
    ],
)
def test_the_planner_takes_it_where_it_wins(optimize, n, k, noise, most):
    design = sr.design(n, k, noise=noise, delta=0.01, optimize=optimize)
    assert design == WidePrefix(n, k, noise=noise, delta=0.01, optimize=optimize)
    assert design.tests <= most * sr.bounds.counting(n, k)
    assert design.guarantee.basis == "measured"
    items = random_items(n, k, 0)
    assert np.array_equal(design.decode(flipped(design, items, noise, 0)).items, items)


@pytest.mark.parametrize("noise", [0, 0.02])
def test_more_patience_never_takes_more_tests(noise):
    for n, k in itertools.product([1000, 10**6, 2**40, 2**64], [1, 4, 50]):
        speed, balanced, fewest = (
            sr.design(n, k, noise=noise, optimize=optimize) for optimize in ["speed", *STYLES]
        )
        assert speed.tests >= balanced.tests >= fewest.tests
        assert not isinstance(speed, WidePrefix)


def test_the_planner_looks_elsewhere_outside_its_range():
    for options in ({"noise": 0.3}, {"delta": 1e-15}, {"guarantee": "for-all"}):
        assert not isinstance(sr.design(2**40, 5, optimize="tests", **options), WidePrefix)


def kinds_of_set(n, k, seed):
    run = np.arange(k, dtype=np.uint64)
    fewer = [random_items(n, count, seed) for count in (k - 1, k // 2)]
    return [random_items(n, k, seed), run, run * (n // k), np.uint64(n - k) + run, *fewer]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("optimize", "n", "k", "noise"),
    [
        ("balanced", 2**64, 200, 0),
        ("balanced", 10**12 + 39, 7, 0),
        ("tests", 2**64, 3, 0),
        ("tests", 2**64, 20, 0),
        ("tests", 10**9 + 7, 60, 0),
        ("tests", 50_000, 40, 0),
        ("tests", 2**32, 2, 0.05),
        ("balanced", 2**24, 8, 0.02),
        ("tests", 2**30, 1, 0.01),
    ],
)
def test_failures_are_as_rare_as_promised_and_never_exact(optimize, n, k, noise):
    trials = 300 if noise else 600
    wrong = collections.Counter()
    for seed in range(10**6, 10**6 + trials):
        design = WidePrefix(n, k, noise=noise, delta=0.03, optimize=optimize, seed=seed)
        items = kinds_of_set(n, k, seed)[seed % 6]
        try:
            found = design.decode(flipped(design, items, noise, seed))
        except sr.CapacityError:
            wrong["refused"] += 1
            continue
        if not np.array_equal(found.items, items):
            wrong[found.status] += 1
        if found.status != "inconsistent":
            assert set(found.certain) <= set(items)
    assert wrong.total() <= 0.03 * trials
    assert wrong["exact"] == 0


@settings(max_examples=60)
@given(st.data())
def test_any_size_and_any_items(data):
    n = data.draw(st.integers(1, 2**64) | st.integers(1, 5000) | st.just(2**64))
    k = data.draw(st.integers(1, min(n, 40)))
    items = data.draw(st.lists(st.integers(0, n - 1) | st.sampled_from([0, n - 1]), max_size=k))
    optimize = data.draw(st.sampled_from(STYLES))
    design = WidePrefix(n, k, delta=1e-7, optimize=optimize, seed=data.draw(st.integers(0, 2**63)))
    items = sorted(set(items))
    assert design.decode(design.measure(items)).items.tolist() == items
    assert sr.from_bytes(design.to_bytes()) == design


@pytest.mark.parametrize("optimize", STYLES)
@pytest.mark.parametrize("noise", [0, 0.05])
def test_the_empty_set_and_small_ones(optimize, noise):
    design = WidePrefix(2**64, 100, noise=noise, optimize=optimize)
    for count in (0, 1, 2, 10):
        items = random_items(2**64, count, count)
        found = design.decode(flipped(design, items, noise, count))
        assert found.items.tolist() == items.tolist()
        assert found.status == ("likely" if noise else "exact")


@pytest.mark.parametrize(("n", "k"), [(777, 6), (100_003, 3), (300_000, 2)])
def test_columns_outcomes_and_listing_describe_one_matrix(n, k, backend):
    design = WidePrefix(n, k, delta=1e-5, seed=3, optimize="tests")
    matrix = design.to_scipy().tocsc().astype(np.int64)
    assert (matrix.sum(axis=0) == design.parameters["splits"]).all()
    for item in (0, 1, 513, n - 1):
        assert np.array_equal(design.column(item), np.flatnonzero(matrix[:, [item]].toarray()))
    for count in (k, 2 * k):
        items = random_items(n, count, count)
        outcomes = design.measure(items)
        assert np.array_equal(outcomes, matrix[:, items].sum(axis=1) > 0)
        survivors = np.flatnonzero(matrix.T @ ~outcomes == 0)
        assert np.array_equal(design.decode(outcomes, sr.decoders.Comp()).items, survivors)


def test_a_short_walk_gives_what_the_matrix_gives():
    design = WidePrefix(3001, 4, delta=0.3)
    stored = sr.designs.Matrix(dense(design), 4)
    for seed in range(40):
        outcomes = design.measure(random_items(3001, seed % 5, seed))
        assert design.decode(outcomes) == stored.decode(outcomes)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "optimize"), [(2**26, "tests"), (2**32, "balanced")])
def test_a_tie_among_all_the_survivors_is_seldom_missed(n, optimize):
    """The search sees only some survivors, so its statuses are held against a listing of all."""
    ties = 0
    missed = 0
    for seed in range(400):
        design = WidePrefix(n, 40, delta=0.5, optimize=optimize, seed=seed)
        items = random_items(n, 40, seed)
        outcomes = design.measure(items)
        try:
            found = design.decode(outcomes)
        except sr.CapacityError:
            continue
        survivors = design.decode(outcomes, sr.decoders.Comp()).items
        assert set(found.possible) <= set(survivors)
        if found.status == "likely":
            items = found.items
            columns = {item: set(design.column(item)) for item in survivors.tolist()}
            loads = collections.Counter(test for item in items.tolist() for test in columns[item])
            for item in items.tolist():
                private = {test for test in columns[item] if loads[test] == 1}
                rivals = {other for other in columns if private <= columns[other]} - {item}
                assert not rivals & set(found.possible.tolist())
                missed += len(rivals)
        if found.status == "ambiguous":
            ties += 1
    assert ties >= 20
    assert missed <= ties / 20


@pytest.mark.slow
@pytest.mark.parametrize("optimize", STYLES)
@pytest.mark.parametrize("noise", [0, 0.03])
def test_every_backend_and_thread_count_gives_the_same_answer(
    optimize, noise, backend, set_threads
):
    design = WidePrefix(2**48, 40, noise=noise, delta=0.3, optimize=optimize)
    rows = [flipped(design, random_items(2**48, 40, seed), noise, seed) for seed in range(4)]
    set_threads(2)
    here = design.decode_many(rows)
    _core.set_backend("portable")
    assert here == [design.decode(row) for row in rows]


@pytest.mark.parametrize("optimize", STYLES)
def test_an_answer_that_only_fits_is_likely(optimize):
    design = WidePrefix(2**64, 100, delta=0.01, optimize=optimize)
    found = design.decode(design.measure(range(100)))
    assert (found.status, found.items.tolist()) == ("likely", list(range(100)))
    assert found.certain.size == 0


@pytest.mark.parametrize("noise", [0, 0.02])
def test_a_few_unknown_tests_do_no_harm(noise):
    design = WidePrefix(2**40, 50, noise=noise)
    items = random_items(2**40, 50, 0)
    outcomes = flipped(design, items, noise, 1)
    unknown = list(range(0, design.tests, 40))
    outcomes[unknown] ^= True
    found = design.decode(outcomes, unknown=unknown)
    assert_well_formed(design, outcomes, found, unknown)
    assert (found.status, found.items.tolist()) == ("likely", items.tolist())


def test_doubtful_tests_are_taken_as_unknown_by_the_search():
    design = WidePrefix(2**64, 100, delta=0.01)
    outcomes = design.measure(random_items(2**64, 100, 1))
    tests = range(0, 1200, 100)
    assert design.decode(outcomes, doubtful=tests) == design.decode(outcomes, unknown=tests)


@pytest.mark.parametrize(("n", "k"), [(2**64, 100), (2**40 + 1, 4), (10**9, 30)])
@pytest.mark.parametrize("place", [0, 3, -12, -1])
def test_a_dropout_is_named_and_its_item_is_kept(n, k, place):
    design = WidePrefix(n, k)
    items = random_items(n, k, 1)
    outcomes = design.measure(items)
    lost = design.column(items[0])[place]
    outcomes[lost] = False
    found = design.decode(outcomes)
    assert_well_formed(design, outcomes, found)
    assert (found.status, found.unexplained.tolist()) == ("inconsistent", [lost])
    assert np.array_equal(found.items, items)


def test_a_cover_that_is_hard_to_find_among_few_survivors_is_found():
    design = WidePrefix(10**8 + 7, 12, optimize="tests", seed=5)
    items = np.sort(np.random.default_rng(5).choice(design.n, 12, replace=False))
    found = design.decode(design.measure(items))
    assert found.status != "inconsistent"
    assert found.items.tolist() == items.tolist()


@pytest.mark.slow
def test_a_lone_defective_is_not_lost_to_an_item_that_fits_worse():
    """Its arcs are short, so many items share most of its tests."""
    design = WidePrefix(2**48, 1, noise=0.01, delta=0.01, optimize="tests")
    for seed in range(500):
        items = random_items(2**48, 1, seed)
        outcomes = flipped(design, items, 0.01, seed)
        flips = np.count_nonzero(outcomes != design.measure(items))
        assert len(design.decode(outcomes).unexplained) <= flips


@pytest.mark.slow
def test_a_last_defective_that_shares_a_long_prefix_is_found():
    design = WidePrefix(2**64, 1000, delta=0.01, optimize="tests", seed=2_000_168)
    assert design.decode(design.measure(range(1000))).items.tolist() == list(range(1000))


@pytest.mark.slow
def test_what_was_found_outlasts_the_attempts_that_follow():
    design = WidePrefix(2**64, 100, delta=0.01, optimize="tests")
    found = design.decode(design.measure(range(102)))
    assert (found.status, found.items.tolist()) == ("inconsistent", list(range(102)))


def test_a_size_that_was_never_counted_is_called_modelled():
    assert WidePrefix(2**64, 1001).guarantee.basis == "modelled"


@pytest.mark.slow
@pytest.mark.parametrize("optimize", STYLES)
def test_a_failure_is_reported(optimize):
    design = WidePrefix(2**64, 40, delta=0.01, optimize=optimize)
    assert design.decode(design.measure(range(41))).status == "inconsistent"
    for outcomes in (design.measure(range(70)), np.ones(design.tests, bool)):
        with pytest.raises(sr.CapacityError, match="sized for k = 40"):
            design.decode(outcomes)
    with pytest.raises(sr.CapacityError, match="tests are unknown"):
        design.decode(design.measure(range(40)), unknown=range(0, design.tests, 2))
    with pytest.raises(sr.CapacityError, match="its own decoder"):
        design.decode(design.measure(range(60)), sr.decoders.Comp())

    outcomes = design.measure(range(40))
    outcomes[np.flatnonzero(~outcomes)[5]] = True
    found = design.decode(outcomes)
    assert found.status == "inconsistent"
    assert set(range(40)) <= set(found.items.tolist())


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.05])
def test_outcomes_that_no_set_gave_never_pass(noise):
    design = WidePrefix(2**40, 12, noise=noise, optimize="tests")
    for share in (0.3, 0.5, 0.7):
        outcomes = np.random.default_rng(0).random(design.tests) < share
        try:
            assert design.decode(outcomes).status == "inconsistent"
        except sr.CapacityError:
            continue


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((2**64, 2**17 + 1), {}, "k up to 131072"),
        ((2**64, 5), {"delta": 1e-13}, "delta down to"),
        ((2**64, 5), {"noise": 0.25}, "noise up to"),
        ((2**64, 5), {"optimize": "speed"}, "optimize must be one of"),
        ((4, 5), {}, "more than"),
    ],
)
def test_what_is_out_of_range_is_refused(arguments, options, cause):
    with pytest.raises(ValueError, match=cause):
        WidePrefix(*arguments, **options)


@pytest.mark.parametrize("ring", [1, 2])
@pytest.mark.parametrize(
    ("field", "value"), [(0, 40), (0, 2**32 - 1), (1, 0), (1, 2**31), (2, 0), (2, 2**32 - 1)]
)
def test_forged_sizes_are_refused(ring, field, value):
    """The data ends with a shift, a weight and a size for each ring."""
    data = bytearray(WidePrefix(2**64, 100).to_bytes()[:-4])
    struct.pack_into("<I", data, len(data) - 12 * ring + 4 * field, value)
    with pytest.raises(sr.FormatError):
        sr.from_bytes(bytes(data) + struct.pack("<I", zlib.crc32(data)))
