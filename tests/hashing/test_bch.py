import itertools

import numpy as np
import pytest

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
    columns, shifts = np.ascontiguousarray(table.T), np.arange(size, dtype=np.uint8)[:, None]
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
    generator, field = BchGenerator(independence, bits, seed=3), BinaryField(bits)
    indices = np.random.default_rng(0).integers(0, 2**bits, 515, np.uint64)
    indices[:2] = 0, 2**bits - 1
    ((constant, *rest),) = generator.coefficients
    ones = sum(np.bitwise_count(field.pow(indices, 2 * i + 1) & b) & 1 for i, b in enumerate(rest))
    expected = (ones + int(constant)) % 2
    assert (generator(indices) == expected).all()
    assert (generator.signs(indices) == 1 - 2 * expected.astype(int)).all()


@pytest.mark.parametrize("probability", [0.5, 0.1, 1 / 3, 0.001, 0.999])
def test_the_share_of_ones_on_consecutive_indices(probability):
    generator, count = BchGenerator(8, probability=probability), 200_000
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
        (lambda: BchGenerator(4, probability=1), "below 1"),
        (lambda: BchGenerator(4, probability=1e-30), "at least 2"),
        (lambda: BchGenerator.from_coefficients([0, 1], 4), "1 x 3 coefficients"),
        (lambda: BchGenerator.from_coefficients([2, 1], 2), "0 or 1"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
