import concurrent.futures
import math
import pickle
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import lsqr

import sparserec as sr
from sensing import signals
from sparserec.sensing import HashingScheme, L2Scheme, WeakSystem

KINDS = [L2Scheme, WeakSystem, HashingScheme]


def failures(kind, n, k, eps, shape, seeds, placing="scattered"):
    count = 0
    for seed in range(seeds):
        scheme = kind(n, k, eps=eps, seed=seed)
        indices, values = signals.draw(seed, n, k, eps, shape, placing)
        found = scheme.decode(scheme.measure(indices, values))
        assert len(found) <= k
        if signals.excess(found, indices, values, k) > eps:
            count += 1
    return count


def test_rows_are_within_the_target():
    assert L2Scheme(2**32, 100, eps=0.5).rows <= 8 * 200 * math.log2(2**32 / 100)


@pytest.mark.parametrize("shape", signals.SHAPES)
@pytest.mark.parametrize(
    ("n", "k", "eps", "seeds"),
    [(2**32, 100, 0.5, 4), (2**64, 3, 0.5, 50), (10**6, 10, 1, 50), (2**40, 1, 0.1, 30)],
)
def test_the_bound_holds(n, k, eps, seeds, shape):
    assert failures(L2Scheme, n, k, eps, shape, seeds) <= seeds // 50


@pytest.mark.parametrize("placing", ["consecutive", "multiples"])
def test_the_bound_holds_on_structured_indices(placing):
    assert failures(L2Scheme, 2**48, 8, 0.5, "just above the noise", 50, placing) <= 1


@pytest.mark.parametrize("shape", signals.SHAPES)
def test_the_hashing_scheme_keeps_the_bound(shape):
    assert failures(HashingScheme, 20_000, 6, 0.5, shape, 20) == 0


