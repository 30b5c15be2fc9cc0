"""Shapley values of real models, beside shapiq's KernelSHAP at the same number of evaluations."""

import functools
import itertools
import warnings

import numpy as np

import sparserec as sr
from asv_benchmarks.common import figure, need

# The estimator was tuned on other rows of the same data.
ROWS = range(200, 560, 30)

# The reference is the mean over so many orders of the variables, and their reverses.
ORDERS = 2000


def masked(model, row, baseline):
    return lambda masks: model.predict_proba(np.where(masks, row, baseline))[:, 1]


def by_orders(f, n):
    ranks = np.random.default_rng(0).random((ORDERS, n)).argsort(axis=1)
    ranks = np.vstack([ranks, n - 1 - ranks])
    masks = ranks[:, None, :] < np.arange(n + 1)[:, None]
    gains = np.diff(f(masks.reshape(-1, n)).reshape(-1, n + 1), axis=1)
    return np.take_along_axis(gains, ranks, axis=1).mean(axis=0)


@functools.cache
def cases(kind):
    """Return a function of masks for each row, with its Shapley values."""
    features, labels = need("sklearn.datasets").load_breast_cancer(return_X_y=True)
    features = (features - features.mean(axis=0)) / features.std(axis=0)
    model = {
        "logistic": need("sklearn.linear_model").LogisticRegression(),
        "network": need("sklearn.neural_network").MLPClassifier((32, 16), random_state=1),
        "trees": need("sklearn.ensemble").GradientBoostingClassifier(random_state=1),
    }[kind]
    with warnings.catch_warnings(action="ignore"):
        model.fit(features, labels)
    functions = [masked(model, features[row], features.mean(axis=0)) for row in ROWS]
    return [(f, by_orders(f, features.shape[1])) for f in functions]


class Cancer:
    """The chance of a diagnosis from scikit-learn's 30 features, with those that are off at their
    means. Errors are relative, in the l2 norm, and the mean over 12 patients and 2 seeds.
    """  # noqa: D205

    params = [["logistic", "network", "trees"], [256, 1024]]
    param_names = ["model", "evaluations"]
    timeout = 300

    def setup(self, kind, evaluations):
        self.shapiq = need("shapiq")
        self.cases = cases(kind) * 2
        self.evaluations = evaluations

    def error(self, estimate):
        errors = []
        for seed, (f, true) in enumerate(self.cases):
            errors.append(
                np.linalg.norm(estimate(f, len(true), seed) - true) / np.linalg.norm(true)
            )
        return np.mean(errors)

    def ours(self, f, n, seed):
        found = sr.spectral.learn_interactions(f, n, self.evaluations, seed=seed)
        with warnings.catch_warnings(action="ignore"):
            return found.shapley()

    def peer(self, f, n, seed, *, is_paired, is_even):
        weights = np.ones(n + 1) if is_even else None
        sampler = self.shapiq.KernelSHAP(
            n, pairing_trick=is_paired, sampling_weights=weights, random_state=seed
        )
        found = sampler.approximate(self.evaluations, f)
        return np.array([found[(variable,)] for variable in range(n)])

    @figure("relative error")
    def track_error(self, kind, evaluations):
        return self.error(self.ours)

    @figure("x the error of KernelSHAP at the best of its four settings", at_most=1)
    def track_error_over_kernel_shap(self, kind, evaluations):
        """Masks may be paired with their complements, and their sizes may be spread evenly."""
        settings = itertools.product([False, True], repeat=2)
        peers = [
            functools.partial(self.peer, is_paired=is_paired, is_even=is_even)
            for is_paired, is_even in settings
        ]
        return self.error(self.ours) / min(map(self.error, peers))
