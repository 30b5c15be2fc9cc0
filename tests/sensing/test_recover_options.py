"""Signs, noise, intercepts, limits and many problems at once, beside SciPy and NumPy."""

import itertools

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from sensing.problems import cosines, error, normal, sparse
from sparserec import _core
from sparserec.sensing import recover

FORMS = [np.asarray, scipy.sparse.csr_array, aslinearoperator]


@pytest.mark.parametrize("density", [0.1, 0.3])
def test_nonnegative_pools_are_solved_as_often_as_by_nnls(density):
    ours = 0
    theirs = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        matrix = (rng.random((100, 400)) < density).astype(float)
        x = abs(sparse(rng, 400, 32))
        found = recover(matrix, matrix @ x, nonnegative=True)
        is_right = error(found, x) < 1e-9
        assert is_right == (found.status == "determined")
        if is_right:
            ours += 1
        if np.allclose(nnls(matrix, matrix @ x)[0], x, atol=1e-6):
            theirs += 1
    assert ours >= theirs >= 10


@given(st.integers(0, 10**6))
def test_with_room_for_all_a_nonnegative_fit_is_that_of_nnls(seed):
    rng = np.random.default_rng(seed)
    matrix = normal(rng, (20, 8))
    y = normal(rng, 20)
    found = recover(matrix, y, 8, nonnegative=True)
    assert found.to_dense() == pytest.approx(nnls(matrix, y)[0], abs=1e-9)


@pytest.mark.parametrize("options", [{}, {"k": 9}, {"k": 9, "method": "cosamp"}, {"noise": 0.1}])
@pytest.mark.parametrize("shape", [(25, 60), (120, 300), (2000, 2**13)])
def test_no_value_is_negative_though_x_has_some(shape, options):
    rng = np.random.default_rng(0)
    operator = cosines(rng, *shape)
    for x in (sparse(rng, shape[1], 6), normal(rng, shape[1]) / np.arange(1, shape[1] + 1)):
        found = recover(operator, operator @ x, nonnegative=True, **options)
        assert (found.values > 0).all()
        assert len(found) <= options.get("k", shape[1])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("n", [200, 20_000])
def test_nonnegative_entries_from_complex_rows_are_real(form, n):
    rng = np.random.default_rng(0)
    matrix = normal(rng, (40, n), True)
    x = abs(sparse(rng, n, 6))
    found = recover(form(matrix), matrix @ x, nonnegative=True)
    assert found.values.dtype == float
    assert error(found, x) < 1e-10


def test_a_large_nonnegative_problem_is_exact():
    rng = np.random.default_rng(0)
    operator = cosines(rng, 5000, 2**14)
    x = abs(sparse(rng, 2**14, 1200))
    found = recover(operator, operator @ x, nonnegative=True)
    assert error(found, x) < 1e-9
    assert found.status == "determined"


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("shape", [(50, 120), (80, 6000), (1100, 300)])
def test_an_intercept_is_that_of_least_squares(shape, form, is_complex):
    rng = np.random.default_rng(0)
    matrix = normal(rng, shape, is_complex) + 3
    x = sparse(rng, shape[1], 4)
    y = matrix @ x + 1000 + 0.01 * normal(rng, shape[0], is_complex)
    found = recover(form(matrix), y, 4, intercept=True)
    assert np.array_equal(found.indices, np.flatnonzero(x))
    columns = np.column_stack([matrix[:, found.indices], np.ones(shape[0])])
    fit, left = np.linalg.lstsq(columns, y)[:2]
    assert [*found.values, found.intercept] == pytest.approx(fit)
    assert found.residual == pytest.approx(left[0] ** 0.5 / np.linalg.norm(y - y.mean()))
    assert found.status == "determined"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("n", [100, 8000])
def test_a_constant_column_cannot_be_told_from_the_intercept(form, n):
    matrix = normal(np.random.default_rng(0), (50, n))
    matrix[:, 4] = 0.1
    found = recover(form(matrix), 2 * matrix[:, 9] + 7, intercept=True)
    assert found.indices.tolist() == [9]
    assert found.intercept == pytest.approx(7)
    assert found.doubtful.tolist() == [4]


