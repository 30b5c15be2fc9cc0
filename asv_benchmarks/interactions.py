"""Functions of many switches, beside a straight line and the lasso on pairs."""

import warnings

import numpy as np

import sparserec as sr
from asv_benchmarks.common import example, figure, need, speed, speedup

MOST_UNEXPLAINED = {(3, 250): 0.04, (3, 1000): 0.01, (4, 250): 0.04, (4, 1000): 0.01}


def r2(predicted, true):
    return 1 - np.mean((predicted - true) ** 2) / np.var(true)


class Digits:
    """A masked boosted-tree model of scikit-learn's digits, at each of the first ten images."""

    params = [[3, 4, 6], [250, 1000]]
    param_names = ["depth", "evaluations"]
    timeout = 600

    def setup(self, depth, evaluations):
        self.linear = need("sklearn.linear_model")
        self.with_pairs = need("sklearn.preprocessing").PolynomialFeatures(interaction_only=True)
        rng = np.random.default_rng(0)
        self.masks, self.fresh = (rng.random((count, 64)) < 0.5 for count in (evaluations, 5000))
        functions = example("explain_model").masked_models(range(10), depth)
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

    def time_fit(self, depth, evaluations):
        self.ours(self.cases[0][0])

    @figure("1 - R2 on fresh masks, the mean", at_most=MOST_UNEXPLAINED)
    def track_unexplained(self, depth, evaluations):
        return 1 - self.scores(self.ours).mean()

    @figure("1 - R2 on fresh masks, the most")
    def track_most_unexplained(self, depth, evaluations):
        return 1 - self.scores(self.ours).min()

    @figure("1 - R2 of the lasso on pairs, the mean")
    def track_unexplained_by_lasso(self, depth, evaluations):
        return 1 - self.scores(self.lasso).mean()

    @figure("R2 less than a linear fit, the most", at_most=0)
    def track_loss_to_a_line(self, depth, evaluations):
        line = self.scores(lambda y: self.linear.LinearRegression().fit(self.masks, y).predict)
        return (line - self.scores(self.ours)).max()

    @speed("the cross-validated lasso on pairs", at_least=10)
    def track_time(self, depth, evaluations):
        def on_all(fit):
            return lambda: [fit(values) for values, _ in self.cases]

        return speedup(on_all(self.ours), on_all(self.lasso), rounds=1)
