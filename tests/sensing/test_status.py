"""The status of `recover`, counted against the truth."""

import pickle

import numpy as np
import pytest
import scipy.fft
import scipy.linalg
import scipy.sparse
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.linalg import LinearOperator

from sensing import problems
from sensing.problems import blur, cosines, error, normal, sparse
from sparserec.sensing import DenseScheme, recover


def outcomes(families, is_good, seeds):
    found = []
    for family in families.values():
        for seed in seeds:
            matrix, y, x, options = problems.draw(seed, family, is_good)
            signal = recover(matrix, y, **options)
            found.append((signal.status, error(signal, x)))
    return found


@pytest.mark.slow
def test_determined_answers_are_close_and_good_problems_are_determined():
    good = outcomes(problems.GOOD, True, range(40))
    doubtful = outcomes(problems.DOUBTFUL, False, range(80))
    assert np.mean([status == "determined" for status, _ in good]) >= 0.95
    assert np.mean([miss > 0.5 for _, miss in doubtful]) > 0.3
    # The doubtful ones alone must pass, so that easy ones do not thin out their failures.
    determined = [miss for status, miss in doubtful if status == "determined"]
    assert len(determined) > 200
    assert np.mean(np.array(determined) > 0.1) <= 0.01
    approximate = [miss for status, miss in doubtful if status == "approximate"]
    assert np.mean(np.array(approximate) > 0.5) <= 0.15


@pytest.mark.parametrize("k", [None, 12])
@pytest.mark.parametrize("seed", range(10))
def test_blurred_peaks_are_found_or_said_to_be_undetermined(seed, k):
    rng = np.random.default_rng(seed)
    matrix = blur(300, 4)
    x = sparse(rng, 300, 12)
    positive = recover(matrix, matrix @ abs(x), k)
    assert error(positive, abs(x)) < 1e-6
    assert positive.status == "determined"
    signed = recover(matrix, matrix @ x, k)
    assert error(signed, x) < 1e-6 or signed.status == "undetermined"
    noisy = recover(matrix, matrix @ x + 0.05 * normal(rng, 300), k)
    assert noisy.status == "undetermined"


@pytest.mark.parametrize("n", [200, 5000])
def test_a_repeated_column_is_named_with_its_twin(n):
    matrix = normal(np.random.default_rng(0), (60, n))
    matrix[:, 150] = -2 * matrix[:, 7]
    found = recover(matrix, matrix[:, 7] + matrix[:, 20])
    assert (found.status, found.doubtful.tolist()) == ("undetermined", [7, 150])
    elsewhere = recover(matrix, matrix[:, 8] + matrix[:, 20])
    assert (elsewhere.status, elsewhere.doubtful.tolist()) == ("determined", [])


@pytest.mark.parametrize("n", [200, 5000])
def test_a_column_that_no_row_measures_is_named(n):
    matrix = normal(np.random.default_rng(0), (60, n))
    matrix[:, 33] = 0
    found = recover(matrix, matrix[:, 7])
    assert (found.status, found.doubtful.tolist()) == ("undetermined", [33])
    assert recover(matrix, np.zeros(60)).doubtful.tolist() == [33]


@pytest.mark.parametrize("k", [10, 300, 3000])
def test_a_large_answer_names_the_entries_that_no_row_sees(k):
    rng = np.random.default_rng(0)
    inner = cosines(rng, 3000, 2**13)
    is_seen = np.arange(2**13) % 4000 > 0
    operator = LinearOperator(
        inner.shape, lambda x: inner @ (is_seen * x), lambda y: is_seen * inner.rmatvec(y)
    )
    found = recover(operator, operator @ sparse(rng, 2**13, k))
    assert (found.status, found.doubtful.tolist()) == ("undetermined", [0, 4000, 8000])