@pytest.mark.parametrize("is_complex", [False, True])
def test_with_known_noise_a_large_fit_leaves_that_much(is_complex):
    rng = np.random.default_rng(0)
    operator = cosines(rng, 3000, 2**13)
    x = rng.permutation(normal(rng, 2**13, is_complex) / np.arange(1, 2**13 + 1) ** 0.8)
    noise = 0.002 * normal(rng, 3000, is_complex)
    y = operator @ x.real + (1j * (operator @ x.imag) if is_complex else 0) + noise
    found = recover(operator, y, noise=noise.std())
    assert found.residual == pytest.approx(np.linalg.norm(noise) / np.linalg.norm(y), rel=0.16)
    assert error(found, x) < 1.2 * error(recover(operator, y), x)
    assert found.status == "approximate"


@pytest.mark.parametrize("shape", [(100, 300), (3000, 2**13)])
def test_what_the_stated_noise_could_give_is_left_out(shape):
    rng = np.random.default_rng(0)
    operator = cosines(rng, *shape)
    x = np.zeros(shape[1])
    x[[5, 50, 200]] = [10, -10, 0.01]
    assert recover(operator, operator @ x, noise=0).indices.tolist() == [5, 50, 200]
    assert recover(operator, operator @ x, noise=0.05).indices.tolist() == [5, 50]
    assert len(recover(operator, operator @ x, noise=100)) == 0


@pytest.mark.parametrize("options", [{}, {"noise": 1e-4}, {"nonnegative": True}, {"k": 400}])
def test_max_iterations_bounds_the_products_and_more_fit_better(options):
    rng = np.random.default_rng(0)
    inner = cosines(rng, 5000, 2**14)
    y = inner @ rng.permutation(1 / np.arange(1, 2**14 + 1) ** 0.7)
    residuals = []
    for most in (1, 5, 25, 100):
        calls = itertools.count()

        def adjoint(y, calls=calls):
            next(calls)
            return inner.rmatvec(y)

        counted = LinearOperator(inner.shape, inner.matvec, adjoint)
        found = recover(counted, y, max_iterations=most, **options)
        assert next(calls) <= most + 30
        assert found.status != "determined"
        residuals.append(found.residual)
    assert residuals[0] > residuals[1] > residuals[2]


@pytest.mark.parametrize("options", [{}, {"nonnegative": True}, {"k": 12, "method": "cosamp"}])
@pytest.mark.parametrize("n", [300, 5000])
def test_a_search_that_is_cut_short_is_not_determined(n, options):
    rng = np.random.default_rng(0)
    matrix = normal(rng, (120, n))
    x = abs(sparse(rng, n, 12))
    assert recover(matrix, matrix @ x, max_iterations=1, **options).status != "determined"
    assert recover(matrix, matrix @ x, max_iterations=50, **options).status == "determined"


@pytest.mark.parametrize("options", [{}, {"k": 5}, {"nonnegative": True, "intercept": True}])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("shape", [(64, 200), (64, 5000)])
def test_each_column_of_y_gets_the_answer_that_it_would_alone(shape, form, options):
    rng = np.random.default_rng(0)
    matrix = normal(rng, shape)
    xs = np.column_stack([abs(sparse(rng, shape[1], k % 4)) for k in range(20)])
    ys = matrix @ xs * rng.uniform(0.1, 10, 20)
    found = recover(form(matrix), ys, **options)
    assert isinstance(found, list)
    for signal, x, y in zip(found, xs.T, ys.T, strict=True):
        assert np.array_equal(signal.indices, np.flatnonzero(x))
        assert signal.values == pytest.approx(recover(matrix, y, **options).values)
        assert signal.status == "determined"


def test_many_problems_on_any_number_of_threads():
    rng = np.random.default_rng(0)
    matrix = normal(rng, (40, 100), True)
    ys = normal(rng, (40, 100))
    before = _core.thread_count()
    try:
        _core.set_thread_count(1)
        alone = recover(matrix, ys, 4)
        _core.set_thread_count(3)
        assert recover(matrix, ys, 4) == alone
    finally:
        _core.set_thread_count(before)
    assert recover(matrix, ys[:, :0]) == []
    assert recover(matrix, ys[:, :1], 4) == alone[:1]
