import itertools

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import sparserec as sr
from sensing.problems import cosines, error, normal, sparse
from sparserec.sensing import DenseScheme, L2Scheme, recover

FORMS = [np.asarray, np.asfortranarray, scipy.sparse.coo_array, scipy.sparse.csr_matrix]


@pytest.mark.parametrize("form", [*FORMS, aslinearoperator, np.ndarray.tolist])
@pytest.mark.parametrize("kinds", list(itertools.product([False, True], repeat=2)))
@pytest.mark.parametrize("options", [{}, {"k": 6}, {"k": 12}, {"k": 6, "method": "cosamp"}])
def test_every_form_real_or_complex_is_exact(form, kinds, options):
    rng = np.random.default_rng(0)
    matrix = normal(rng, (80, 300), kinds[0])
    x = sparse(rng, 300, 6, kinds[1])
    found = recover(form(matrix), matrix @ x, **options)
    assert np.array_equal(found.indices, np.flatnonzero(x))
    assert error(found, x) < 1e-11
    assert found.residual < 1e-11
    assert np.iscomplexobj(found.values) == any(kinds)
    assert isinstance(found, sr.SparseSignal)


@pytest.mark.parametrize("form", [*FORMS, aslinearoperator])
@pytest.mark.parametrize("n", [256, 2048])
def test_a_basis_in_any_form(form, n):
    rng = np.random.default_rng(0)
    basis = normal(rng, (256, n), True)
    x = sparse(rng, n, 5, True)
    scheme = DenseScheme(256, 5, rows=100)
    assert error(recover(scheme, scheme.measure(basis @ x), basis=form(basis)), x) < 1e-10


@given(st.integers(0, 10**6))
def test_it_fits_as_closely_as_brute_force_on_a_tiny_problem(seed):
    rng = np.random.default_rng(seed)
    matrix = normal(rng, (20, 12))
    y = matrix @ sparse(rng, 12, 2) + 0.1 * normal(rng, 20)
    pairs = itertools.combinations(range(12), 2)
    least = min(np.linalg.lstsq(matrix[:, pair], y)[1][0] for pair in pairs)
    found = recover(matrix, y, 2)
    assert found.residual == pytest.approx(least**0.5 / np.linalg.norm(y))
    assert np.linalg.norm(y - matrix @ found.to_dense()) == pytest.approx(least**0.5)


@pytest.mark.parametrize("k", [None, 15])
def test_noise_adds_no_entries_and_the_values_are_least_squares(k):
    right = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        matrix = normal(rng, (200, 1000))
        x = sparse(rng, 1000, 15)
        y = matrix @ x + 0.3 * normal(rng, 200)
        support = np.flatnonzero(x)
        found = recover(matrix, y, k)
        if np.array_equal(found.indices, support):
            right += np.allclose(found.values, np.linalg.lstsq(matrix[:, support], y)[0])
    assert right >= 18


@pytest.mark.parametrize("mean", [1, 3])
def test_columns_that_share_a_mean_are_no_reason_to_doubt_a_regression(mean):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        matrix = normal(rng, (400, 1000)) + mean
        x = sparse(rng, 1000, 30)
        found = recover(matrix, matrix @ x + 0.1 * normal(rng, 400))
        assert error(found, x) < 0.01


def test_columns_that_are_alike_of_any_size_repeated_or_empty():
    rng = np.random.default_rng(0)
    t = np.arange(300)
    blur = np.exp(-(((t[:, None] - t) / 3) ** 2)) * 10 ** rng.uniform(-4, 4, 300)
    x = np.zeros(300)
    x[10::40] = 1 / blur.max(axis=0)[10::40]
    matrix = np.column_stack([blur, np.zeros(300), blur[:, 10]])
    found = recover(matrix, blur @ x)
    assert len(found) == 8
    assert found.residual < 1e-10


@pytest.mark.parametrize("k", [None, 40])
def test_equal_entries_beyond_the_reach_of_matching_pursuit(k):
    exact = 0
    for seed in range(5):
        rng = np.random.default_rng(seed)
        matrix = normal(rng, (170, 500))
        x = np.sign(sparse(rng, 500, 40))
        if error(recover(matrix, matrix @ x, k), x) < 1e-9:
            exact += 1
    assert exact == 5


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"k": 30}, {"k": 300}, {"k": 300, "method": "cosamp"}, {"k": 1500}]
)
def test_a_large_operator_is_exact(options):
    rng = np.random.default_rng(0)
    operator = cosines(rng, 6000, 2**15)
    x = sparse(rng, 2**15, min(options.get("k", 300), 300))
    found = recover(operator, operator @ x, **options)
    assert np.array_equal(found.indices, np.flatnonzero(x))
    assert error(found, x) < 1e-10


def test_without_k_the_held_out_error_tells_the_true_one():
    rng = np.random.default_rng(0)
    matrix = normal(rng, (500, 1500))
    x = normal(rng, 1500) / np.arange(1, 1501) ** 0.8
    found = recover(matrix, matrix @ x)
    assert error(found, x) < 1.3 * np.linalg.norm(np.sort(abs(x))[:-50]) / np.linalg.norm(x)
    assert found.held_out == pytest.approx(error(found, x), rel=0.35)
    noise = recover(matrix, normal(rng, 500))
    assert noise.held_out > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("k", [None, 100])