@pytest.mark.parametrize("shape", signals.SHAPES)
def test_the_weak_system_leaves_at_most_half_of_the_head(shape):
    n = 2**32
    k = 20
    eps = 0.5
    for seed in range(10):
        system = WeakSystem(n, k, eps=eps, seed=seed)
        indices, values = signals.draw(seed, n, k, eps, shape)
        found = system.decode(system.measure(indices, values))
        left = signals.tail_energy(signals.errors(found, indices, values), k // 2)
        assert len(found) <= 2 * k
        assert left <= (1 + eps) * signals.tail_energy(values, k)


def test_the_weak_list_holds_nearly_all_of_the_head():
    system = WeakSystem(2**40, 50)
    indices, values = signals.draw(0, 2**40, 50, 0.5, "four times the noise")
    listed = system.candidates(system.measure(indices, values))
    assert len(listed) <= 25 * 50 / 0.5
    assert np.isin(indices[:50], listed).sum() >= 45
    assert system.rows < L2Scheme(2**40, 50).rows


@pytest.mark.parametrize("placing", ["scattered", "consecutive", "multiples"])
@pytest.mark.parametrize(
    ("kind", "n", "k"), [(L2Scheme, 2**64, 2), (L2Scheme, 10**9, 30), (HashingScheme, 8000, 8)]
)
def test_sparse_signals_come_back_exactly(kind, n, k, placing):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        indices = np.sort(signals.positions(rng, n, k, placing))
        sizes = 10 ** rng.uniform(-9, 0, k) if seed % 2 else 1.0
        values = rng.choice([-1.0, 1.0], k) * sizes
        scheme = kind(n, k, seed=seed)
        found = scheme.decode(scheme.measure(indices, values))
        assert np.array_equal(found.indices, indices)
        assert np.allclose(found.values, values, rtol=0, atol=1e-12 * np.abs(values).max())


@given(st.data(), st.sampled_from([1, 2, 7, 300, 1025, 5000, 2**33 + 1, 2**64]))
def test_any_few_entries_at_any_length(data, n):
    entries = data.draw(st.dictionaries(st.integers(0, n - 1), st.integers(-9, 9), max_size=5))
    scheme = L2Scheme(n, min(n, data.draw(st.integers(5, 40))))
    found = scheme.decode(scheme.measure(list(entries), list(entries.values())))
    answer = dict(zip(found.indices.tolist(), found.values, strict=True))
    assert answer == pytest.approx({index: value for index, value in entries.items() if value})
    assert scheme.rows <= n


@pytest.mark.parametrize("kind", [L2Scheme, HashingScheme])
def test_complex_signals_keep_the_bound(kind):
    for seed in range(10):
        indices, values = signals.draw(seed, 30_000, 8, 0.5, "twice the noise")
        values = values * np.exp(2j * np.pi * np.random.default_rng(seed).random(len(values)))
        scheme = kind(30_000, 8, seed=seed)
        found = scheme.decode(scheme.measure(indices, values))
        assert found.values.dtype == complex
        assert signals.excess(found, indices, values, 8) <= 0.5


@pytest.mark.parametrize("kind", KINDS)
def test_dense_and_sparse_forms_and_the_operator_agree(kind):
    rng = np.random.default_rng(0)
    scheme = kind(3000, 2)
    operator = scheme.to_scipy()
    matrix = operator @ np.eye(3000)[:, :40]
    x = np.zeros(3000)
    x[:40] = rng.standard_normal(40)
    y = rng.standard_normal(scheme.rows) + 1j
    assert operator.shape == (scheme.rows, 3000)
    assert scheme.rows < 1000
    assert np.allclose(scheme.measure(x), matrix @ x[:40])
    assert np.array_equal(scheme.measure(x), scheme.measure(range(40), x[:40]))
    assert np.allclose((operator.H @ y)[:40], matrix.T @ y)
    assert np.allclose(
        operator @ lsqr(operator, operator @ x, atol=1e-12)[0], operator @ x, atol=1e-4
    )


def test_the_hashing_matrix_has_only_signs():
    assert set(HashingScheme(5000, 3).measure(17, 1)) == {-1, 0, 1}


def test_repeated_indices_add_up_and_results_can_be_measured():
    scheme = L2Scheme(2**64, 2)
    y = scheme.measure([5, 2**64 - 1, 5, 9, 9], [1, 2, 3, 7, -7])
    found = scheme.decode(y)
    assert found.indices.tolist() == [5, 2**64 - 1]
    assert np.allclose(scheme.measure(found), y)
    assert not found.values.flags.writeable


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("scale", [1e-200, 1e-9, 1e9, 1e200])
def test_scale_does_not_matter(kind, scale):
    scheme = kind(20_000, 5)
    indices, values = signals.draw(0, 20_000, 5, 0.5, "power law")
    plain, scaled = (scheme.decode(scheme.measure(indices, values * s)) for s in (1, scale))
    assert np.array_equal(plain.indices, scaled.indices)
    assert np.allclose(plain.values, scaled.values / scale)


@pytest.mark.parametrize("dtype", ["i1", "u8", ">i4", ">f8", "f4", "O"])
def test_the_type_and_layout_of_values_do_not_matter(dtype):
    scheme = L2Scheme(10**6, 3)
    values = np.array([3, 0, 100, 0, 7, 0], dtype)[::2]
    values.flags.writeable = False
    assert np.array_equal(
        scheme.measure([1, 2, 3], values), scheme.measure([1, 2, 3], [3.0, 100, 7])
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [10, 10**5])
def test_a_zero_signal_gives_an_empty_result(kind, n):
    scheme = kind(n, 3)
    assert len(scheme.decode(scheme.measure([], []))) == 0


def test_pure_noise_gives_no_large_entries():
    scheme = L2Scheme(2**18, 20)
    x = np.random.default_rng(0).standard_normal(2**18)
    assert len(scheme.decode(scheme.measure(x))) == 0


@pytest.fixture(scope="module")
def reference():
    indices, values = signals.draw(0, 200_000, 30, 0.5, "slow power law")
    schemes = [L2Scheme(200_000, 30), HashingScheme(200_000, 30)]
    measured = [scheme.measure(indices, values) for scheme in schemes]
    return indices, values, [(s, y, s.decode(y)) for s, y in zip(schemes, measured, strict=True)]


@pytest.mark.parametrize("threads", [1, 3])
def test_backends_and_threads_agree(reference, backend, set_threads, threads):
    set_threads(threads)
    indices, values, cases = reference
    for scheme, y, found in cases:
        assert np.array_equal(scheme.measure(indices, values), y)
        assert scheme.decode(y) == found


def test_threads_may_share_a_scheme(reference):
    scheme, y, found = reference[2][0]
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        assert list(pool.map(scheme.decode, [y] * 8)) == [found] * 8


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [1, 900, 10**4, 2**32])
@pytest.mark.parametrize("k", [1, 100, 2**20])
def test_schemes_are_stored(kind, n, k):
    scheme = kind(n, min(n, k), seed=None)
    for copy in sr.from_bytes(scheme.to_bytes()), pickle.loads(pickle.dumps(scheme)):
        assert (type(copy), copy, hash(copy), copy.rows) == (
            kind,
            scheme,
            hash(scheme),
            scheme.rows,
        )
    assert scheme != kind(n, min(n, k), seed=None)


