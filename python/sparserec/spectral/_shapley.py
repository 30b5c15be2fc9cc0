"""Shapley values from fitted terms, corrected by masks of all sizes.

A variable's Shapley value is its effect among masks of one size, averaged evenly over the sizes.
Terms that were fitted to random halves know that effect in the middle only. So what they leave of
all samples is fitted by Bayesian linear regression, in which these vary smoothly with the size:

- the mean of the function;
- the strength of the terms of degree 1, of degree 2 and of the rest, as under a sigmoid;
- the effect of each single variable.

That the values add up to f(all) - f(none) is one more observation, and an exact one. The priors
were tuned on masked models of scikit-learn's data sets. Nothing is proved.
"""

import dataclasses
import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sparserec._core import spectral as _native
from sparserec.spectral import _blind_spots

_Floats = NDArray[np.float64]
_Terms = Sequence[tuple[int, ...]]

# The most variables whose own effects are corrected. The others follow the strength of the terms.
_MOST_CORRECTED = 256

# Over what part of the range from -1 (none on) to 1 (all on) things change: the mean and the
# strengths quickly, and the effects of variables slowly.
_QUICK = 0.3
_SLOW = 0.7

# Sizes are evenly spaced within this many standard deviations of that of a random half.
_TURN = 2.0

# The prior's standard deviations: of the mean and of all effects together, over that of the values,
# and of a strength.
_MEAN = 2.0
_EFFECTS = 1.0
_STRENGTH = 0.55

# Corrections may have this many times the variance of what the terms miss.
_ROOM = 2.0

# The part of the effects' prior variance that all variables share alike, whatever the terms say.
_SHARED = 0.3

# That variance is then moved, this many times, to the variables whose values came out large. So a
# rule of a few conditions is not spread over all. These shares stay with the terms, and with all.
_SHARPENINGS = 3
_STAYING = 0.2
_STILL_SHARED = 0.05

# Variances are estimated at so many sizes, each as if it had this many more masks of the mean.
_PROFILE_PLACES = 9
_PROFILE_PRIOR = 4

# Where a size has fewer masks near it than this, effects are guessed, with this relative error.
_FEWEST_NEAR = 3
_BLIND_ERROR = 1.2

# The rows whose features are in memory together.
_BLOCK = 4096

# Errors below this share of the values are rounding.
_ROUNDING = 1e-11


def of_terms(terms: _Terms, values: _Floats, n: int) -> _Floats:
    """Return the Shapley values of a sum of terms."""
    # Its variables share alike what a term gains from all off to all on: twice its value if they
    # are odd in number, and otherwise nothing.
    degrees = np.array(list(map(len, terms)))
    shares = np.where(degrees % 2, 2 * values / np.maximum(degrees, 1), 0)
    return _by_variable(terms, shares, n)


def of_table(results: _Floats, n: int) -> _Floats:
    """Return the Shapley values of a function from all its results. Variable i is bit i."""
    shares = np.array([1 / (n * math.comb(n - 1, size)) for size in range(n)])
    weights = shares[np.bitwise_count(np.arange(2 ** (n - 1)))]
    gains = (np.diff(results.reshape(-1, 2, 2**variable), axis=1) for variable in range(n))
    return np.array([gain.reshape(-1) @ weights for gain in gains])


def _by_variable(terms: _Terms, amounts: _Floats, n: int) -> _Floats:
    """Return for each variable the sum of the amounts of the terms that it is in."""
    variables = np.fromiter(itertools.chain.from_iterable(terms), np.intp)
    return np.bincount(variables, amounts.repeat(list(map(len, terms))), n).astype(np.float64)


