"""Operators that are not plain matrices: linear over the reals only, or careless with buffers."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator

from sensing.problems import error, normal, sparse
from sparserec.sensing import recover


def spectrum_of_real(n, rows, dtype, takes_real):
    def forward(x):
        return np.fft.fft(x.real if takes_real else x, norm="ortho")[rows]

    def adjoint(y):
        spectrum = np.zeros(n, complex)
        spectrum[rows] = y
        return np.fft.ifft(spectrum, norm="ortho").real

    return SimpleNamespace(shape=(len(rows), n), dtype=dtype, matvec=forward, rmatvec=adjoint)


@pytest.mark.parametrize("takes_real", [False, True])
@pytest.mark.parametrize("dtype", [float, complex, None])
@pytest.mark.parametrize("options", [{}, {"k": 5}, {"intercept": True}, {"noise": 1e-9}])
@pytest.mark.parametrize(("n", "count"), [(256, 30), (2**14, 600)])
def test_the_spectrum_of_a_real_signal(n, count, options, dtype, takes_real):
    rng = np.random.default_rng(0)
    operator = spectrum_of_real(n, rng.choice(n, count, replace=False), dtype, takes_real)
    x = sparse(rng, n, 5)
    offset = 2 - 1j if "intercept" in options else 0
    found = recover(operator, operator.matvec(x) + offset, **options)
    assert error(found, x) < 1e-10
    assert found.intercept == pytest.approx(offset)
    assert found.values.dtype == float
    # The first entry adds the same to every row, as an intercept does.
    assert found.doubtful.tolist() == ([0] if offset else [])
    assert found.status == ("undetermined" if offset else "determined")


def real_linear(linear, conjugate):
    """x goes to Lx + C conj(x), which is every map that is linear over the reals."""
    return LinearOperator(
        linear.shape,
        lambda x: linear @ x + conjugate @ x.conj(),
        lambda y: linear.conj().T @ y + conjugate.T @ y.conj(),
        dtype=complex,
    )


@pytest.mark.parametrize("k", [None, 4])
@pytest.mark.parametrize("kind", ["any", "conjugate", "real part"])
@pytest.mark.parametrize("seed", range(5))
def test_a_complex_x_under_any_real_linear_map(seed, kind, k):
    rng = np.random.default_rng(seed)
    linear, conjugate = normal(rng, (2, 70, 150), True)
    parts = {"any": (linear, conjugate), "conjugate": (0 * linear, conjugate)}
    operator = real_linear(*parts.get(kind, (linear, linear.conj())))
    x = sparse(rng, 150, 4, True)
    found = recover(operator, operator @ x, k)
    assert np.array_equal(found.indices, np.flatnonzero(x))
    assert error(found, x) < 1e-10
    assert found.status == "determined"


def test_k_counts_complex_entries_and_not_their_parts():
    rng = np.random.default_rng(0)
    operator = real_linear(*normal(rng, (2, 70, 150), True))
    x = np.zeros(150, complex)
    x[[3, 30, 60, 90]] = [5, 4j, 0.1, 0.1j]
    found = recover(operator, operator @ x, 2)
    assert found.indices.tolist() == [3, 30]
    left = np.linalg.norm(operator @ (found.to_dense() - x)) / np.linalg.norm(operator @ x)
    assert found.residual == pytest.approx(left)
    assert found.status == "approximate"


def test_real_samples_of_a_half_spectrum_as_a_basis():
    rng = np.random.default_rng(0)
    n = 256
    weights = np.r_[1, np.full(n // 2 - 1, 2), 1]
    basis = SimpleNamespace(
        shape=(n, n // 2 + 1),
        dtype=complex,
        matvec=lambda half: np.fft.irfft(half / weights),
        rmatvec=lambda signal: np.fft.rfft(signal) / n,
    )
    matrix = np.eye(n)[rng.choice(n, 80, replace=False)]
    half = np.zeros(n // 2 + 1, complex)
    half[[10, 41]] = [1 + 2j, -3j]
    found = recover(matrix, matrix @ basis.matvec(half), basis=basis)
    assert found.indices.tolist() == [10, 41]
    assert error(found, half) < 1e-10


def test_a_wrong_adjoint_is_refused_over_the_reals_too():
    right = spectrum_of_real(64, np.arange(20), complex, True)
    wrong = SimpleNamespace(**{**vars(right), "rmatvec": lambda y: right.rmatvec(y.conj())})
    with pytest.raises(ValueError, match="not the adjoint"):
        recover(wrong, np.ones(20))


@pytest.mark.parametrize("spoils_input", [False, True])
@pytest.mark.parametrize("as_basis", [False, True])
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("shape", [(60, 300), (300, 60), (1100, 4000)])
def test_buffers_that_are_reused_or_spoilt(shape, is_complex, as_basis, spoils_input):
    rng = np.random.default_rng(0)
    matrix = normal(rng, shape)

    def product(factor):
        buffer = np.empty(len(factor))

        def multiply(vector):
            np.dot(factor, vector, out=buffer)
            if spoils_input:
                vector[:] = 0
            return buffer

        return multiply

    operator = LinearOperator(shape, product(matrix), product(matrix.T), dtype=float)
    x = sparse(rng, shape[1], 3, is_complex)
    if as_basis:
        found = recover(np.eye(shape[0]), matrix @ x, 3, basis=operator)
    else:
        found = recover(operator, matrix @ x, 3)
    assert error(found, x) < 1e-10


@pytest.mark.parametrize("is_complex", [False, True])
def test_a_large_array_gives_one_answer_in_any_layout_and_on_any_threads(is_complex, set_threads):
    rng = np.random.default_rng(0)
    matrix = normal(rng, (123, 4501), is_complex)
    matrix[:, 4500] = 2 * matrix[:, 9]
    xs = np.column_stack([sparse(rng, 4501, 6, is_complex), np.eye(1, 4501, 9)[0]])
    ys = matrix @ xs
    set_threads(1)
    settled, doubtful = recover(matrix, ys)
    assert error(settled, xs[:, 0]) < 1e-12
    assert settled.status == "determined"
    assert (doubtful.status, doubtful.doubtful.tolist()) == ("undetermined", [9, 4500])

    set_threads(3)
    assert np.array_equal(recover(matrix, ys[:, 0]).values, settled.values)
    by_columns = recover(np.asfortranarray(matrix), ys[:, 0])
    assert np.allclose(by_columns.to_dense(), settled.to_dense(), atol=1e-12)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e200])
def test_a_large_array_that_is_not_finite_is_refused(value):
    matrix = normal(np.random.default_rng(0), (100, 4000))
    matrix[99, 3999] = value
    with pytest.raises(ValueError, match="the matrix must be finite"):
        recover(matrix, matrix[:, 0])
