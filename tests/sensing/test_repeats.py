"""A hashing scheme in several copies, whose answers are tested."""

import numpy as np
import pytest

import sparserec as sr
from sensing import signals
from sparserec.sensing import HashingScheme

N = 2**16
K = 4


def head_of(seed):
    x = np.zeros(N)
    x[np.random.default_rng(seed).choice(N, K, replace=False)] = 1
    return x


def finds(scheme, head, tail):
    found = scheme.decode(scheme.measure(head + tail))
    return np.array_equal(found.indices, np.flatnonzero(head))


def test_the_first_copy_is_the_scheme_without_repeats():
    single = HashingScheme(N, K, seed=5)
    repeated = HashingScheme(N, K, repeats=3, seed=5)
    assert (repeated.rows, repeated.repeats, single.repeats) == (3 * single.rows, 3, 1)
    first, second, third = repeated.measure(head_of(0)).reshape(3, -1)
    assert np.array_equal(first, single.measure(head_of(0)))
    assert not np.array_equal(first, second)
    assert not np.array_equal(second, third)


def test_the_transpose_and_the_residual_cover_every_copy():
    scheme = HashingScheme(N, K, repeats=3)
    rng = np.random.default_rng(0)
    x = head_of(0) + 0.002j * rng.standard_normal(N)
    other = rng.standard_normal(scheme.rows)
    assert scheme.to_scipy().rmatvec(other) @ x == pytest.approx(other @ scheme.measure(x))
    for scale in (1, 1e200, 1e-200):
        found = scheme.decode(scale * scheme.measure(x))
        left = scheme.measure(x) - scheme.measure(found.indices, found.values / scale)
        expected = np.linalg.norm(left) / np.linalg.norm(scheme.measure(x))
        assert found.residual == pytest.approx(expected)


@pytest.mark.parametrize("spoiled", [[0], [1], [0, 2]])
def test_a_tail_that_is_aimed_at_some_copies_does_no_harm(spoiled):
    single_wins = 0
    for seed in range(15):
        scheme = HashingScheme(N, K, repeats=3, seed=seed)
        weights = np.zeros((3, scheme.rows // 3))
        weights[spoiled] = np.random.default_rng(seed).standard_normal(weights[spoiled].shape)
        tail = scheme.to_scipy().rmatvec(weights.reshape(-1))
        tail *= 1.2 / np.linalg.norm(tail)
        assert finds(scheme, head_of(seed), tail)
        single_wins += finds(HashingScheme(N, K, seed=seed), head_of(seed), tail)
    assert single_wins == 15 if 0 not in spoiled else single_wins <= 5


def test_an_oblivious_signal_keeps_the_promise():
    for seed in range(30):
        scheme = HashingScheme(N, 10, repeats=2, seed=seed)
        indices, values = signals.draw(seed, N, 10, 0.5, "power law", "scattered")
        found = scheme.decode(scheme.measure(indices, values))
        assert signals.excess(found, indices, values, 10) <= 0.5


def test_a_wild_reading_is_named_by_its_row_in_the_whole():
    scheme = HashingScheme(N, K, repeats=2)
    y = scheme.measure(head_of(0))
    y[-7] = 1e30
    found = scheme.decode(y)
    assert found.outliers.tolist() == [scheme.rows - 7]
    assert np.array_equal(found.indices, np.flatnonzero(head_of(0)))
    assert found.residual < 1e-9


def test_copies_that_would_pass_n_rows_become_the_identity():
    scheme = HashingScheme(2000, K, repeats=64)
    assert scheme.rows == 2000
    assert scheme.decode(scheme.measure([7], [1.5])).values.tolist() == [1.5]
    assert sr.from_bytes(scheme.to_bytes()) == scheme


@pytest.mark.parametrize("repeats", [0, 65])
def test_too_few_or_too_many_are_refused(repeats):
    with pytest.raises(ValueError, match="repeats must be"):
        HashingScheme(N, K, repeats=repeats)
