"""Recovery from any matrix, on real signals and beside general solvers."""

import numpy as np
import scipy.fft
from scipy.sparse.linalg import LinearOperator

import sparserec as sr
from asv_benchmarks.common import example, figure, need, speedup


def relative_error(found, signal):
    return float(np.linalg.norm(found - signal) / np.linalg.norm(signal))


class Ecg:
    """PyWavelets' ECG in db4, from the 462 rows of an `L2Scheme`."""

    params = [[None, 100]]
    param_names = ["k"]

    def setup(self, k):
        self.example = example("wavelets")

    @figure("relative error, the mean of 10 seeds", at_most=0.065)
    def track_error(self, k):
        schemes = [sr.sensing.L2Scheme(1024, 5, eps=1, seed=seed) for seed in range(10)]
        assert schemes[0].rows == 462
        return np.mean([self.example.recovery_error(scheme, k) for scheme in schemes])


def quarter_of_the_rows(shape, kind):
    """Return an operator that takes pixels, or cosine coefficients after random signs."""
    rng, n = np.random.default_rng(0), int(np.prod(shape))
    rows, signs = rng.choice(n, n // 4, replace=False), rng.choice([-1.0, 1.0], n)

    def forward(x):
        return (scipy.fft.dct(signs * x.ravel(), norm="ortho") if kind == "mixed" else x)[rows]

    def adjoint(y):
        x = np.zeros(n)
        x[rows] = y.ravel()
        return signs * scipy.fft.idct(x, norm="ortho") if kind == "mixed" else x

    return LinearOperator((len(rows), n), matvec=forward, rmatvec=adjoint, dtype=float)


class Photograph:
    """scikit-image's photographer at 256 x 256, in db4."""

    params = [["mixed", "pixels"]]
    param_names = ["rows"]
    timeout = 300

    def setup(self, kind):
        self.spgl1 = need("spgl1")
        image = need("skimage.data").camera().reshape(256, 2, 256, 2).mean(axis=(1, 3))
        self.signal, self.matrix = image.ravel() / 255, quarter_of_the_rows(image.shape, kind)
        self.basis = example("wavelets").wavelet_basis(image.shape)
        self.y = self.matrix @ self.signal

    def ours(self):
        return self.basis @ sr.sensing.recover(self.matrix, self.y, basis=self.basis).to_dense()

    def peer(self):
        # Allowing a residual of 1% is as accurate as demanding none, and faster.
        sigma = 0.01 * np.linalg.norm(self.y)
        return self.basis @ self.spgl1.spg_bpdn(self.matrix @ self.basis, self.y, sigma)[0]

    def time_recover(self, kind):
        self.ours()

    @figure("x spgl1's", at_most=1.1)
    def track_error(self, kind):
        return relative_error(self.ours(), self.signal) / relative_error(self.peer(), self.signal)

    @figure("x spgl1", at_least=1)
    def track_speedup(self, kind):
        return speedup(self.ours, self.peer, rounds=2)


class Gaussian:
    """50 entries among 2**14, from 1,000 Gaussian rows."""

    params = [["normal", "signs"]]
    param_names = ["values"]
    K = 50

    def setup(self, values):
        rng = np.random.default_rng(0)
        self.matrix, self.x = rng.standard_normal((1000, 2**14)) / 1000**0.5, np.zeros(2**14)
        drawn = rng.standard_normal(self.K)
        self.x[rng.choice(2**14, self.K, False)] = drawn if values == "normal" else np.sign(drawn)
        self.y = self.matrix @ self.x
        self.omp = need("sklearn.linear_model").OrthogonalMatchingPursuit(
            n_nonzero_coefs=self.K, fit_intercept=False
        )

    def time_recover(self, values):
        found = sr.sensing.recover(self.matrix, self.y, self.K)
        assert relative_error(found.to_dense(), self.x) < 1e-12

    @figure("x scikit-learn's OMP", at_least=2)
    def track_speedup(self, values):
        with need("threadpoolctl").threadpool_limits(1):
            return speedup(
                lambda: self.time_recover(values), lambda: self.omp.fit(self.matrix, self.y), 3
            )
