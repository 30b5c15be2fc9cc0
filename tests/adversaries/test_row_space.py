import numpy as np
import pytest
import scipy.sparse
from sparserec.sensing._row_space import row_space_tail

from sparserec.sensing import HashingScheme, L2Scheme

N = 2**17
K = 4


def recovered(scheme, tail):
    x = tail.copy()
    x[:K] = 1
    return np.isin(range(K), scheme.decode(scheme.measure(x)).indices).sum()


@pytest.mark.parametrize("kind", [L2Scheme, HashingScheme])
def test_it_breaks_the_scheme_it_knows_and_no_other(kind):
    known = kind(N, K, seed=1)
    secret = kind(N, K, seed=2)
    tail = row_space_tail(known, norm=1.5)
    gain = np.linalg.norm(known.measure(tail)) / np.linalg.norm(secret.measure(tail))
    assert np.linalg.norm(tail) == pytest.approx(1.5)
    assert gain == pytest.approx(np.sqrt(N / known.rows), rel=0.4)
    # Missing two entries of the head costs 2, which is more than eps = 0.5 of the tail's 2.25.
    assert recovered(known, tail) <= K - 2
    assert recovered(secret, tail) == K


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array, np.ndarray.tolist])
def test_it_lies_in_the_row_space_of_any_matrix(form):
    matrix = np.random.default_rng(0).standard_normal((5, 40))
    tail = row_space_tail(form(matrix), seed=3)
    assert np.allclose(np.linalg.pinv(matrix) @ matrix @ tail, tail)
    assert np.linalg.norm(tail) == pytest.approx(1)


def test_an_operator_gives_the_tail_of_its_scheme():
    scheme = L2Scheme(5000, 2)
    assert np.allclose(row_space_tail(scheme.to_scipy()), row_space_tail(scheme))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: row_space_tail(L2Scheme(2**40, 1)), "past the limit"),
        (lambda: row_space_tail(np.zeros((2, 2))), "not all zero"),
        (lambda: row_space_tail(np.ones(3)), "two dimensions"),
        (lambda: row_space_tail(np.eye(2), norm=-1), "must not be negative"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