def test_an_electrocardiogram_in_wavelets(k):
    example = pytest.importorskip("examples.wavelets")
    schemes = [L2Scheme(1024, 5, eps=1, seed=seed) for seed in range(3)]
    assert schemes[0].rows == 462
    assert np.mean([example.recovery_error(scheme, k) for scheme in schemes]) <= 0.065


@pytest.mark.parametrize(("a", "b"), [(1e-100, 1e100), (1e100, 1e-100), (1, 1e300)])
def test_scale_does_not_matter(a, b):
    rng = np.random.default_rng(0)
    matrix = normal(rng, (50, 200))
    x = sparse(rng, 200, 4)
    assert recover(a * matrix, b * (matrix @ x)).to_dense() * a / b == pytest.approx(x)


@pytest.mark.parametrize("dtype", [bool, "i1", "f4", "c8"])
def test_narrow_types_add_no_entries(dtype):
    rng = np.random.default_rng(0)
    matrix = (rng.random((80, 300)) < 0.5).astype(dtype)
    x = sparse(rng, 300, 5).astype("f4")
    found = recover(matrix, matrix @ x)
    assert np.array_equal(found.indices, np.flatnonzero(x))
    assert error(found, x) < 1e-5


@pytest.mark.parametrize("shape", [(20, 18), (50, 45), (100, 99), (600, 500)])
def test_more_rows_than_columns_need_no_sparsity(shape):
    rng = np.random.default_rng(0)
    matrix = normal(rng, shape)
    x = normal(rng, shape[1])
    found = recover(matrix, matrix @ x)
    assert error(found, x) < 1e-10
    assert found.status == "determined"


def test_the_low_frequencies_of_a_recording_give_nothing_wild():
    signal = pytest.importorskip("pywt").data.ecg().astype(float)
    basis = pytest.importorskip("examples.wavelets").wavelet_basis(signal.shape)
    matrix = np.fft.fft(np.eye(1024))[np.r_[0:120, -119:0]]
    found = recover(matrix, matrix @ signal, basis=basis)
    assert np.linalg.norm(basis @ found.to_dense() - signal) < 0.2 * np.linalg.norm(signal)


@pytest.mark.parametrize("n", [1, 3, 100])
def test_the_identity_and_nothing(n):
    x = sparse(np.random.default_rng(0), n, min(n, 3))
    assert recover(np.eye(n), x, 3).to_dense() == pytest.approx(x)
    assert len(recover(np.eye(n), 0 * x)) == 0
    assert recover(np.zeros((n, n)), x).residual == 1


EYE = np.eye(4)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: recover(EYE, [1, 2]), ValueError, "y has 2 measurements, but the matrix has 4"),
        (lambda: recover(EYE, [1, 2, np.nan, 4]), ValueError, r"NaN at \[2\]"),
        (lambda: recover(EYE * np.nan, EYE[0]), ValueError, "matrix must be finite"),
        (lambda: recover(EYE[0], EYE[0]), ValueError, "A must have two dimensions"),
        (lambda: recover(EYE[:, :0], EYE[0]), ValueError, "matrix is empty"),
        (lambda: recover(EYE, EYE[None]), ValueError, "y must have one or two dimensions"),
        (lambda: recover(EYE, EYE[:2]), ValueError, "each column must be one set"),
        (lambda: recover(EYE, EYE + np.inf, intercept=True), ValueError, r"inf at \[0, 0\]"),
        (lambda: recover(EYE[:1], [1], intercept=True), ValueError, "at least 2 measurements"),
        (lambda: recover(EYE, EYE[0], intercept=2.5), TypeError, "intercept must be True or"),
        (lambda: recover(EYE, EYE[0], nonnegative="no"), TypeError, "nonnegative must be True"),
        (lambda: recover(EYE, EYE[0], noise=-1), ValueError, "noise must not be negative"),
        (lambda: recover(EYE, EYE[0], noise=EYE[0]), TypeError, "noise must be a number"),
        (lambda: recover(EYE, EYE[0], max_iterations=0), ValueError, "must be at least 1"),
        (lambda: recover(EYE, EYE[0], 0), ValueError, "k must be at least 1"),
        (lambda: recover(EYE, EYE[0], method="cosamp"), ValueError, "needs k"),
        (lambda: recover(EYE, EYE[0], basis=np.eye(5)), ValueError, "basis must have as many"),
        (lambda: recover(np.cumsum, EYE[0]), TypeError, "wrap it and its adjoint"),
        (lambda: recover(LinearOperator((4, 4), np.cumsum), EYE[0]), TypeError, "rmatvec"),
        (
            lambda: recover(LinearOperator((4, 4), np.fft.fft, np.fft.ifft), EYE[0]),
            ValueError,
            "not the adjoint",
        ),
        (lambda: recover(L2Scheme(2**40, 1), EYE[0]), ValueError, "scheme's own decode"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_an_exception_in_an_operator_comes_through():
    rng = np.random.default_rng(0)
    calls = itertools.count()
    inner = cosines(rng, 2000, 2**13)
    operator = LinearOperator(
        inner.shape, lambda x: inner @ x * (1 / (next(calls) < 9)), inner.rmatvec
    )
    with pytest.raises(ZeroDivisionError):
        recover(operator, normal(rng, 2000))
