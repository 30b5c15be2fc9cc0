"""Tones between bins, beside a dense transform."""

import numpy as np
import scipy.fft

import sparserec as sr
from asv_benchmarks.common import figure, speedup

N, SIZES = 2**22, np.array([10, 1, 0.5])


class ThreeTones:
    """Tones of amplitude 10, 1 and 0.5, with noise 20 dB below their sum."""

    params = [["real", "complex"]]
    param_names = ["signal"]
    timeout = 300

    def draw(self, kind, seed):
        rng = np.random.default_rng(seed)
        bins, t = np.sort(rng.uniform(0, N / 2, 3)), np.arange(N) / N
        tones = zip(rng.permutation(SIZES), bins, rng.random(3), strict=True)
        x = sum(size * np.exp(2j * np.pi * (at * t + phase)) for size, at, phase in tones)
        x += rng.standard_normal(2 * N).view(complex) * np.linalg.norm(SIZES) / 200**0.5
        return x.real.copy() if kind == "real" else x, bins

    def setup(self, kind):
        self.x, _ = self.draw(kind, 0)

    def time_tones(self, kind):
        sr.spectral.tones(self.x, 3)

    @figure("x scipy.fft.fft", at_least=10)
    def track_speedup(self, kind):
        return speedup(lambda: self.time_tones(kind), lambda: scipy.fft.fft(self.x))

    @figure("of the samples", at_most=0.05)
    def track_samples(self, kind):
        return sr.spectral.tones(self.x, 3).samples / N

    @figure("bins, the largest in 20 signals", at_most=0.01)
    def track_error(self, kind):
        cases = (self.draw(kind, seed) for seed in range(20))
        return max(abs(sr.spectral.tones(x, 3, rate=N).frequencies - at).max() for x, at in cases)
