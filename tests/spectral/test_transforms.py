"""Agreement with dense transforms, the forms of input, and bad input."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import sparserec as sr
from sparserec.spectral import sparse_fft, sparse_wht
from spectral import spectra

BOTH = pytest.mark.parametrize("transform", [sparse_wht, sparse_fft])


def size(transform, n):
    return {"bits": n.bit_length() - 1} if transform is sparse_wht else {"n": n}


def signal(transform, n, k=6):
    indices, terms = spectra.draw(0, n, k)
    f = (
        spectra.walsh(indices, terms)
        if transform is sparse_wht
        else spectra.fourier(indices, terms, n)
    )
    return f, indices, terms


def assert_largest(found, dense, k):
    sizes = np.sort(np.abs(dense))[::-1]
    assert np.allclose(found.values, dense[found.indices])
    assert np.allclose(np.sort(np.abs(found.values))[::-1], sizes[:k])
    assert found.residual == pytest.approx(
        np.linalg.norm(sizes[k:]) / np.linalg.norm(sizes), abs=1e-9
    )


@given(st.integers(1, 130), st.integers(1, 140), st.booleans(), st.booleans())
def test_short_signals_match_numpy(n, k, is_complex, as_function):
    x = np.random.default_rng(n).standard_normal(2 * n).view(complex)
    x = x if is_complex else x.real
    found = sparse_fft(x.__getitem__ if as_function else x, k, n=n)
    assert_largest(found, np.fft.fft(x), k)
    assert found.samples == n


@pytest.mark.parametrize("bits", range(12))
def test_short_signals_match_the_hadamard_matrix(bits):
    x = np.random.default_rng(bits).standard_normal(2**bits)
    found = sparse_wht(x, 40)
    assert_largest(found, scipy.linalg.hadamard(2**bits, np.int8) @ x, 40)
    assert found.values.dtype == float


@pytest.mark.parametrize("n", [*range(500, 9000, 499), 2**16 + 1, 3**11, 2**20])
def test_real_tones_at_awkward_lengths(n):
    t = np.arange(n)
    x = 2 + np.cos(2 * np.pi * (n // 2) * t / n) + 0.01 * np.sin(2 * np.pi * 37 * t / n + 1)
    found = sparse_fft(x, 8)
    dense = np.fft.fft(x)
    assert found.indices.tolist() == sorted({0, 37, n // 2, n - n // 2, n - 37})
    assert np.allclose(found.values, dense[found.indices], rtol=0, atol=1e-8 * n)
    assert np.array_equal(found.values[1:], found.values[:0:-1].conj())
    assert n < 2**16 or found.samples < n / 10


def test_a_tone_between_bins_gives_the_bins_around_it():
    n = 2**18
    x = np.exp(2j * np.pi * 5000.3 * np.arange(n) / n)
    assert sparse_fft(x, 4).indices.tolist() == [4999, 5000, 5001, 5002]


def test_a_long_dense_transform():
    x = np.random.default_rng(0).standard_normal(2**20)
    assert_largest(sparse_fft(x, 50_000), np.fft.fft(x), 50_000)


@BOTH
@pytest.mark.parametrize("n", [2**8, 2**13, 2**17, 2**30])
@pytest.mark.parametrize("decibels", [300, 3])
def test_no_point_is_asked_twice(transform, n, decibels):
    f, _, terms = signal(transform, n, 20)
    f = spectra.noisy(f, terms, decibels, 0)
    batches = []
    found = transform(lambda x: batches.append(x) or f(x), 40, **size(transform, n))
    asked = np.concatenate(batches)
    assert len(np.unique(asked)) == len(asked) == found.samples
    assert asked.dtype == np.uint64
    assert asked.max() < n
    assert len(batches) < 30


@BOTH
def test_a_function_may_change_its_argument(transform):
    f, indices, terms = signal(transform, 2**20)

    def rude(points):
        values = f(points)
        points[:] = 0
        return values.tolist()

    assert spectra.is_exact(transform(rude, 6, **size(transform, 2**20)), indices, terms)


@BOTH
@pytest.mark.parametrize("n", [2**6, 2**13, 2**30])
@pytest.mark.parametrize("scale", [1e-250, 1e-9, 1e9, 1e250])
def test_scale_does_not_matter(transform, n, scale):
    f, indices, terms = signal(transform, n)
    found = transform(lambda x: f(x) * scale, 10, **size(transform, n))
    assert np.array_equal(found.indices, indices)
    assert np.allclose(found.values / scale / n, terms)


@BOTH
@pytest.mark.parametrize("dtype", ["i1", "u2", ">i8", "f2", ">f4", "g", "c8", "O"])
def test_the_type_and_layout_of_an_array_do_not_matter(transform, dtype):
    x = np.tile([3.0, 1, 4, 1], 2**14)
    other = np.repeat(x.astype(dtype), 2)[::2]
    other.flags.writeable = False
    plain = transform(x, 6)
    found = transform(other, 6)
    assert np.array_equal(found.indices, plain.indices)
    assert np.allclose(found.values, plain.values)


def test_single_precision_is_not_mistaken_for_terms():
    f, indices, _ = signal(sparse_fft, 2**18)
    found = sparse_fft(f(np.arange(2**18, dtype=np.uint64)).astype(np.complex64), 20)
    assert np.array_equal(found.indices, indices)
    assert found.samples < 10_000


@BOTH
@pytest.mark.parametrize("n", [1, 2**13, 2**64])
def test_a_zero_signal_gives_an_empty_result(transform, n):
    found = transform(np.zeros_like, 5, **size(transform, n))
    assert (len(found), found.residual) == (0, 0)
    assert not found.predict([0]).any()


@pytest.mark.parametrize(
    ("transform", "n"),
    [(sparse_wht, 2**64), (sparse_fft, 2**64), (sparse_fft, 10**15), (sparse_fft, 999_983)],
)
def test_predictions_match_the_signal(transform, n):
    f, _, _ = signal(transform, n, 3)
    found = transform(f, 3, **size(transform, n))
    points = np.array([0, 1, n // 3, n - 1], np.uint64)
    assert np.allclose(found.predict(points.reshape(2, 2)), f(points).reshape(2, 2))
    with pytest.raises(ValueError, match="out of range"):
        found.predict(n)


@BOTH
def test_results_are_frozen_and_repeatable(transform, backend):
    f, _, _ = signal(transform, 2**24)
    found = transform(f, 6, **size(transform, 2**24))
    assert isinstance(found, sr.SparseSignal)
    assert found == transform(f, 6, **size(transform, 2**24)) == pickle.loads(pickle.dumps(found))
    assert not found.indices.flags.writeable
    assert not found.values.flags.writeable
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.samples = 0


@BOTH
@pytest.mark.parametrize("error", [KeyError("mine"), KeyboardInterrupt(), StopIteration()])
def test_an_exception_reaches_the_caller(transform, error):
    calls = []

    def f(points):
        if calls:
            raise error
        calls.append(points)
        return np.ones(len(points))

    with pytest.raises(type(error)) as caught:
        transform(f, 3, **size(transform, 2**30))
    assert caught.value is error


def with_one(value):
    x = np.ones(2**18)
    x[12_345] = value
    return x


@BOTH
@pytest.mark.parametrize(
    ("f", "k", "options", "error", "message"),
    [
        (with_one(math.nan), 1, {}, ValueError, "nan at 12345"),
        (with_one(-math.inf), 1, {}, ValueError, "-inf at 12345"),
        (np.full(4, 1e308), 1, {}, OverflowError, "too large for a float"),
        ([], 1, {}, ValueError, "must not be empty"),
        (np.ones((4, 4)), 1, {}, ValueError, "one-dimensional"),
        ([[1], [1, 2]], 1, {}, ValueError, "flat sequence"),
        (["a", "b"], 1, {}, TypeError, "must be numbers"),
        (np.ma.masked_equal([1, 2], 2), 1, {}, ValueError, "masked"),
        (np.ones_like, 1, {}, TypeError, "is needed when f is a function"),
        ([1, 2], 0, {}, ValueError, "k must be at least 1"),
        ([1, 2], 1.5, {}, ValueError, "whole number"),
        ([1, 2], 1, {"max_samples": 0}, ValueError, "max_samples must be at least 1"),
    ],
)
def test_bad_arguments_are_named(transform, f, k, options, error, message):
    with pytest.raises(error, match=message):
        transform(f, k, **options)


@BOTH
@pytest.mark.parametrize(
    ("f", "error", "message"),
    [
        (lambda x: np.full(len(x), np.nan), ValueError, "must be finite"),
        (lambda x: np.full(len(x), complex(0, np.inf)), ValueError, "must be finite"),
        (lambda x: 1.0, ValueError, "one value for each index"),
        (lambda x: x[1:], ValueError, "one value for each index"),
        (lambda x: x[:, None], ValueError, "one value for each index"),
        (lambda x: None, TypeError, "must be numbers"),
        (np.ones(8), ValueError, "has length 8"),
    ],
)
def test_a_bad_signal_is_named(transform, f, error, message):
    with pytest.raises(error, match=message):
        transform(f, 2, **size(transform, 2**30))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sparse_wht(np.ones(12), 1), "power of two, not 12"),
        (lambda: sparse_wht(np.ones_like, 1, bits=65), "bits is out of range"),
        (lambda: sparse_fft(np.ones_like, 1, n=0), "n must be at least 1"),
        (lambda: sparse_fft(np.ones_like, 1, n=2**64 + 1), "n is out of range"),
        (lambda: sparse_wht(np.ones_like, 2**21, bits=64), "k must be from 1 to 1048576"),
    ],
)
def test_limits_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
