"""Tones between bins, beside a dense transform."""

import numpy as np
import scipy.fft
import scipy.signal

import sparserec as sr
from asv_benchmarks.common import figure, need, seconds, speed, speedup

N = 2**22
SIZES = np.array([10, 1, 0.5])


class ThreeTones:
    """Tones of amplitude 10, 1 and 0.5, with noise 20 dB below their sum."""

    params = [["real", "complex"]]
    param_names = ["signal"]
    timeout = 300

    def draw(self, kind, seed):
        rng = np.random.default_rng(seed)
        bins = np.sort(rng.uniform(0, N / 2, 3))
        t = np.arange(N) / N
        tones = zip(rng.permutation(SIZES), bins, rng.random(3), strict=True)
        x = sum(size * np.exp(2j * np.pi * (at * t + phase)) for size, at, phase in tones)
        x += rng.standard_normal(2 * N).view(complex) * np.linalg.norm(SIZES) / 200**0.5
        return x.real.copy() if kind == "real" else x, bins

    def setup(self, kind):
        self.x, _ = self.draw(kind, 0)

    def time_tones(self, kind):
        sr.spectral.tones(self.x, 3)

    @speed("scipy.fft.fft", at_least=10)
    def track_time(self, kind):
        return speedup(lambda: self.time_tones(kind), lambda: scipy.fft.fft(self.x))

    @figure("of the samples", at_most=0.05)
    def track_samples(self, kind):
        return sr.spectral.tones(self.x, 3).samples / N

    @figure("bins, the largest in 20 signals", at_most=0.01)
    def track_error(self, kind):
        cases = (self.draw(kind, seed) for seed in range(20))
        return max(abs(sr.spectral.tones(x, 3, rate=N).frequencies - at).max() for x, at in cases)


class MostTones:
    """k = 256 in a million samples: of a square wave, and of 256 tones in noise."""

    params = [["square", "random"]]
    param_names = ["signal"]
    timeout = 300

    def setup(self, kind):
        t = np.arange(10**6)
        if kind == "square":
            self.x = np.sign(np.cos(2 * np.pi * 0.00123 * t))
            return
        rng = np.random.default_rng(0)
        self.x = 0.1 * rng.standard_normal(len(t))
        for turn, size in rng.uniform([0, 0.1], [np.pi, 1], (256, 2)):
            self.x += size * np.cos(turn * t + rng.uniform(0, 2 * np.pi))

    @figure("seconds", at_most=10)
    def track_seconds(self, kind):
        return seconds(lambda: sr.spectral.tones(self.x, 256), rounds=2)[0]


class BesideHann:
    """The three highest peaks under a Hann window, among five tones, to within a bin.

    Two of the nine in the recordings do not stand above their noise, and the target allows for just
    those. They are ripples on the broad band of El Niño, at 3.6 and 4.9 years. Noise with no line,
    from an AR(2) fit to the sea less its seasons, has a peak as high in 9% of draws.
    """

    params = [["notes", "recordings"]]
    param_names = ["signals"]

    def note(self, seed):
        """Return six partials that decay, each at its own pace, in noise."""
        rng = np.random.default_rng(seed)
        t = np.arange(16_000) / 16_000
        pitch = rng.uniform(100, 1000)
        x = 0.01 * rng.standard_normal(len(t))
        for order in range(1, 7):
            wave = np.cos(2 * np.pi * (order * pitch * t + rng.random()))
            x += rng.uniform(0.1, 1) * np.exp(-rng.uniform(1, 8) * t) * wave
        return x

    def setup(self, kind):
        if kind == "notes":
            self.signals = [self.note(seed) for seed in range(20)]
            return
        # A heartbeat, the temperature of the sea, and the voltage of a nerve cell.
        data = need("pywt.data")
        cell = need("matplotlib.cbook").get_sample_data("membrane.dat", asfileobj=False)
        recordings = [data.ecg(), data.nino()[1], np.fromfile(cell, np.float32)]
        self.signals = [x - x.mean() for x in recordings]

    @figure("of the peaks of scipy.signal.find_peaks", at_most={"notes": 0.05, "recordings": 0.23})
    def track_missed(self, kind):
        hits = []
        for x in self.signals:
            sizes = abs(scipy.fft.rfft(x * scipy.signal.get_window("hann", len(x))))
            peaks, _ = scipy.signal.find_peaks(sizes)
            found = sr.spectral.tones(x, 5, rate=len(x)).frequencies
            hits += [(abs(found - at) <= 1).any() for at in peaks[np.argsort(-sizes[peaks])[:3]]]
        return 1 - np.mean(hits)
