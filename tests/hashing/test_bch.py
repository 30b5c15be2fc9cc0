import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparserec.hashing import BchGenerator, BinaryField


def every_member(independence, bits, probability=0.5):
    """The bits of every index under every choice of coefficients."""
    options = {"independence": independence, "bits": bits, "probability": probability}
    digits, terms = BchGenerator(**options).coefficients.shape
    ranges = ([range(2)] + [range(2**bits)] * (terms - 1)) * digits
    indices = np.arange(2**bits, dtype=np.uint64)
    members = np.array(list(itertools.product(*ranges)), dtype=np.uint64)
    return np.array([BchGenerator.from_coefficients(c, **options)(indices) for c in members])


def is_independent(table, size, probability=0.5):
    ones = np.bitwise_count(np.arange(2**size)).astype(int)
    expected = len(table) * probability**ones * (1 - probability) ** (size - ones)
    columns = np.ascontiguousarray(table.T)
    shifts = np.arange(size, dtype=np.uint8)[:, None]
    patterns = (
        (columns[list(subset)] << shifts).sum(axis=0, dtype=np.uint8)
        for subset in itertools.combinations(range(len(columns)), size)
    )
    return all((np.bincount(seen, minlength=2**size) == expected).all() for seen in patterns)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("independence", "bits"), [(1, 3), (2, 2), (3, 2), (3, 5), (4, 3), (5, 4), (6, 3), (7, 4)]
)
def test_every_subset_is_exactly_uniform_over_all_seeds(independence, bits):
    assert is_independent(every_member(independence, bits), independence | 1)


@pytest.mark.parametrize("independence", [1, 3, 5])
def test_one_more_bit_is_not_independent(independence):
    assert not is_independent(every_member(independence, 4), independence + 1)


@pytest.mark.parametrize(
    ("independence", "bits", "probability"),
    [(3, 3, 1 / 4), (3, 3, 3 / 8), (3, 2, 13 / 16), (5, 3, 3 / 4)],
)
def test_biased_bits_are_exactly_independent(independence, bits, probability):
    assert is_independent(every_member(independence, bits, probability), independence, probability)


@pytest.mark.parametrize(("independence", "bits"), [(2, 64), (4, 64), (9, 33), (100, 20)])
def test_bits_follow_the_formula(backend, independence, bits):
    generator = BchGenerator(independence, bits, seed=3)
    field = BinaryField(bits)
    indices = np.random.default_rng(0).integers(0, 2**bits, 515, np.uint64)
    indices[:2] = 0, 2**bits - 1
    ((constant, *rest),) = generator.coefficients
    ones = sum(np.bitwise_count(field.pow(indices, 2 * i + 1) & b) & 1 for i, b in enumerate(rest))
    expected = (ones + int(constant)) % 2
    assert (generator(indices) == expected).all()
    assert (generator.signs(indices) == 1 - 2 * expected.astype(int)).all()


def one_by_one(generator, indices):
    """In an order with no runs, each bit comes from the powers of its index."""
    return generator(np.array(indices[::-1], dtype=np.uint64))[::-1]


@pytest.mark.parametrize("probability", [0.5, 3 / 8, 0.3])
@pytest.mark.parametrize(
    ("independence", "bits"), [(1, 64), (3, 64), (4, 64), (7, 18), (8, 33), (16, 64), (33, 64)]
)
def test_consecutive_indices_give_the_bits_of_scattered_ones(
    backend, independence, bits, probability
):
    generator = BchGenerator(independence, bits, probability=probability, seed=1)
    longest = 2**18 if probability == 0.5 else 2**14
    for first, count in [
        (0, 255),
        (0, 256),
        (1, 1000),
        (4097, longest - 4200),
        (-longest, longest),
    ]:
        run = range(first % 2**bits, first % 2**bits + count)
        expected = one_by_one(generator, run)
        assert np.array_equal(generator(run), expected)
        assert np.array_equal(generator(np.array(run, dtype=np.uint64)), expected)
        assert np.array_equal(generator.signs(run), 1 - 2 * expected.astype(int))


