import itertools
import math

import numpy as np
import pytest

import sparserec as sr
from reference import assert_well_formed, dense, fitting_sets, random_items, survivors
from sparserec import designs

SMALL = {
    "individual": lambda: designs.Individual(7, 3),
    "individual-errors": lambda: designs.Individual(5, 2, false_positives=1, false_negatives=1),
    "one-item": lambda: designs.KautzSingleton(1, 1),
    "shortened": lambda: designs.KautzSingleton(30, 3),
    "extended": lambda: designs.KautzSingleton(64, 2),
    "even": lambda: designs.KautzSingleton(40, 2, max_pool_size=5),
    "stray": lambda: designs.KautzSingleton(25, 2, false_positives=2),
    "dropped": lambda: designs.KautzSingleton(25, 2, false_negatives=2),
    "both": lambda: designs.KautzSingleton(20, 2, false_positives=1, false_negatives=1),
    "list-recovery": lambda: designs.KautzSingleton(300, 1, false_positives=1, false_negatives=1),
    "packing": lambda: designs.Packing(48, 2),
    "packing-3": lambda: designs.Packing(21, 3),
    "packing-errors": lambda: designs.Packing(24, 2, false_positives=1, false_negatives=1),
    "concatenated": lambda: designs.Concatenated(130, 2),
    "concatenated-errors": lambda: designs.Concatenated(
        90, 1, false_positives=1, false_negatives=1
    ),
    "porat-rothschild": lambda: designs.PoratRothschild(100, 2),
    "porat-rothschild-errors": lambda: designs.PoratRothschild(30, 2, false_negatives=1),
    "sperner": lambda: designs.Sperner(300),
    "bit-test": lambda: designs.BitTest(100),
    "bit-test-disjunct": lambda: designs.BitTest(100, disjunct=True),
    "bch": lambda: designs.Bch(128),
    "bch-even": lambda: designs.Bch(50),
    "bch-least": lambda: designs.Bch(2),
}


def subsets(of, most):
    return [list(chosen) for size in range(most + 1) for chosen in itertools.combinations(of, size)]


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
def test_every_set_is_recovered_under_every_declared_error(name):
    design = SMALL[name]()
    matrix = dense(design)
    promise = design.guarantee
    assert (promise.kind, promise.basis) == ("for-all", "deterministic")
    assert matrix.any(axis=0).all()
    for items in subsets(range(design.n), design.k):
        clean = matrix[:, items].any(axis=1)
        strays = subsets(np.flatnonzero(~clean), promise.false_positives)
        dropped = subsets(np.flatnonzero(clean), promise.false_negatives)
        patterns = [sorted(a + b) for a, b in itertools.product(strays, dropped)]
        rows = np.tile(clean, (len(patterns), 1))
        for row, wrong in zip(rows, patterns, strict=True):
            row[wrong] ^= True
        for found, wrong in zip(design.decode_many(rows), patterns, strict=True):
            answer = found.status, found.items.tolist(), found.unexplained.tolist()
            assert answer == ("exact", items, wrong)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["extended", "packing", "sperner", "bit-test", "bch-even"])
