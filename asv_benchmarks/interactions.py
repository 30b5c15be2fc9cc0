"""Functions of many switches, beside a straight line and the lasso on pairs."""

import warnings

import numpy as np

import sparserec as sr
from asv_benchmarks.common import figure, need, speedup


def r2(predicted, true):
    return 1 - np.mean((predicted - true) ** 2) / np.var(true)


class Digits:
    """A masked boosted-tree model of scikit-learn's digits, at each of the first ten images."""

    params = [[250, 1000]]
    param_names = ["evaluations"]
    timeout = 600

    def setup(self, evaluations):
        self.linear = need("sklearn.linear_model")
        self.with_pairs = need("sklearn.preprocessing").PolynomialFeatures(interaction_only=True)
        rng = np.random.default_rng(0)
        self.masks, self.fresh = (rng.random((count, 64)) < 0.5 for count in (evaluations, 5000))
        functions = need("examples.explain_model").masked_models(range(10))
        self.cases = [(f(self.masks), f(self.fresh)) for f in functions]

    def scores(self, fit):
        return np.array([r2(fit(values)(self.fresh), true) for values, true in self.cases])

    def ours(self, values):
        return sr.spectral.fit_interactions(self.masks, values).predict

    def lasso(self, values):
        with warnings.catch_warnings(action="ignore"):
            pairs = self.with_pairs.fit_transform(2.0 * self.masks - 1)
            model = self.linear.LassoCV(alphas=20, cv=3).fit(pairs, values)
        return lambda masks: model.predict(self.with_pairs.transform(2.0 * masks - 1))

    def time_fit(self, evaluations):
        self.ours(self.cases[0][0])

    @figure("R2 on fresh masks, the mean", at_least={250: 0.96, 1000: 0.99})
    def track_r2(self, evaluations):
        return self.scores(self.ours).mean()

    @figure("R2 on fresh masks, the least")
    def track_worst_r2(self, evaluations):
        return self.scores(self.ours).min()

    @figure("R2 of the lasso on pairs, the mean")
    def track_lasso_r2(self, evaluations):
        return self.scores(self.lasso).mean()

    @figure("R2 more than a linear fit, the least", at_least=0)
    def track_gain(self, evaluations):
        line = self.scores(lambda y: self.linear.LinearRegression().fit(self.masks, y).predict)
        return (self.scores(self.ours) - line).min()

    @figure("x the cross-validated lasso on pairs", at_least=10)
    def track_speedup(self, evaluations):
        values = self.cases[0][0]
        return speedup(lambda: self.ours(values), lambda: self.lasso(values), rounds=2)
