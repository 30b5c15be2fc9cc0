import flint
import numpy as np
import pytest

from sparserec.hashing import PolynomialHash

P = 2**64 - 2**32 + 1


def points(count):
    drawn = np.random.default_rng(count).integers(0, P, count, np.uint64)
    edges = [P - 1, 0, 1, 1, 2**32, 2**32 - 1, 2**63][:count]
    drawn[: len(edges)] = edges
    return drawn


def by_flint(hasher, xs):
    polynomial = flint.nmod_poly(hasher.coefficients.tolist(), P)
    return [int(polynomial(x)) for x in xs.tolist()]


def test_the_modulus_is_prime():
    assert PolynomialHash(2).modulus == P
    assert flint.fmpz(P).is_prime()


@pytest.mark.parametrize("independence", [1, 2, 5, 100, 200, 1024, 1025, 6000])
def test_values_match_flint(backend, independence):
    hasher = PolynomialHash(independence, seed=independence)
    for count in (0, 1, 7, 40, 100, 1024, 1500):
        assert hasher(points(count)).tolist() == by_flint(hasher, points(count))


@pytest.mark.parametrize(("independence", "count"), [(2**15, 2**15), (200_001, 70), (300, 70_001)])
def test_large_shapes_match_flint_on_a_sample(backend, independence, count):
    hasher = PolynomialHash(independence)
    xs = points(count)
    step = count // 50
    assert hasher(xs)[::step].tolist() == by_flint(hasher, xs[::step])


def test_the_largest_coefficients_and_roots_of_unity(backend):
    hasher = PolynomialHash.from_coefficients([P - 1] * 512)
    root = pow(7, (P - 1) // 512, P)
    assert hasher([pow(root, i, P) for i in range(512)]).tolist() == [P - 512] + [0] * 511
    assert not hasher(np.full(600, P - 1, np.uint64)).any()


def test_threads_change_nothing(set_threads):
    hasher = PolynomialHash(500)
    xs = points(30_000)
    set_threads(1)
    alone = hasher(xs)
    set_threads(3)
    assert (hasher(xs) == alone).all()


def test_pairs_are_uniform_over_seeds():
    tops = np.array([PolynomialHash(2, seed=seed)([5, 6]) >> 62 for seed in range(4000)], int)
    counts = np.bincount(4 * tops[:, 0] + tops[:, 1], minlength=16)
    # Chi-squared with 15 degrees of freedom passes 45 once in 10,000 times.
    assert ((counts - 250) ** 2 / 250).sum() < 45


def test_shapes_and_equality():
    hasher = PolynomialHash(2)
    b, a = hasher.coefficients.tolist()
    assert hasher(3) == (3 * a + b) % P
    assert hasher(np.arange(6).reshape(2, 3).T).shape == (3, 2)
    assert hasher == PolynomialHash.from_coefficients([b, a]) != PolynomialHash(2, seed=1)
    assert not hasher.coefficients.flags.writeable


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: PolynomialHash(0), "at least 1"),
        (lambda: PolynomialHash(2**40), "from 1 to 134217728"),
        (lambda: PolynomialHash(2)([1, P]), f"point {P} is out of range"),
        (lambda: PolynomialHash(2)([-1]), "negative"),
        (lambda: PolynomialHash(2)([float("nan")]), "whole number"),
        (lambda: PolynomialHash.from_coefficients([]), "from 1 to"),
        (lambda: PolynomialHash.from_coefficients([P]), "below the modulus"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