def test_statuses_agree_with_brute_force_on_damaged_outcomes(name):
    design = SMALL[name]()
    random = np.random.default_rng(0)
    matrix = dense(design)
    seen = set()
    for trial in range(40):
        outcomes = design.measure(random_items(design.n, trial % (design.k + 2), trial))
        outcomes[random.integers(design.tests)] ^= trial % 3 == 0
        unknown = random.choice(
            design.tests, [0, 0, 3, design.tests - 1][trial // 10], False
        ).tolist()
        found = design.decode(outcomes, unknown=unknown)
        fits = fitting_sets(matrix, outcomes, design.k, unknown)
        assert_well_formed(design, outcomes, found, unknown)
        assert (found.status == "inconsistent") == (not fits)
        assert found.status != "exact" or fits == [set(found.items)]
        assert all(set(found.certain) <= fit <= set(found.possible) for fit in fits)
        seen.add(found.status)
    assert {"exact", "inconsistent", "ambiguous"} <= seen


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        designs.KautzSingleton(5000, 3),
        designs.KautzSingleton(6000, 2),
        designs.KautzSingleton(3000, 2, max_pool_size=120),
        designs.KautzSingleton(512, 4, false_positives=1),
        designs.Concatenated(5000, 2),
        designs.PoratRothschild(5000, 2),
        designs.Sperner(5000),
        designs.BitTest(3000),
        designs.BitTest(3000, disjunct=True),
        designs.Bch(3000),
        designs.Isolation(3000, 4),
        designs.Bernoulli(3000, 4),
        designs.Blocks(3000, 0.001, max_pool_size=30),
    ],
    ids=repr,
)
def test_survivors_are_those_of_the_naive_decoder(design):
    matrix = dense(design)
    random = np.random.default_rng(1)
    for trial, share in enumerate(np.linspace(0, 0.9, 12)):
        outcomes = design.measure(random_items(design.n, 2, trial)) | (
            random.random(design.tests) < share
        )
        found = design.decode(outcomes, sr.decoders.Comp())
        assert np.array_equal(found.items, survivors(matrix, outcomes))