def views(side, count):
    """Sums along parallel lines through a picture, each pixel shared between the nearest two."""
    across, down = (axis.ravel() - (side - 1) / 2 for axis in np.indices((side, side)))
    lines = np.arange(-0.7 * side, 0.7 * side)[:, None]
    angles = np.pi * np.arange(count) / count
    places = [across * np.cos(angle) + down * np.sin(angle) for angle in angles]
    return np.vstack([np.maximum(1 - abs(lines - own), 0) for own in places])


@pytest.mark.parametrize("seed", range(4))
def test_a_picture_from_few_views_is_not_settled_by_a_close_fit(seed):
    rng = np.random.default_rng(seed)
    matrix = views(32, 8)
    radii = np.hypot(*(np.indices((32, 32)) - 15.5)).ravel()
    x = (radii < 12) * (1 + (radii > 10) + rng.random(1024))
    y = matrix @ x
    noisy = y + 0.005 * y.std() * normal(rng, len(y))
    found = recover(matrix, noisy, nonnegative=True)
    assert found.status == "undetermined" or error(found, x) < 0.5


def test_two_positives_in_a_grid_could_be_the_other_two_corners():
    matrix = problems.grid(10)
    found = recover(matrix, matrix[:, 12] + matrix[:, 57], nonnegative=True)
    assert (found.status, found.doubtful.tolist()) == ("undetermined", [12, 17, 52, 57])
    assert recover(matrix, matrix[:, 12], nonnegative=True).status == "determined"


def test_a_term_for_each_positive_pool_fits_anything():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        matrix = (rng.random((100, 400)) < 0.05).astype(float)
        x = abs(sparse(rng, 400, 40))
        found = recover(matrix, matrix @ x, nonnegative=True)
        assert found.status == "undetermined" or len(found) <= 40


@pytest.mark.parametrize("side", [4, 8])
def test_a_comb_is_as_sparse_in_spikes_as_in_waves(side):
    n = side**2
    matrix = np.hstack([np.eye(n), scipy.linalg.hadamard(n) / side])
    assert recover(matrix, np.arange(n) % side == 0).status == "undetermined"


def test_what_fades_is_approximate_and_what_is_not_sparse_is_undetermined():
    rng = np.random.default_rng(0)
    matrix = normal(rng, (200, 600))
    assert recover(matrix, matrix @ (normal(rng, 600) / np.arange(1, 601))).status == "approximate"
    for k in (None, 10, 90):
        assert recover(matrix, normal(rng, 200), k).status == "undetermined"
    x = sparse(rng, 600, 10)
    assert recover(matrix, matrix @ x, 8).status != "determined"


def test_known_noise_is_not_taken_for_missed_entries():
    rng = np.random.default_rng(0)
    matrix = normal(rng, (900, 1000))
    y = matrix @ sparse(rng, 1000, 3) + normal(rng, 900)
    assert recover(matrix, y).status == "approximate"
    assert recover(matrix, y, noise=1).status == "determined"


def test_a_square_system_is_judged_by_its_conditioning():
    x = np.arange(1.0, 9)
    assert recover(np.eye(8), x, 8).status == "determined"
    hilbert = scipy.linalg.hilbert(8)[:4, :4]
    assert recover(hilbert, hilbert @ x[:4] + 1e-3, 4).status == "undetermined"


def large_blur(width):
    def smooth(x):
        return gaussian_filter1d(x.ravel(), width, mode="wrap")

    return LinearOperator((6000, 6000), smooth, smooth, dtype=float)


def large_fourier(rows):
    def adjoint(y):
        spectrum = np.zeros(2**13, complex)
        spectrum[rows] = y.ravel()
        return scipy.fft.ifft(spectrum, norm="ortho")

    def forward(x):
        return scipy.fft.fft(x.ravel(), norm="ortho")[rows]

    return LinearOperator((len(rows), 2**13), forward, adjoint, dtype=complex)


