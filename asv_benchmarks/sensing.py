"""l2/l2 compressed sensing."""

import math

import numpy as np

import sparserec as sr
from asv_benchmarks.baselines import generalized_omp
from asv_benchmarks.common import figure, need, one_blas_thread, speed, speedup


def squared_error(found, indices, values):
    _, places = np.unique(np.concatenate([indices, found.indices]), return_inverse=True)
    return np.sum(np.bincount(places, np.concatenate([values, -found.values])) ** 2)


class Promise:
    """`L2Scheme(2**32, 100, eps=0.5)` on signals of 20,000 entries."""

    params = ["just above the noise", "twice the noise", "power law 0.6", "power law 1"]
    param_names = ["signal"]
    N = 2**32
    K = 100
    EPS = 0.5
    ENTRIES = 20_000

    def draw(self, signal, seed):
        rng = np.random.default_rng(seed)
        values = rng.standard_normal(self.ENTRIES)
        if signal.startswith("power law"):
            values = np.sign(values) * np.arange(1.0, self.ENTRIES + 1) ** -float(signal.split()[2])
        else:
            # Entries start to matter at eps/k of the tail's energy.
            share = (2 if signal == "twice the noise" else 1.2) * self.EPS / self.K
            size = math.sqrt(share) * np.linalg.norm(values[self.K :])
            values[: self.K] = np.sign(values[: self.K]) * size
        return rng.choice(self.N, self.ENTRIES, replace=False).astype(np.uint64), values

    def setup(self, signal):
        self.scheme = sr.sensing.L2Scheme(self.N, self.K, eps=self.EPS)
        self.signal = self.draw(signal, 0)
        self.y = self.scheme.measure(*self.signal)

    def time_measure(self, signal):
        self.scheme.measure(*self.signal)

    def time_decode(self, signal):
        self.scheme.decode(self.y)

    def peakmem_decode(self, signal):
        self.scheme.decode(self.y)

    @figure("past the bound, of 100", at_most=5)
    def track_bound(self, signal):
        held = 0
        for seed in range(100):
            scheme = sr.sensing.L2Scheme(self.N, self.K, eps=self.EPS, seed=seed)
            indices, values = self.draw(signal, seed)
            error = squared_error(scheme.decode(scheme.measure(indices, values)), indices, values)
            tail_energy = np.sort(values**2)[: -self.K].sum()
            if error <= (1 + self.EPS) * tail_energy:
                held += 1
        return 100 - held


class Rows:
    @figure("x (k/eps) log2(n/k)", at_most=8)
    def track_rows(self):
        return sr.sensing.L2Scheme(2**32, 100, eps=0.5).rows / (200 * math.log2(2**32 / 100))


class AgainstOmp:
    """n = 2**16 and k = 50 over a small dense tail, against OMP on 400 Gaussian rows."""

    timeout = 300
    N = 2**16
    K = 50
    OMP_ROWS = 400

    def setup(self):
        omp = need("sklearn.linear_model").OrthogonalMatchingPursuit
        rng = np.random.default_rng(0)
        x = 1e-4 * rng.standard_normal(self.N)
        self.head = rng.choice(self.N, self.K, replace=False)
        x[self.head] = rng.standard_normal(self.K)
        self.scheme = sr.sensing.L2Scheme(self.N, self.K)
        self.y = self.scheme.measure(x)
        self.matrix = rng.standard_normal((self.OMP_ROWS, self.N)) / math.sqrt(self.OMP_ROWS)
        self.omp_y = self.matrix @ x
        self.omp = omp(n_nonzero_coefs=self.K, fit_intercept=False)

    def time_decode(self):
        self.scheme.decode(self.y)

    @speed("scikit-learn's OMP", at_least=100)
    def track_time(self):
        return speedup(
            lambda: self.scheme.decode(self.y),
            lambda: self.omp.fit(self.matrix, self.omp_y),
            rounds=2,
        )

    @speed("generalized_omp, in single precision")
    def track_against_generalized_omp(self):
        support = generalized_omp(self.matrix, self.K)
        assert len(np.setdiff1d(self.head, support(self.omp_y))) <= self.track_missed()
        with one_blas_thread():
            return speedup(self.time_decode, lambda: support(self.omp_y))

    @figure("rows, against OMP's 400")
    def track_rows(self):
        return self.scheme.rows

    @figure("of the 50 entries")
    def track_missed(self):
        return len(np.setdiff1d(self.head, self.scheme.decode(self.y).indices))
