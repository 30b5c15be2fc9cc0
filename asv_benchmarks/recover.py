"""Recovery from any matrix, on real signals and beside general solvers."""

import functools

import numpy as np
import scipy.fft
import scipy.optimize
from scipy.sparse.linalg import LinearOperator

import sparserec as sr
from asv_benchmarks.baselines import batched_omp, omp_until_exact
from asv_benchmarks.common import example, figure, need, one_blas_thread, seconds, speed, speedup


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
    rng = np.random.default_rng(0)
    n = int(np.prod(shape))
    rows = rng.choice(n, n // 4, replace=False)
    signs = rng.choice([-1.0, 1.0], n)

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
        self.signal = image.ravel() / 255
        self.matrix = quarter_of_the_rows(image.shape, kind)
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

    @speed("spgl1", at_least=1)
    def track_time(self, kind):
        return speedup(self.ours, self.peer, rounds=2)


class Spectrum:
    """The photographer at 128 x 128 in db4, from part of its spectrum, mostly the middle."""

    params = [[24, 17]]
    param_names = ["percent"]
    RADIUS = {24: 0.1, 17: 0.073}
    NOISE = 0.01

    def setup(self, percent):
        self.spgl1 = need("spgl1")
        image = need("skimage.transform").resize(need("skimage.data").camera() / 255, (128, 128))
        rng = np.random.default_rng(0)
        frequencies = np.fft.fftfreq(128)
        radii = np.hypot(frequencies[:, None], frequencies) + 1e-9
        is_sampled = rng.random(image.shape) < (self.RADIUS[percent] / radii) ** 1.3
        rows = int(is_sampled.sum())

        def forward(x):
            return scipy.fft.fft2(x.reshape(image.shape), norm="ortho")[is_sampled]

        def adjoint(y):
            spectrum = np.zeros(image.shape, complex)
            spectrum[is_sampled] = y.ravel()
            return scipy.fft.ifft2(spectrum, norm="ortho").ravel()

        self.matrix = LinearOperator((rows, image.size), forward, adjoint, dtype=complex)
        wavelets = need("pylops.signalprocessing").DWT2D(
            image.shape, wavelet="db4", level=3, dtype=complex
        )
        shape = (image.size, image.size)
        self.basis = LinearOperator(shape, wavelets.rmatvec, wavelets.matvec, dtype=complex)
        self.signal = image.ravel()
        noise = self.NOISE / np.sqrt(2) * rng.standard_normal(2 * rows).view(complex)
        self.y = self.matrix @ self.signal + noise

    def ours(self, noise=NOISE):
        found = sr.sensing.recover(self.matrix, self.y, basis=self.basis, noise=noise)
        return self.basis @ found.to_dense()

    def peer(self):
        sigma = self.NOISE * np.sqrt(len(self.y))
        found = self.spgl1.spg_bpdn(self.matrix @ self.basis, self.y, sigma, iscomplex=True)
        return self.basis @ found[0]

    def error(self, found):
        return relative_error(found, self.signal) / relative_error(self.peer(), self.signal)

    def time_recover(self, percent):
        self.ours()

    @speed("spgl1, both knowing the noise", at_least=1)
    def track_time(self, percent):
        return speedup(self.ours, self.peer, rounds=3)

    @figure("x spgl1's", at_most=1.05)
    def track_error(self, percent):
        return self.error(self.ours())

    @figure("x our time with the noise known", at_most=4)
    def track_time_without_noise(self, percent):
        blind, told = seconds(lambda: self.ours(None), self.ours, rounds=3)
        return blind / told

    @speed("spgl1, which alone knows the noise")
    def track_time_beside_a_peer_that_knows_more(self, percent):
        return speedup(lambda: self.ours(None), self.peer, rounds=3)

    @figure("x the error of spgl1, which knows the noise")
    def track_error_without_noise(self, percent):
        return self.error(self.ours(None))


class Nonnegative:
    """32 positive entries among 400, from 100 pools that each hold 30% of them."""

    def setup(self):
        self.problems = []
        for seed in range(100):
            rng = np.random.default_rng(seed)
            matrix = (rng.random((100, 400)) < 0.3).astype(float)
            x = np.zeros(400)
            x[rng.choice(400, 32, replace=False)] = rng.uniform(1, 2, 32)
            self.problems.append((matrix, x))

    def misses(self, solve):
        found = [(solve(matrix, matrix @ x), x) for matrix, x in self.problems]
        return sum(not np.allclose(own, x, atol=1e-6) for own, x in found)

    def ours(self):
        return self.misses(lambda A, y: sr.sensing.recover(A, y, nonnegative=True).to_dense())

    def peer(self):
        return self.misses(lambda A, y: scipy.optimize.nnls(A, y)[0])

    @figure("misses in 100")
    def track_misses(self):
        return self.ours()

    @figure("x the misses of SciPy's nnls", at_most=1)
    def track_misses_over_nnls(self):
        return self.ours() / self.peer()

    @speed("SciPy's nnls")
    def track_time(self):
        return speedup(self.ours, self.peer, rounds=2)


class ManyProblems:
    """2,000 right-hand sides of 5 entries each, for a matrix of 64 x 256.

    The patches are 8 x 8 pieces of the photographer, in a dictionary of cosines.
    """

    params = [["gaussian", "patches"]]
    param_names = ["problems"]

    def setup(self, problems):
        self.omp = need("sklearn.linear_model").orthogonal_mp
        rng = np.random.default_rng(0)
        if problems == "gaussian":
            self.matrix = rng.standard_normal((64, 256))
            self.matrix /= np.linalg.norm(self.matrix, axis=0)
            places = rng.random((256, 2000)).argsort(axis=0) < 5
            xs = np.where(places, rng.standard_normal(places.shape), 0)
            self.ys = self.matrix @ xs + 0.01 * rng.standard_normal((64, 2000))
        else:
            waves = np.cos(np.outer(np.arange(8), np.arange(16)) * np.pi / 16)
            waves[:, 1:] -= waves[:, 1:].mean(axis=0)
            waves /= np.linalg.norm(waves, axis=0)
            self.matrix = np.kron(waves, waves)
            patches = need("skimage.data").camera().reshape(64, 8, 64, 8).transpose(1, 3, 0, 2)
            self.ys = patches.reshape(64, -1)[:, rng.choice(4096, 2000, replace=False)] / 255

    def time_recover(self, problems):
        sr.sensing.recover(self.matrix, self.ys, 5)

    @speed("scikit-learn's OMP with its Gram matrix", at_least=2)
    def track_time(self, problems):
        with one_blas_thread():
            return speedup(
                lambda: self.time_recover(problems),
                lambda: self.omp(self.matrix, self.ys, n_nonzero_coefs=5, precompute=True),
                rounds=3,
            )

    @speed("batched_omp, which gives no status")
    def track_against_batches(self, problems):
        peer = functools.partial(batched_omp, self.matrix, self.ys, 5)
        supports, values = peer()
        fitted = np.einsum("rpk,pk->rp", self.matrix[:, supports], values)
        plain = self.matrix @ self.omp(self.matrix, self.ys, n_nonzero_coefs=5, precompute=True)
        assert np.linalg.norm(self.ys - fitted) <= 1.01 * np.linalg.norm(self.ys - plain)
        with one_blas_thread():
            return speedup(lambda: self.time_recover(problems), peer, rounds=3)


class Status:
    """The problems of the tests, on other seeds: 200 from each of 26 families."""

    timeout = 300

    def setup(self):
        self.problems = example("problems", "tests/sensing")

    def outcomes(self, families, is_good):
        for family in families.values():
            for seed in range(10_000, 10_200):
                matrix, y, x, options = self.problems.draw(seed, family, is_good)
                found = sr.sensing.recover(matrix, y, **options)
                yield found.status, relative_error(found.to_dense(), x)

    @figure("% of well-posed problems that are not determined", at_most=5)
    def track_undecided(self):
        outcomes = self.outcomes(self.problems.GOOD, True)
        return 100 * np.mean([status != "determined" for status, _ in outcomes])

    @figure("% of determined answers to doubtful problems that are off by a tenth", at_most=1)
    def track_wrongly_determined(self):
        outcomes = self.outcomes(self.problems.DOUBTFUL, False)
        return 100 * np.mean([error > 0.1 for status, error in outcomes if status == "determined"])

    @figure("% of approximate answers to doubtful problems that are off by half")
    def track_wrongly_approximate(self):
        outcomes = self.outcomes(self.problems.DOUBTFUL, False)
        return 100 * np.mean([error > 0.5 for status, error in outcomes if status == "approximate"])


class Gaussian:
    """50 entries among 2**14, from 1,000 Gaussian rows."""

    params = [["normal", "signs"]]
    param_names = ["values"]
    K = 50

    def setup(self, values):
        rng = np.random.default_rng(0)
        self.matrix = rng.standard_normal((1000, 2**14)) / 1000**0.5
        self.x = np.zeros(2**14)
        drawn = rng.standard_normal(self.K)
        self.x[rng.choice(2**14, self.K, False)] = drawn if values == "normal" else np.sign(drawn)
        self.y = self.matrix @ self.x
        self.blas = need("threadpoolctl").ThreadpoolController()
        self.omp = need("sklearn.linear_model").OrthogonalMatchingPursuit(
            n_nonzero_coefs=self.K, fit_intercept=False
        )

    def time_recover(self, values):
        with self.blas.limit(limits=1):
            found = sr.sensing.recover(self.matrix, self.y, self.K)
        assert relative_error(found.to_dense(), self.x) < 1e-12

    @speed("scikit-learn's OMP", at_least=2)
    def track_time(self, values):
        with one_blas_thread():
            return speedup(
                lambda: self.time_recover(values), lambda: self.omp.fit(self.matrix, self.y), 3
            )

    @speed("omp_until_exact, 25 columns a pass")
    def track_against_generalized_omp(self, values):
        peer = functools.partial(omp_until_exact, self.matrix, self.y, 25)
        assert relative_error(peer(), self.x) < 1e-12
        with one_blas_thread():
            return speedup(lambda: self.time_recover(values), peer, 3)
