"""Sparse Walsh-Hadamard and Fourier transforms."""

import contextlib
import io
import time

import numpy as np
import scipy.fft

import sparserec as sr
from asv_benchmarks.baselines import dense_walsh
from asv_benchmarks.common import figure, need, one_blas_thread, seconds, speed, speedup

TRIALS = 100


def fast_walsh(values):
    for bit in range(len(values).bit_length() - 1):
        low, high = values.reshape(-1, 2, 1 << bit).transpose(1, 0, 2)
        low += high
        high *= -2
        high += low
    return values


class _Stopwatch:
    """A function that keeps count of its own time, so that it can be left out."""

    def __init__(self, function):
        self.function = function
        self.seconds = 0.0

    def __call__(self, points):
        start = time.perf_counter()
        values = self.function(points)
        self.seconds += time.perf_counter() - start
        return values

    def time_outside(self, call):
        self.seconds = 0.0
        start = time.perf_counter()
        call()
        return time.perf_counter() - start - self.seconds


class Hadamard:
    """24 bits, k = 1,000, no noise. Values are of size 1 to 2, with random signs."""

    timeout = 300
    BITS = 24
    K = 1000

    def setup(self):
        rng = np.random.default_rng(0)
        self.indices = np.sort(rng.choice(2**self.BITS, self.K, replace=False))
        self.terms = rng.choice([-1, 1], self.K) * rng.uniform(1, 2, self.K)
        spectrum = np.zeros(2**self.BITS)
        spectrum[self.indices] = self.terms
        self.values = fast_walsh(spectrum)
        self.f = _Stopwatch(self.values.take)

    def ours(self, seed=0):
        return sr.spectral.sparse_wht(
            lambda points: self.f(points.view(np.int64)), self.K, bits=self.BITS, seed=seed
        )

    def time_transform(self):
        self.ours()

    @speed("dense_walsh, which is given all 2^24 values")
    def track_against_a_dense_transform(self):
        dense = dense_walsh(self.values)
        assert np.array_equal(np.flatnonzero(abs(dense()) > 2**self.BITS / 2), self.indices)
        with one_blas_thread():
            (peer,) = seconds(dense, rounds=3)
        return peer / min(self.f.time_outside(self.ours) for _ in range(40))

    @figure("not exact, of 100", at_most=1)
    def track_failures(self):
        return TRIALS - sum(
            np.array_equal(found.indices, self.indices)
            and np.allclose(found.values / 2**self.BITS, self.terms, rtol=1e-9)
            for found in map(self.ours, range(TRIALS))
        )

    @figure("samples, the most in 100 runs", at_most=38_400)
    def track_samples(self):
        return max(self.ours(seed).samples for seed in range(TRIALS))


class HadamardPeer:
    """The same against sparse-transform, which reads 3 x 512 x 25 = 38,400 points."""

    timeout = 300
    SETTINGS = {"b": 9, "num_subsample": 3, "num_repeat": 1}

    def setup(self):
        self.transform = need("sparse_transform.qsft.qsft").transform
        signals = need("sparse_transform.qsft.signals.input_signal_subsampled")
        self.signal_type = signals.SubsampledSignal
        self.problem = Hadamard()
        self.problem.setup()
        self.weights = 1 << np.arange(Hadamard.BITS)
        self.f = _Stopwatch(lambda rows: self.problem.f(np.asarray(rows) @ self.weights))

    def peer(self):
        np.random.seed(0)  # noqa: NPY002 - the peer draws from NumPy's global generator
        query = {
            "subsampling_method": "qsft",
            "query_method": "complex",
            "delays_method_source": "identity",
            "delays_method_channel": "identity",
        }
        with contextlib.redirect_stdout(io.StringIO()):
            signal = self.signal_type(
                func=self.f, n=Hadamard.BITS, q=2, query_args=query | self.SETTINGS
            )
            return self.transform(signal, "identity", "identity", **self.SETTINGS)

    @speed("sparse-transform", at_least=100)
    def track_time(self):
        ours = []
        peer = []
        for _ in range(4):
            peer.append(self.f.time_outside(self.peer))
            ours.extend(self.problem.f.time_outside(self.problem.ours) for _ in range(10))
        return min(peer) / min(ours)

    @figure("coefficients of 1,000 that the peer misses")
    def track_peer_missed(self):
        return len(np.setdiff1d(self.problem.indices, np.array(list(self.peer())) @ self.weights))


class Fourier:
    """k = 50 tones of equal size and random phase, at a power of two and at the next prime."""

    params = [2**22, 2**22 + 15]
    param_names = ["n"]
    timeout = 300
    K = 50

    def setup(self, n):
        rng = np.random.default_rng(0)
        self.indices = np.sort(rng.choice(n, self.K, replace=False))
        spectrum = np.zeros(n, complex)
        spectrum[self.indices] = np.exp(2j * np.pi * rng.random(self.K))
        self.clean = scipy.fft.ifft(spectrum, norm="forward")
        noise = rng.standard_normal(2 * n).view(complex)
        self.noisy = self.clean + noise * np.sqrt(self.K / 100 / 2)

    def right(self, signal):
        runs = (sr.spectral.sparse_fft(signal, self.K, seed=seed) for seed in range(TRIALS))
        return sum(np.array_equal(found.indices, self.indices) for found in runs)

    def time_transform(self, n):
        sr.spectral.sparse_fft(self.clean, self.K)

    def time_transform_at_20_db(self, n):
        sr.spectral.sparse_fft(self.noisy, self.K)

    def peakmem_transform(self, n):
        sr.spectral.sparse_fft(self.noisy, self.K)

    @figure("wrong of 100", at_most=1)
    def track_support(self, n):
        return TRIALS - self.right(self.clean)

    @figure("wrong of 100", at_most=1)
    def track_support_at_20_db(self, n):
        return TRIALS - self.right(self.noisy)

    def against_scipy(self, signal):
        # A new seed each time, so that the points read are not still in the cache.
        return speedup(
            lambda: sr.spectral.sparse_fft(signal, self.K, seed=None),
            lambda: scipy.fft.fft(signal),
            rounds=3,
        )

    @speed("scipy.fft.fft", at_least=30)
    def track_time(self, n):
        return self.against_scipy(self.clean)

    @speed("scipy.fft.fft")
    def track_time_at_20_db(self, n):
        return self.against_scipy(self.noisy)
