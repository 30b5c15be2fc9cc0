"""Belief propagation and adaptive search."""

import numpy as np

import sparserec as sr

from .baselines import numpy_beliefs, padded_beliefs
from .common import figure, speed, speedup


class Beliefs:
    """300 tests of 10,000 items at density 1/10, with 10 defectives and 5% of outcomes flipped."""

    timeout = 300

    def setup(self):
        rng = np.random.default_rng(0)
        matrix = rng.random((300, 10_000)) < 0.1
        model = {"sensitivity": 0.95, "specificity": 0.95, "prevalence": 0.001}
        design = sr.designs.Matrix(matrix, 10)
        decoder = sr.decoders.BeliefPropagation(**model)
        self.truths = [np.isin(np.arange(10_000), rng.choice(10_000, 10, False)) for _ in range(10)]
        runs = [matrix[:, truth].any(axis=1) ^ (rng.random(300) < 0.05) for truth in self.truths]
        baseline = numpy_beliefs(matrix, **model)
        self.ours = lambda: [design.decode(outcomes, decoder).probabilities for outcomes in runs]
        self.peer = lambda: [baseline(outcomes) for outcomes in runs]
        padded = padded_beliefs(matrix, **model)
        self.padded_peer = lambda: [padded(outcomes) for outcomes in runs]

    def time_decode(self):
        self.ours()

    @speed("numpy_beliefs", at_least=20)
    def track_decode(self):
        return speedup(self.ours, self.peer, rounds=2)

    @speed("padded_beliefs, in single precision")
    def track_against_single_precision(self):
        assert np.allclose(self.ours(), self.padded_peer(), rtol=0, atol=1e-4)
        return speedup(self.ours, self.padded_peer, rounds=3)

    @figure("more items misjudged than NumPy, in 10 runs", at_most=0)
    def track_accuracy(self):
        ours, peer = (
            ((np.array(run()) > 0.5) != self.truths).sum() for run in (self.ours, self.peer)
        )
        return int(ours - peer)


class Adaptive:
    params = [[(10_000, 5), (10**6, 100)]]
    param_names = ["n, k"]

    @figure("x (log2 C(n, k) + k), the most in 20 runs", at_most=1)
    def track_calls(self, size):
        n, k = size
        rng = np.random.default_rng(0)
        calls = []
        for _ in range(20):
            bad = np.zeros(n, dtype=bool)
            bad[rng.choice(n, k, replace=False)] = True
            calls.append(sr.search.find_defectives(lambda i, bad=bad: bad[i].any(), n, k).calls)
        return max(calls) / (sr.bounds.counting(n, k) + k)


class Bisect:
    """Culprits among 1,000 items, in 1,000 runs."""

    params = [[(1, 0), (2, 0), (1, 0.1), (1, 0.5)]]
    param_names = ["size, flaky"]

    def setup(self, case):
        size, flaky = case
        rng = np.random.default_rng(0)
        self.calls = []
        self.right = 0
        for _ in range(1000):
            bad = set(rng.choice(1000, size, replace=False).tolist())
            found = sr.search.bisect(
                lambda items, bad=bad: bad.issubset(items) and rng.random() >= flaky,
                range(1000),
                flaky=flaky,
            )
            self.calls.append(found.calls)
            if found.culprits == [sorted(bad)]:
                self.right += 1

    @figure("calls, the mean", at_most={(1, 0): 16, (2, 0): 30, (1, 0.1): 70, (1, 0.5): 70})
    def track_calls(self, case):
        return np.mean(self.calls)

    @figure("calls, the 99th percentile")
    def track_most_calls(self, case):
        return np.quantile(self.calls, 0.99)

    @figure("wrong of 100", at_most=1)
    def track_wrong(self, case):
        return 100 - self.right / 10