@pytest.mark.slow
@pytest.mark.parametrize("level", [0, 0.02])
@pytest.mark.parametrize("k", [10, 300])
@pytest.mark.parametrize(
    ("make", "is_good"),
    [
        (lambda rng: cosines(rng, 3000, 2**13), True),
        (lambda rng: large_fourier(rng.choice(2**13, 2500, replace=False)), True),
        (lambda rng: large_blur(0.6), True),
        (lambda rng: large_blur(6), False),
        (lambda rng: large_fourier(np.arange(0, 2**13, 2)), False),
        (lambda rng: large_fourier(np.arange(300)), False),
        (lambda rng: problems.some_rows(rng, scipy.sparse.eye_array(6000).tocsr(), 4000), False),
    ],
)
def test_large_operators(make, is_good, k, level):
    rng = np.random.default_rng(0)
    operator = make(rng)
    rows, n = operator.shape
    x = sparse(rng, n, k)
    y = operator @ x
    found = recover(operator, y + level * np.linalg.norm(y) / rows**0.5 * normal(rng, rows))
    if is_good:
        assert found.status == "determined"
    assert error(found, x) < {"determined": 0.1, "approximate": 0.5}.get(found.status, np.inf)


def test_a_large_answer_to_noise_is_undetermined():
    rng = np.random.default_rng(0)
    operator = cosines(rng, 3000, 2**13)
    for noise in (None, 0.01):
        assert recover(operator, normal(rng, 3000), noise=noise).status == "undetermined"


def test_a_scheme_has_no_status_and_nor_has_an_old_pickle():
    scheme = DenseScheme(100, 2)
    assert scheme.decode(scheme.measure([3], [1.0])).status is None
    found = recover(np.eye(40), np.eye(40)[3])
    for name in ("status", "doubtful", "intercept"):
        del vars(found)[name]
    old = pickle.loads(pickle.dumps(found))
    assert (old.status, old.doubtful.tolist(), old.intercept) == (None, [], 0)


def assert_honest(found, x):
    allowed = {"determined": 0.15, "approximate": 0.5, "undetermined": np.inf}
    assert error(found, x) <= allowed[found.status]


@pytest.mark.parametrize("knows_noise", [False, True])
@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize(("k", "statuses"), [(16, {"undetermined"}), (2, {"determined"})])
def test_rows_that_repeat_others_do_not_count(k, statuses, mixed, knows_noise):
    seen = set()
    for seed in range(20):
        rng = np.random.default_rng(seed)
        copies = normal(rng, (100, 25)) / 5 if mixed else np.eye(25).repeat(4, axis=0)
        matrix = copies @ normal(rng, (25, 400))
        x = abs(sparse(rng, 400, k))
        deviation = 0.01 * np.linalg.norm(x)
        y = matrix @ x + deviation * normal(rng, 100)
        found = recover(matrix, y, nonnegative=True, noise=deviation if knows_noise else None)
        assert_honest(found, x)
        seen.add(found.status)
    assert seen == statuses


@pytest.mark.slow
@pytest.mark.parametrize("noise", [None, 0])
@pytest.mark.parametrize("k", [1200, 2000])
def test_a_large_problem_with_too_few_rows_is_undetermined(k, noise):
    rng = np.random.default_rng(k)
    matrix = cosines(rng, 4000, 2**16)
    x = np.zeros(2**16)
    x[rng.choice(2**16, k, replace=False)] = normal(rng, k)
    found = recover(matrix, matrix @ x, noise=noise)
    assert error(found, x) > 0.5
    assert found.status == "undetermined"


@pytest.mark.slow
@pytest.mark.parametrize("spread", ["one row", "all rows"])
@pytest.mark.parametrize(("rows", "seeds"), [(500, 12), (1000, 3)])
def test_rows_in_different_units_give_no_false_confidence(rows, seeds, spread):
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        matrix = normal(rng, (rows, 4 * rows))
        if spread == "one row":
            matrix[0] *= 1e4
        else:
            matrix *= 10 ** rng.uniform(-3, 3, (rows, 1))
        x = sparse(rng, 4 * rows, rows // 16)
        assert_honest(recover(matrix, matrix @ x), x)
