"""What a scheme says about measurements that are not all true."""

import numpy as np
import pytest

import sparserec as sr
from sensing import signals
from sparserec.sensing import HashingScheme, L2Scheme, WeakSystem


@pytest.mark.parametrize("kind", [L2Scheme, WeakSystem, HashingScheme])
@pytest.mark.parametrize("n", [300, 30_000])
def test_the_residual_is_that_of_the_answer(kind, n):
    scheme = kind(n, 8)
    y = scheme.measure(np.random.default_rng(0).standard_normal(n) / np.arange(1, n + 1))
    found = scheme.decode(y)
    assert found.residual == pytest.approx(
        np.linalg.norm(y - scheme.measure(found.to_dense())) / np.linalg.norm(y)
    )
    assert len(found.outliers) == 0


def test_another_seed_shows_in_the_residual():
    y = L2Scheme(10**9, 10, seed=1).measure(range(10), np.ones(10))
    assert L2Scheme(10**9, 10, seed=1).decode(y).residual < 1e-12
    assert L2Scheme(10**9, 10, seed=2).decode(y).residual > 0.95


@pytest.mark.parametrize("size", [0.1, 3, 1e3, 1e300])
@pytest.mark.parametrize("count", [1, 5])
@pytest.mark.parametrize("aimed", [False, True])
def test_wild_readings_are_set_aside(size, count, aimed):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        scheme = L2Scheme(2**32, 10, seed=seed)
        indices = np.sort(rng.choice(2**32, 10))
        values = rng.uniform(1, 2, 10)
        y = scheme.measure(indices, values)
        rows = np.sort(rng.choice(np.flatnonzero(y) if aimed else len(y), count, replace=False))
        y[rows] += size * rng.choice([-1, 1], count)
        found = scheme.decode(y)
        assert np.array_equal(found.indices, indices)
        assert np.allclose(found.values, values, rtol=1e-9)
        assert np.array_equal(found.outliers, rows)
        assert found.residual < 1e-9


@pytest.mark.parametrize("shape", signals.SHAPES)
def test_the_bound_holds_with_wild_readings_of_every_size(shape):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        scheme = L2Scheme(2**32, 10, seed=seed)
        indices, values = signals.draw(seed, 2**32, 10, 0.5, shape)
        y = scheme.measure(indices, values)
        y[rng.choice(len(y), 5)] = abs(y).max() * np.array([1, -3, 10, 1e3, 1e9])
        assert signals.excess(scheme.decode(y), indices, values, 10) <= 0.5


def test_an_answer_equals_a_plain_signal_with_its_entries():
    scheme = L2Scheme(20, 2)
    found = scheme.decode(scheme.measure(3, 2.0))
    plain = sr.SparseSignal([3], [2.0])
    assert found == plain
    assert plain == found != sr.SparseSignal([4], [2.0])


def test_a_smaller_delta_costs_rows_only_while_k_is_small():
    rows = [WeakSystem(2**32, 1, delta=delta).rows for delta in (0.5, 0.01, 1e-3, 1e-9)]
    assert rows[0] == rows[1] == WeakSystem(2**32, 1).rows < rows[2] < rows[3]
    assert WeakSystem(2**32, 50, delta=1e-9).rows == WeakSystem(2**32, 50).rows
    assert sr.from_bytes(WeakSystem(2**32, 50, delta=1e-9).to_bytes()).delta == 1e-9
    with pytest.raises(ValueError, match="delta must be at least 1e-9"):
        WeakSystem(2**32, 1, delta=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("k", [1, 2])
def test_a_weak_system_fails_no_more_often_than_delta(k):
    failures = 0
    for seed in range(2000):
        rng = np.random.default_rng(seed)
        system = WeakSystem(2**24, k, delta=1e-3, seed=seed)
        indices = rng.choice(2**24, 500, replace=False)
        values = rng.standard_normal(500)
        # Missing these would only just break the promise.
        values[:k] = 0.75 * np.linalg.norm(values[k:])
        found = system.decode(system.measure(indices, values))
        left = signals.tail_energy(signals.errors(found, indices, values), k // 2)
        if left > 1.5 * signals.tail_energy(values, k):
            failures += 1
    assert failures <= 4