def estimate(
    terms: _Terms, values: _Floats, r2: float, masks: NDArray[np.bool_], results: _Floats
) -> tuple[_Floats, float] | None:
    """Return the Shapley values and their relative error, if `masks` have both ends.

    `results` are the function at `masks`, and `r2` is how well the terms predicted held-out ones.
    """
    n = masks.shape[1]
    sizes = np.count_nonzero(masks, axis=1)
    if sizes.min() > 0 or sizes.max() < n:
        return None
    scale = float(abs(results).max()) or 1.0
    values = values / scale
    results = results / scale
    gap = results[sizes == n].mean() - results[sizes == 0].mean()
    misses = results - _predict(terms, values, masks)
    inner = (sizes > 0) & (sizes < n)
    least_error = _blind_spots.least_error(masks, results)
    if abs(misses).max() <= _ROUNDING and r2 > 1 - _ROUNDING:
        shapley = of_terms(terms, values, n)
        length = max(float(np.linalg.norm(shapley)), _ROUNDING)
        untried = float(np.ptp(results)) * _blind_spots.of_rules(terms, masks) / length
        return scale * shapley, math.hypot(least_error, untried)
    if not inner.any():
        return np.full(n, scale * gap / n), 0.0 if n == 1 else 1.0

    spread = max(float(results.std()), _ROUNDING)
    masks = masks[inner]
    results = results[inner]
    sizes = sizes[inner]
    varying = _profile(results, sizes, n)
    missed = _profile(misses[inner], sizes, n)
    # The terms were fitted to these samples, so they miss them by less than they would others.
    noise = np.maximum(missed, (1 - r2) * varying)
    # Where they miss little, there is little to correct.
    room = np.minimum(varying, _ROOM * noise)
    doubt = _ROOM * noise.max() / max(varying.mean(), _ROUNDING**2)
    strength = _STRENGTH * math.sqrt(min(doubt, 1))
    regression = _Regression(terms, values, masks, results, spread, room, strength)
    shapley, variance = regression.solve(noise + (1e-5 * spread) ** 2, gap)
    error = math.sqrt(variance / max(float(shapley @ shapley), _ROUNDING**2))
    return scale * shapley, math.hypot(error, least_error, _BLIND_ERROR * _unseen(sizes, n))