@pytest.mark.parametrize(
    "design",
    [
        designs.KautzSingleton(2**64, 2),
        designs.KautzSingleton(2**24, 10),
        designs.KautzSingleton(10**6, 3, false_positives=3, false_negatives=4),
        designs.KautzSingleton(10**9, 60, false_negatives=1, max_splits=130),
        designs.Concatenated(2**64, 2),
        designs.Concatenated(2**64 - 5, 1, false_positives=2, false_negatives=2),
        designs.PoratRothschild(2**16, 4, false_positives=1, false_negatives=2),
        designs.Sperner(2**64),
        designs.Sperner(10**9, max_splits=4),
        designs.BitTest(2**64),
        designs.BitTest(2**64, disjunct=True),
        designs.Bch(2**64),
        designs.Bch(10**12),
    ],
    ids=repr,
)
def test_large_designs_hold_with_errors_aimed_at_one_item(design):
    promise = design.guarantee
    last = design.n - 1
    sets = [[], [0], [last], list(range(design.k)), sorted(last - i for i in range(design.k))]
    for items in sets + [random_items(design.n, design.k, seed).tolist() for seed in range(3)]:
        clean = design.measure(items)
        outcomes = clean.copy()
        framed = design.column(design.n // 7)
        outcomes[framed[~clean[framed]][: promise.false_positives]] = True
        outcomes[design.column(items[0])[: promise.false_negatives] if items else []] = False
        found = design.decode(outcomes)
        assert (found.status, found.items.tolist()) == ("exact", items)


@pytest.mark.parametrize(
    "design",
    [
        designs.KautzSingleton(10**5, 3),
        designs.Packing(384, 4),
        designs.Concatenated(2**40, 2),
        designs.Sperner(2**64),
        designs.Bch(2**64),
        designs.BitTest(2**64, disjunct=True),
    ],
    ids=repr,
)
def test_one_undeclared_error_loses_no_defective(design):
    items = random_items(design.n, design.k, 5)
    for test in range(0, design.tests, 3):
        outcomes = design.measure(items)
        outcomes[test] ^= True
        found = design.decode(outcomes)
        assert_well_formed(design, outcomes, found)
        assert found.status == "inconsistent"
        assert set(found.certain) <= set(items) <= set(found.possible)


@pytest.mark.parametrize("n", [1, 2, 3, 6, 7, 252, 253, 2**64])
def test_a_sperner_family_meets_sperners_bound(n):
    fewest = next(t for t in itertools.count(1) if math.comb(t, (t + 1) // 2) >= n)
    assert designs.Sperner(n).tests == fewest


def test_sizes_are_those_of_the_papers():
    assert designs.BitTest(1024).tests == 11
    assert designs.BitTest(1024, disjunct=True).tests == 20
    assert designs.Bch(1024).tests == 40
    assert designs.KautzSingleton(2**64, 10).tests <= 97 * 91
    assert designs.KautzSingleton(512, 4).parameters["field"] == 8
    assert designs.KautzSingleton(512, 4, false_positives=1).tests == 80


@pytest.mark.parametrize(
    ("n", "k"), [(2**10, 2), (2**14, 3), (2**20, 2), (2**20, 10), (2**20, 100)]
)
def test_porat_rothschild_takes_k_squared_log_n_tests(n, k):
    assert designs.PoratRothschild(n, k).tests <= 3 * (k + 1) ** 2 * math.log(n)


@pytest.mark.parametrize(
    "build", [designs.KautzSingleton, designs.Packing, designs.PoratRothschild]
)
def test_overlaps_leave_enough_private_tests(build):
    for n, k, errors in itertools.product([5, 33, 100, 290, 700], [1, 2, 3, 5], [0, 1, 2]):
        matrix = dense(build(n, k, false_negatives=errors)).astype(np.float32)
        shared = matrix.T @ matrix
        weights = shared.diagonal().copy()
        np.fill_diagonal(shared, 0)
        assert (weights - k * shared.max(axis=1) > errors).all(), (n, k, errors)


def test_stated_pools_and_splits_are_upper_bounds():
    for n, k, pool in itertools.product([10, 97, 1000, 20_000], [1, 2, 4], [None, 7, 300]):
        for option in designs.compare(n, k, max_pool_size=pool):
            matrix = option.design.to_scipy()
            stated = option.design.parameters
            largest = matrix.sum(axis=1).max()
            splits = matrix.sum(axis=0).max()
            assert largest <= min(option.largest_pool, stated.get("largest_pool", n))
            assert splits <= min(option.splits, stated.get("splits", splits))
            assert n > 1000 or (largest, splits) == (option.largest_pool, option.splits)


def test_hopeless_outcomes_end_in_a_clear_error():
    for design in designs.KautzSingleton(2**64, 2), designs.Sperner(2**64):
        with pytest.raises(sr.CapacityError):
            design.decode(np.ones(design.tests, dtype=bool))
    slow = designs.KautzSingleton(2**64, 30)
    with pytest.raises(ValueError, match="quicker designs"):
        slow.decode(slow.measure(random_items(2**64, 30, 0)))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: designs.KautzSingleton(10, 0), "k must be at least 1"),
        (lambda: designs.KautzSingleton(10, 11), "more than"),
        (lambda: designs.KautzSingleton(2**64, 10**6), "no Reed-Solomon design"),
        (lambda: designs.KautzSingleton(100, 2, false_positives=2**64 - 1), "past the limit"),
        (lambda: designs.KautzSingleton(100, 2, noise=0.5), "below 0.5"),
        (lambda: designs.Individual(2**40, 2), "the limit is"),
        (lambda: designs.Packing(5000, 2), "at most 4608"),
        (lambda: designs.Concatenated(100, 9), "no concatenated code"),
        (lambda: designs.PoratRothschild(2**64, 2), "quick to build"),
        (lambda: designs.Sperner(2**64, max_splits=2), "no Sperner family"),
        (lambda: designs.BitTest(8, disjunct="no"), "disjunct must be"),
        (lambda: designs.Bch(1), "more than"),
        (lambda: designs.Blocks(100, 1.0), "prevalence"),
        (lambda: designs.Blocks(100, 0.1, false_negatives=1, max_splits=1), "max_splits=2"),
        (lambda: designs.ConstantColumn(2**40, 2), "limit for a scan"),
        (lambda: designs.ConstantColumn(99, 2, guarantee="list", noise=0.1), "no wrong outcomes"),
        (lambda: designs.Bernoulli(99, 2, tests=0), "tests must be at least 1"),
        (lambda: designs.Bernoulli(99, 2, tests=10**9), "so many tests"),
        (lambda: designs.Isolation(99, 2, fraction=0), "fraction"),
    ],
)
def test_bad_arguments_are_refused_by_cause(build, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        build()
