import pickle

import numpy as np
import pytest

import sparserec as sr
from sensing import signals
from sparserec.sensing import DenseScheme


def written_out(scheme):
    return np.array([scheme.measure(index, 1) for index in range(scheme.n)]).T


def test_the_matrix_is_signs_that_look_independent(backend):
    scheme = DenseScheme(700, 3, rows=150)
    matrix = written_out(scheme)
    rng = np.random.default_rng(0)
    assert np.allclose(abs(matrix), 150**-0.5)
    overlaps = (matrix.T @ matrix)[np.triu_indices(700, 1)] * 150**0.5
    assert overlaps.std() == pytest.approx(1, abs=0.02)
    assert abs(overlaps).max() < 5.5
    x, y = (rng.standard_normal(2 * size).view(complex) for size in (700, 150))
    assert np.allclose(scheme.measure(x), matrix @ x)
    assert np.allclose(scheme.to_scipy().H @ y, matrix.T @ y)


@pytest.mark.parametrize(("n", "k"), [(20, 3), (1000, 1), (3000, 5), (2000, 40)])
@pytest.mark.parametrize("placing", ["scattered", "consecutive", "multiples"])
def test_sparse_signals_come_back_exactly(n, k, placing):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        scheme = DenseScheme(n, k, seed=seed)
        indices = np.sort(signals.positions(rng, n, k, placing))
        values = [np.ones(k), 10 ** rng.uniform(-6, 0, k), 1j ** rng.random(k)][seed % 3]
        found = scheme.decode(scheme.measure(indices, values))
        assert np.array_equal(found.indices, indices)
        assert np.allclose(found.values, values, rtol=0, atol=1e-11)


@pytest.mark.parametrize("k", [2, 5, 20])
def test_signals_chosen_from_the_matrix_come_back_too(k):
    """Each is made of the columns most like some other one, which then outshines them all."""
    scheme = DenseScheme(2000, k)
    matrix = written_out(scheme)
    for decoy in range(40):
        overlaps = matrix.T @ matrix[:, decoy]
        indices = np.sort(np.argsort(-abs(overlaps))[1 : k + 1])
        found = scheme.decode(scheme.measure(indices, np.sign(overlaps[indices])))
        assert np.array_equal(found.indices, indices)


@pytest.mark.slow
@pytest.mark.parametrize("shape", signals.SHAPES)
def test_the_squared_error_is_a_few_times_that_of_the_best_k(shape):
    for seed in range(5):
        scheme = DenseScheme(20_000, 10, seed=seed)
        indices, values = signals.draw(seed, 20_000, 10, 0.5, shape)
        found = scheme.decode(scheme.measure(indices, values))
        assert len(found) <= 10
        assert signals.excess(found, indices, values, 10) <= 3


def test_it_is_stored_and_takes_far_fewer_rows():
    scheme = DenseScheme(2**14, 50, seed=None)
    assert pickle.loads(pickle.dumps(scheme)) == scheme != DenseScheme(2**14, 50)
    assert scheme.rows < sr.sensing.L2Scheme(2**14, 50).rows / 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: DenseScheme(2**64, 1), "use L2Scheme"),
        (lambda: DenseScheme(100, 5, rows=4), "rows must be from k = 5"),
        (lambda: DenseScheme(100, 1).measure([100], [1]), "out of range"),
        (lambda: DenseScheme(100, 1).measure([1], [np.inf]), "must be finite"),
        (lambda: DenseScheme(100, 1).decode([1.0]), "y has 1 measurements"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