@pytest.mark.parametrize("kind", KINDS)
def test_forged_payloads_are_refused_or_work(kind):
    body = kind(3000, 2).to_bytes()[:-4]
    refused = 0
    for place in range(7 + len(kind.__name__), len(body)):
        for byte in (0, 1, 5, 33, 255):
            forged = body[:place] + bytes([byte]) + body[place + 1 :]
            try:
                scheme = sr.from_bytes(forged + struct.pack("<I", zlib.crc32(forged)))
            except sr.FormatError:
                refused += 1
                continue
            if scheme.rows < 20_000 and (kind is not HashingScheme or scheme.n < 10**5):
                assert len(scheme.decode(scheme.measure(0, 1.0))) <= 2 * scheme.k
    assert refused > 50


SCHEME = L2Scheme(10**6, 3)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: L2Scheme(10, 0), ValueError, "k must be at least 1"),
        (lambda: L2Scheme(10, 11), ValueError, "more than the n"),
        (lambda: L2Scheme(2**64 + 1, 1), ValueError, "n is out of range"),
        (lambda: L2Scheme(100, 1, eps=0), ValueError, "eps must be above 0"),
        (lambda: L2Scheme(100, 1, eps=math.nan), ValueError, "eps must be finite"),
        (lambda: L2Scheme(2**64, 2**21), ValueError, "past the limit"),
        (lambda: L2Scheme(2**64, 100, eps=1e-7), ValueError, "more rows than the limit"),
        (lambda: L2Scheme(2**64, 100, eps=1e-300), ValueError, "more rows than the limit"),
        (lambda: HashingScheme(2**40, 1), ValueError, "use L2Scheme"),
        (lambda: sr.sensing.Scheme(10, 1), TypeError, "base class"),
        (lambda: L2Scheme(2**40, 1).to_scipy(), ValueError, "limit of 2..28"),
        (lambda: SCHEME.measure([10**6], [1]), ValueError, "index 1000000 is out of range"),
        (lambda: SCHEME.measure([-1], [1]), ValueError, "negative"),
        (lambda: SCHEME.measure([1.5], [1]), ValueError, "whole number"),
        (lambda: SCHEME.measure([1, 2], [1]), ValueError, "2 indices but 1 values"),
        (lambda: SCHEME.measure([1, 2], [1, math.nan]), ValueError, r"NaN at \[1\]"),
        (lambda: SCHEME.measure([1], [complex(0, math.inf)]), ValueError, "finite"),
        (lambda: SCHEME.measure([1], ["1"]), TypeError, "must be numbers"),
        (lambda: SCHEME.measure([1], [None]), TypeError, "must be numbers"),
        (lambda: SCHEME.measure([1] * 3, [1e308] * 3), OverflowError, "overflows"),
        (lambda: SCHEME.measure([1.0, 2.0]), ValueError, "has 2 entries, but n = 1000000"),
        (lambda: SCHEME.measure(np.ones((1000, 1000))), ValueError, "one-dimensional"),
        (lambda: SCHEME.decode([0.0]), ValueError, "y has 1 measurements"),
        (lambda: SCHEME.decode(np.full(SCHEME.rows, np.inf)), ValueError, "y must be finite"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
