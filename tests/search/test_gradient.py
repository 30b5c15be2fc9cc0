import math

import numpy as np
import pytest
from sparserec.sensing._gradient import sparse_gradient


def problem(seed, n, k, consecutive=False):
    """Return a curved function of k of its n variables, a point, and the true gradient there."""
    rng = np.random.default_rng(seed)
    active = np.arange(k) if consecutive else np.sort(rng.choice(n, k, replace=False))
    weights = np.ones(k) if consecutive else rng.choice([-1, 1], k) * rng.uniform(0.1, 2, k)
    x = rng.uniform(-1, 1, n)

    def f(point):
        own = point[active]
        return weights @ np.sin(own) + 0.01 * own.sum() ** 2 + 10

    return f, x, active, weights * np.cos(x[active]) + 0.02 * x[active].sum()


@pytest.mark.parametrize("consecutive", [False, True])
@pytest.mark.parametrize(("n", "k", "seeds"), [(1000, 4, 20), (5000, 8, 5), (100_000, 2, 1)])
def test_it_finds_the_variables_from_few_evaluations(n, k, seeds, consecutive):
    for seed in range(seeds):
        f, x, active, gradient = problem(seed, n, k, consecutive)
        calls = []
        found = sparse_gradient(
            lambda p, f=f, calls=calls: calls.append(1) or f(p), x, k, seed=seed
        )
        assert np.array_equal(found.indices, active)
        assert np.allclose(found.values, gradient, atol=1e-7)
        assert len(calls) == found.evaluations <= 24 * k + 140
        assert found.residual < 1e-7


def test_k_is_an_upper_bound():
    f, x, active, _ = problem(0, 3000, 3)
    assert np.array_equal(sparse_gradient(f, x, 20).indices, active)


def test_small_derivatives_elsewhere_are_tolerated_and_reported():
    f, x, active, gradient = problem(1, 4000, 4)
    found = sparse_gradient(lambda p: f(p) + 1e-3 * np.tanh(p).sum(), x, 4)
    assert np.array_equal(found.indices, active)
    assert np.allclose(found.values, gradient, atol=0.02)
    assert 0.01 < found.residual < 0.1
    assert found.evaluations < 2000


def test_a_noisy_function_needs_a_longer_step():
    f, x, active, _ = problem(2, 2000, 3)
    rng = np.random.default_rng(0)
    found = sparse_gradient(lambda p: f(p) + 1e-4 * rng.standard_normal(), x, 3, step=0.01)
    assert np.array_equal(found.indices, active)


@pytest.mark.parametrize("n", [1, 2, 30])
def test_few_variables_are_differenced_one_by_one(n):
    found = sparse_gradient(lambda p: 3 * p[-1] ** 2, [2] * n, 5)
    assert (found.indices.tolist(), found.evaluations) == ([n - 1], 2 * n)
    assert found.values == pytest.approx([12])


def test_a_dense_gradient_is_visible_and_the_cap_holds():
    found = sparse_gradient(np.sum, np.zeros(3000), 3, max_evaluations=301)
    assert found.evaluations <= 301
    assert found.residual > 0.8


@pytest.mark.parametrize("n", [10, 2000])
def test_a_flat_point_gives_an_empty_result(n):
    x = np.linspace(0, 1, n)
    assert len(sparse_gradient(lambda p: 1 + np.sum((p - x) ** 2), x, 3)) == 0


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_scale_does_not_matter(scale):
    f, x, active, gradient = problem(3, 1000, 4)
    found = sparse_gradient(lambda p: scale * f(p), x, 6)
    assert np.array_equal(found.indices, active)
    assert np.allclose(found.values / scale, gradient)


def test_an_exception_reaches_the_caller():
    error = KeyError("mine")

    def f(point):
        raise error

    with pytest.raises(KeyError) as caught:
        sparse_gradient(f, np.zeros(5000), 2)
    assert caught.value is error


@pytest.mark.parametrize(
    ("f", "x", "options", "error", "message"),
    [
        (lambda p: math.nan, [1], {}, ValueError, "must be finite"),
        (lambda p: p, [1, 2], {}, ValueError, "one real number"),
        (lambda p: None, [1], {}, TypeError, "must be numbers"),
        (3, [1], {}, TypeError, "must be a function"),
        (np.sum, [], {}, ValueError, "at least one variable"),
        (np.sum, [1, math.inf], {}, ValueError, "x must be finite"),
        (np.sum, [1j], {}, TypeError, "x must be real"),
        (np.sum, [1], {"step": 0}, ValueError, "step must be above 0"),
        (np.sum, [1], {"step": 1e-30}, ValueError, "too small"),
        (np.sum, [1], {"max_evaluations": 1}, ValueError, "at least 2"),
    ],
)
def test_bad_input_is_named(f, x, options, error, message):
    with pytest.raises(error, match=message):
        sparse_gradient(f, x, 1, **options)
