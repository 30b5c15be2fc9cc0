"""The sparse transforms against the quickest dense FFT that we know, which is Intel's MKL.

The peer may round its input to single precision, and is not charged for finding the peaks.
"""

import os

import numpy as np
import scipy.fft

import sparserec as sr
from asv_benchmarks import spectral, tones
from asv_benchmarks.common import need, speed, speedup_over_quickest

PEER = "the quickest FFT of MKL and SciPy, in double or single precision"


def dense_transforms(signal):
    """Return calls that each give the spectrum, or its first half if the signal is real."""
    # MKL reads this once, and like every peer it gets one thread.
    os.environ["MKL_THREADING_LAYER"] = "SEQUENTIAL"
    mkl_fft = need("mkl_fft")
    if np.iscomplexobj(signal):
        by_mkl = mkl_fft.fft
        by_scipy = scipy.fft.fft
        single = np.empty(len(signal), np.complex64)
    else:
        by_mkl = mkl_fft.rfft
        by_scipy = scipy.fft.rfft
        single = np.empty(len(signal), np.float32)
    spectrum = by_scipy(signal)
    single_spectrum = spectrum.astype(np.complex64)

    def rounded():
        single[:] = signal
        return single

    transforms = [
        lambda: by_mkl(signal, out=spectrum),
        lambda: by_mkl(rounded(), out=single_spectrum),
        lambda: by_scipy(rounded(), overwrite_x=True),
    ]
    expected = spectrum.copy()
    for transform in transforms:
        assert abs(transform() - expected).max() <= 1e-5 * abs(expected).max()
    return transforms


class SparseFft:
    """The signals of `spectral.Fourier`."""

    params = [spectral.Fourier.params, ["no noise", "20 dB"]]
    param_names = ["n", "noise"]
    timeout = 300

    def setup(self, n, noise):
        self.problem = spectral.Fourier()
        self.problem.setup(n)
        self.signal = self.problem.clean if noise == "no noise" else self.problem.noisy
        self.peers = dense_transforms(self.signal)

    def transform(self):
        # A new seed each time, so that the points read are not still in the cache.
        return sr.spectral.sparse_fft(self.signal, self.problem.K, seed=None)

    @speed(PEER)
    def track_time(self, n, noise):
        return speedup_over_quickest(self.transform, self.peers, rounds=3)


class Tones:
    """The signals of `tones.ThreeTones`. For a real one the peer is `rfft`."""

    params = [["real", "complex"]]
    param_names = ["signal"]
    timeout = 300

    def setup(self, kind):
        self.signal, _ = tones.ThreeTones().draw(kind, 0)
        self.peers = dense_transforms(self.signal)

    @speed(PEER)
    def track_time(self, kind):
        return speedup_over_quickest(lambda: sr.spectral.tones(self.signal, 3), self.peers)