def _unseen(sizes: NDArray[np.intp], n: int) -> float:
    """Return the share of the sizes that have next to no masks within a tenth of the range."""
    ordered = np.sort(sizes)
    reach = max(n // 10, 1)
    every = np.arange(1, n)
    starts = np.searchsorted(ordered, every - reach)
    ends = np.searchsorted(ordered, every + reach, "right")
    return float(np.mean(ends - starts < _FEWEST_NEAR))


def _within_sizes(results: _Floats, sizes: NDArray[np.intp]) -> _Floats:
    """Return the results less their mean at each size. A size with one mask takes that of all."""
    counts = np.bincount(sizes)
    means = np.bincount(sizes, results) / np.maximum(counts, 1)
    return np.asarray(results - np.where(counts > 1, means, results.mean())[sizes])


def _places(n: int) -> _Floats:
    """Return where each size from 0 to n lies, from -1 to 1.

    The middle is stretched, since a sigmoid may turn within the few sizes that random halves have.
    """
    even = np.linspace(-1, 1, n + 1)
    stretch = math.sqrt(n) / _TURN
    return np.asarray(np.arcsinh(stretch * even) / math.asinh(stretch))


def _profile(results: _Floats, sizes: NDArray[np.intp], n: int) -> _Floats:
    """Return for each size the variance of results among masks of about that size.

    Masks near an end differ in few variables, and that is divided out.
    """
    shares = sizes / n
    squares = _within_sizes(results, sizes) ** 2 / (4 * shares * (1 - shares))
    knots, step = np.linspace(-1, 1, _PROFILE_PLACES, retstep=True)
    nearness = np.maximum(1 - abs(knots[:, None] - _places(n)[sizes]) / step, 0)
    means = (nearness @ squares + _PROFILE_PRIOR * squares.mean()) / (
        nearness.sum(axis=1) + _PROFILE_PRIOR
    )
    return np.asarray(np.interp(_places(n), knots, means))


def _predict(terms: _Terms, values: _Floats, masks: NDArray[np.bool_]) -> _Floats:
    flags = np.ascontiguousarray(masks).view(np.uint8).reshape(-1)
    return _native.predict(terms, values, flags, masks.shape[1])


def _mean_signs(n: int, degree: int, sizes: NDArray[np.intp]) -> _Floats:
    """Return, for each degree up to this, the mean of a term's signs over the masks of each size.

    These are Krawtchouk's polynomials.
    """
    means = np.ones((degree + 1, len(sizes)))
    for lower in range(degree):
        before = lower * means[lower - 1]
        means[lower + 1] = ((2 * sizes - n) * means[lower] - before) / (n - lower)
    return means


def _smooth(n: int, width: float) -> _Floats:
    """Return a few curves, a column each, over the sizes from 0 to n.

    With independent normal weights, their sum is nearly a Gaussian process of this width.
    """
    knots = np.linspace(-1, 1, 9)

    def kernel(places: _Floats) -> _Floats:
        return np.asarray(np.exp(-0.5 * ((places[:, None] - knots) / width) ** 2))

    strengths, shapes = np.linalg.eigh(kernel(knots))
    kept = strengths > 0.02 * strengths.max()
    return np.asarray(kernel(_places(n)) @ shapes[:, kept] / strengths[kept] ** 0.5)


def _between(curves: _Floats) -> _Floats:
    """Return curves at the steps from each size to the next."""
    return (curves[:-1] + curves[1:]) / 2


@dataclasses.dataclass(frozen=True)
class _Part:
    """The terms of one kind of degree.

    Attributes:
        varying: Their sum at each mask, less its mean over masks of that size.
        shapley: Their Shapley values, a column for each curve that their strength may follow.
    """

    varying: _Floats
    shapley: _Floats

    @classmethod
    def of(
        cls, terms: _Terms, values: _Floats, masks: NDArray[np.bool_], curves: _Floats
    ) -> "_Part":
        n = masks.shape[1]
        degrees = np.array(list(map(len, terms)))
        means = _mean_signs(n, degrees.max(), np.count_nonzero(masks, axis=1))
        varying = _predict(terms, values, masks) - np.bincount(degrees, values) @ means
        # Switching one of a term's variables on changes it by twice the signs of the others.
        others = _mean_signs(n - 1, degrees.max() - 1, np.arange(n))
        effects = 2 * others @ _between(curves) / n
        amounts = values[:, None] * effects[degrees - 1]
        shapley = [_by_variable(terms, column, n) for column in amounts.T]
        return cls(varying, np.transpose(shapley))


class _Regression:
    """What the terms leave of the masks between the ends, by features with normal weights."""

    def __init__(
        self,
        terms: _Terms,
        values: _Floats,
        masks: NDArray[np.bool_],
        results: _Floats,
        spread: float,
        room: _Floats,
        strength: float,
    ) -> None:
        n = masks.shape[1]
        self._masks = masks
        self._sizes = np.count_nonzero(masks, axis=1)
        self._spread = spread
        self._strength = strength
        self._quick = _smooth(n, _QUICK)
        self._slow = _smooth(n, _SLOW) * ((room + 1e-10 * spread**2) / spread**2)[:, None] ** 0.5
        self._start = of_terms(terms, values, n)

        self._parts = []
        kinds = np.minimum(list(map(len, terms)), 3)
        for kind in np.unique(kinds[kinds > 0]):
            own = list(itertools.compress(terms, kinds == kind))
            self._parts.append(_Part.of(own, values[kinds == kind], masks, self._quick))
        left = results - sum(part.varying for part in self._parts)
        self._left = left - left.mean()

        weights = np.sqrt(_by_variable(terms, values**2, n))
        weights /= max(weights.sum(), np.finfo(float).tiny)
        self._corrected = self._most_in_doubt(weights)
        self._weights = weights[self._corrected]
        self._of_parts = self._shares_of_parts()

    def _shares_of_parts(self) -> _Floats:
        """Return what the features of the mean and the parts, a column each, add to each value."""
        n = self._masks.shape[1]
        # The mean adds nothing, but its first feature is an effect that all uncorrected variables
        # share. Only the sum can show it.
        of_mean = np.zeros((n, 1 + self._quick.shape[1]))
        of_mean[:, 0] = _EFFECTS * self._spread / n
        of_mean[self._corrected, 0] = 0
        return np.hstack([of_mean, *(self._strength * part.shapley for part in self._parts)])

    def _most_in_doubt(self, weights: _Floats) -> NDArray[np.intp]:
        """Return the variables that weigh most in the terms, or in what those leave."""
        n = len(weights)
        if n <= _MOST_CORRECTED:
            return np.arange(n)
        matches = np.einsum("i,ij->j", _within_sizes(self._left, self._sizes), self._masks) ** 2
        scores = weights + matches / max(matches.sum(), np.finfo(float).tiny)
        return np.sort(np.argsort(-scores, kind="stable")[:_MOST_CORRECTED])

    def _features(self, rows: slice) -> _Floats:
        sizes = self._sizes[rows]
        quick = self._quick[sizes]
        shares = sizes / self._masks.shape[1]
        signs = 2 * (self._masks[rows, self._corrected] - shares[:, None])
        effects = self._spread * signs[:, :, None] * self._slow[sizes][:, None, :]
        return np.hstack(
            [
                np.zeros((len(sizes), 1)),
                _MEAN * self._spread * quick,
                *(self._strength * part.varying[rows, None] * quick for part in self._parts),
                effects.reshape(len(sizes), -1),
            ]
        )

    def _normal_equations(self, noise: _Floats) -> tuple[_Floats, _Floats]:
        count = self._features(slice(1)).shape[1]
        gram = np.zeros((count, count))
        evidence = np.zeros(count)
        shares = self._sizes / self._masks.shape[1]
        scales = 1 / np.sqrt(noise[self._sizes] * 4 * shares * (1 - shares))
        for start in range(0, len(scales), _BLOCK):
            rows = slice(start, start + _BLOCK)
            features = self._features(rows) * scales[rows, None]
            gram += features.T @ features
            evidence += features.T @ (self._left[rows] * scales[rows])
        return gram, evidence

    def solve(self, noise: _Floats, gap: float) -> tuple[_Floats, float]:
        """Return the Shapley values and their total variance. `noise` is a `_profile`."""
        n = self._masks.shape[1]
        equations = self._normal_equations(noise)
        shapley, variance = self._under(self._weights + _SHARED / n, equations, gap)
        first_variance = variance
        for _ in range(_SHARPENINGS):
            found = shapley[self._corrected] ** 2 / max(float(shapley @ shapley), _ROUNDING**2)
            priors = (1 - _STAYING) * found + _STAYING * self._weights + _STILL_SHARED / n
            shapley, variance = self._under(priors, equations, gap)
        # The first priors are too wide, and the last have seen the samples.
        return shapley, math.sqrt(first_variance * variance)

    def _under(
        self, priors: _Floats, equations: tuple[_Floats, _Floats], gap: float
    ) -> tuple[_Floats, float]:
        """Solve, with these shares of the prior variance for the variables' effects."""
        of_parts = self._of_parts
        deviations = _EFFECTS * np.sqrt(priors)
        curves = _between(self._slow).mean(axis=0)
        of_effects = np.kron(np.diag(2 * self._spread * deviations), curves)
        first = of_parts.shape[1]

        gram, evidence = equations
        scales = np.append(np.ones(first), deviations.repeat(len(curves)))
        covariance = np.linalg.inv(np.eye(len(scales)) + gram * np.outer(scales, scales))
        weights = covariance @ (scales * evidence)

        # Take in that the values add up.
        of_sum = np.concatenate([of_parts.sum(axis=0), of_effects.sum(axis=0)])
        with_sum = covariance @ of_sum
        gain = with_sum / (of_sum @ with_sum)
        weights += gain * (gap - self._start.sum() - of_sum @ weights)
        covariance -= np.outer(gain, with_sum)

        shapley = self._start + of_parts @ weights[:first]
        shapley[self._corrected] += of_effects @ weights[first:]
        across = of_parts[self._corrected].T @ of_effects
        inner = np.block([[of_parts.T @ of_parts, across], [across.T, of_effects.T @ of_effects]])
        return shapley, max(float(np.sum(inner * covariance)), 0.0)