def test_a_run_of_several_of_the_largest_blocks():
    run = range(2**40 - 77, 2**40 + 3 * 2**20 + 5)
    assert np.array_equal(BchGenerator(32)(run), one_by_one(BchGenerator(32), run))


@given(st.lists(st.tuples(st.integers(-2000, 2**20), st.integers(0, 1500)), max_size=6))
def test_an_array_may_hold_any_runs_and_wrap_round(runs):
    indices = [(first + step) % 2**64 for first, count in runs for step in range(count)]
    generator = BchGenerator(4)
    assert np.array_equal(generator(np.array(indices, np.uint64)), one_by_one(generator, indices))


def test_an_array_that_is_almost_a_run_is_not_taken_for_one():
    for place in (1, 127, 254, 256, 4000, 4999):
        indices = np.arange(5000)
        indices[place] = next(i for i in range(9) if BchGenerator(4)(i) != BchGenerator(4)(place))
        assert np.array_equal(BchGenerator(4)(indices), one_by_one(BchGenerator(4), indices))


@pytest.mark.parametrize(
    "indices",
    [range(0), range(5, 2), range(900, 3, -7), range(2**64 - 1, 0, -(2**63)), range(7, 8, 2**70)],
)
def test_any_range_is_read_as_its_list(indices):
    assert np.array_equal(BchGenerator(4)(indices), BchGenerator(4)(list(indices)))


def test_signed_arrays_keep_their_shape_and_strides():
    grid = np.arange(3000).reshape(30, 100)
    expected = BchGenerator(4)(grid.astype(np.uint64))
    assert np.array_equal(BchGenerator(4)(grid), expected)
    assert np.array_equal(BchGenerator(4)(grid.T[::2]), expected.T[::2])
    assert BchGenerator(4)(np.array(7)) == expected[0, 7]


@pytest.mark.parametrize("probability", [0.5, 0.1, 1 / 3, 0.001, 0.999])
def test_the_share_of_ones_on_consecutive_indices(probability):
    generator = BchGenerator(8, probability=probability)
    count = 200_000
    spread = (probability * (1 - probability) / count) ** 0.5
    assert generator.probability == probability
    assert abs(generator(np.arange(count)).mean() - probability) < 5 * spread


def test_shapes_seeds_and_equality():
    generator = BchGenerator(4)
    assert generator(np.zeros((2, 3), int)).shape == (2, 3)
    assert generator([]).shape == (0,)
    assert generator.signs(2**64 - 1) == generator.signs([1, 2**64 - 1])[1]
    assert generator == BchGenerator.from_coefficients(generator.coefficients, 4)
    assert len({generator, BchGenerator(4), BchGenerator(4, seed=1)}) == 2
    assert BchGenerator(4, seed=None) != BchGenerator(4, seed=None)
    assert generator != BinaryField(64)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: BchGenerator(0), "at least 1"),
        (lambda: BchGenerator(2**40), "limit"),
        (lambda: BchGenerator(4, 8)([256]), "index 256 is out of range"),
        (lambda: BchGenerator(4)([-1]), "negative"),
        (lambda: BchGenerator(4)(range(-1, 999)), "negative"),
        (lambda: BchGenerator(4)(np.arange(-1, 999)), "-1 is negative"),
        (lambda: BchGenerator(4)(np.arange(-999, 0)), "-999 is negative"),
        (lambda: BchGenerator(4)(range(2**64 - 5, 2**64 + 1)), "limit"),
        (lambda: BchGenerator(4)(range(2**64)), "limit"),
        (lambda: BchGenerator(4, 9)(range(513)), "index 512 is out of range"),
        (lambda: BchGenerator(4, 9)(np.arange(513)), "index 512 is out of range"),
        (lambda: BchGenerator(4, probability=1), "below 1"),
        (lambda: BchGenerator(4, probability=1e-30), "at least 2"),
        (lambda: BchGenerator.from_coefficients([0, 1], 4), "1 x 3 coefficients"),
        (lambda: BchGenerator.from_coefficients([2, 1], 2), "0 or 1"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
