"""Functions of many switches, from few evaluations."""

import dataclasses
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparserec import _arguments, _arrays
from sparserec._core import spectral as _native
from sparserec._results import Result
from sparserec._shown import shown
from sparserec.spectral import _masks
from sparserec.spectral import _shapley as shapley_values
from sparserec.spectral._transforms import sparse_wht

_Floats = NDArray[np.float64]

_MAX_VARIABLES = 2**20

# The most masks in one call of a function, and the most variables for which all are evaluated.
_BATCH = 4096
_MOST_ENUMERATED = 20

# Unless the terms of all masks explain nearly all, they are fitted again to those whose size is
# within this many standard deviations of that of a random half.
_NEARLY_ALL = 0.998
_NEAR_MIDDLE = 2.4

# Shapley values come with a warning if their relative error seems to be above this.
_ROUGH = 0.5


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Interactions(Result):
    """A function of switches, as a sum of terms. `sparserec.plot.interactions` draws it.

    A term is its value times the signs of its variables, which are +1 for on and -1 for off. So a
    single variable's value is half of what switching it on does on average.

    Attributes:
        terms: A sorted tuple of variables for each term. The constant ``()`` is first, and then the
            largest.
        values: Their values, in the same order.
        r2: The share of the variance that was explained on held-out samples, by fits to four fifths
            of them. The terms were then fitted to all, which tends to do a little better. It holds
            for masks like those that were given, which for `learn_interactions` are random halves.
        n: The number of variables.
        shapley_error: A rough estimate of the l2 error of `shapley`, over its norm. It is ``None``
            if the masks lacked all on or all off.
    """

    terms: list[tuple[int, ...]]
    values: NDArray[np.float64]
    r2: float
    n: int
    shapley_error: float | None = None
    _shapley: NDArray[np.float64] | None = None

    def predict(self, masks: ArrayLike) -> NDArray[np.float64]:
        """Return the function at each row of `masks`."""
        flags = _arrays.flags(masks, "masks", 2)
        if flags.shape[1] != self.n:
            raise ValueError(f"masks must have {self.n} columns, but the shape is {flags.shape}")
        return _native.predict(self.terms, self.values, flags.reshape(-1), self.n)

    def shapley(self) -> NDArray[np.float64]:
        """Return each variable's Shapley value. They add up to f(all on) - f(all off).

        They rest as much on nearly empty and nearly full masks as on halves, so they come from the
        terms and from what those leave of such samples. `shapley_error` says how good they are.

        It warns if that is above a half. It warns too if the samples lacked those two ends, and
        returns the values of the terms alone. They may then be far off, whatever `r2` is.
        """
        if self._shapley is None or self.shapley_error is None:
            warnings.warn(
                "the masks did not include both all on and all off, so these Shapley values are "
                "those of the terms alone, and need not add up to f(all) - f(none). Add those two "
                "masks and some near them, or use learn_interactions",
                stacklevel=2,
            )
            return shapley_values.of_terms(self.terms, self.values, self.n)
        if self.shapley_error > _ROUGH:
            warnings.warn(
                f"these Shapley values may be off by {self.shapley_error:.0%} of their size. They "
                "need more evaluations, also of nearly empty and nearly full masks",
                stacklevel=2,
            )
        return self._shapley.copy()

    def __len__(self) -> int:
        return len(self.terms)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Interactions):
            return NotImplemented
        same = (self.terms, self.r2, self.n) == (other.terms, other.r2, other.n)
        return same and np.array_equal(self.values, other.values)

    def __repr__(self) -> str:
        degree = max(map(len, self.terms))
        return shown(self, n=self.n, terms=len(self), degree=degree, r2=round(self.r2, 4))


def fit_interactions(
    masks: ArrayLike, values: ArrayLike, *, max_degree: int | None = None, seed: int | None = 0
) -> Interactions:
    """Fit a function of switches to samples, as a sum of few interactions.

    It suits functions in which what interacts also matters by itself, as in most models and fitness
    landscapes. Pairs that matter only together are found too, and with few variables, larger sets.
    Where many variables or interactions each do a little, it adds them all, shrunk. Nothing is
    promised: look at ``r2``.

    Args:
        masks: Bools, or 0 and 1, with a row for each sample and a column for each variable. Any
            masks will do, and random halves tell the most of the terms. Shapley values also need
            all on, all off and masks near those.
        values: A real number for each sample.
        max_degree: The most variables in a term.
        seed: Chooses the samples to hold out. ``None`` draws one from the operating system.

    Example:
        >>> masks = np.random.default_rng(0).random((200, 100)) < 0.5
        >>> found = sr.spectral.fit_interactions(masks, 4.0 * (masks[:, 3] & masks[:, 70]))
        >>> sorted(found.terms), found.values.round(6).tolist()
        ([(), (3,), (3, 70), (70,)], [1.0, 1.0, 1.0, 1.0])
    """
    flags = _arrays.flags(masks, "masks", 2)
    numbers = _checked(values, len(flags), "values")
    found = _fit(flags.view(np.bool_), numbers, 0, _degree(max_degree), _arguments.seed(seed))
    return _with_shapley(found, flags.view(np.bool_), numbers)


def learn_interactions(
    f: Callable[[NDArray[np.bool_]], ArrayLike],
    n: int,
    evaluations: int,
    *,
    max_degree: int | None = None,
    seed: int | None = 0,
) -> Interactions:
    """Evaluate a function of switches at masks, and fit it as `fit_interactions` does.

    Three quarters of the masks are random halves. The rest are all on, all off and sizes near
    those, which Shapley values need. If the budget covers all ``2**n`` masks, and n is at most 20,
    everything is exact.

    Args:
        f: Takes a bool array with a row for each mask, and returns a real number for each. It gets
            up to 4,096 masks at a time, and never the same one twice.
        n: The number of variables, up to 2**20.
        evaluations: The most masks to evaluate.
        max_degree: The most variables in a term.
        seed: Chooses the masks. ``None`` draws one from the operating system.

    Example:
        >>> found = sr.spectral.learn_interactions(lambda m: m[:, 5] ^ m[:, 900], 1000, 200)
        >>> found.terms, found.r2
        ([(), (5, 900)], 1.0)
    """
    _arguments.function(f, "f")
    n = _arguments.integer(n, "n", 1, _MAX_VARIABLES)
    degree = _degree(max_degree)
    count = _arguments.integer(evaluations, "evaluations", 2)
    seed = _arguments.seed(seed)
    if n <= _MOST_ENUMERATED and count >= 2**n:
        return _transformed(_evaluate(f, _masks.bits(np.arange(2**n), n)), n, degree)
    masks, outer = _masks.draw(n, count, seed)
    values = _evaluate(f, masks)
    return _with_shapley(_fit_halves(masks, values, outer, degree, seed), masks, values)


def _evaluate(f: Callable[[NDArray[np.bool_]], ArrayLike], masks: NDArray[np.bool_]) -> _Floats:
    batches = (masks[start : start + _BATCH] for start in range(0, len(masks), _BATCH))
    return np.concatenate([_checked(f(b.copy()), len(b), "the values of f") for b in batches])


def _fit(
    masks: NDArray[np.bool_], values: _Floats, aids: int, max_degree: int, seed: int
) -> Interactions:
    """Fit the samples. The first `aids` are never held out."""
    flags = masks.view(np.uint8).reshape(-1)
    terms, fitted, r2 = _native.fit_interactions(flags, values, aids, max_degree, seed)
    return Interactions(list(map(tuple, terms)), fitted, r2, masks.shape[1])


def _fit_halves(
    masks: NDArray[np.bool_], values: _Floats, outer: int, max_degree: int, seed: int
) -> Interactions:
    """Return the terms that best predict the random halves, which follow the `outer` masks.

    Outer masks help to fit trees, whose terms hold everywhere, and mislead under a sigmoid.
    """
    # If the halves are too few or saw nothing, explaining them would say nothing.
    if len(masks) - outer < 2 or np.ptp(values[outer:]) == 0:
        return _fit(masks, values, 0, max_degree, seed)
    whole = _fit(masks, values, outer, max_degree, seed)
    n = masks.shape[1]
    is_kept = abs(2 * np.count_nonzero(masks, axis=1) - n) <= _NEAR_MIDDLE * math.sqrt(n)
    is_kept[outer:] = True
    if whole.r2 >= _NEARLY_ALL or is_kept.all():
        return whole
    aids = int(np.count_nonzero(is_kept[:outer]))
    middle = _fit(masks[is_kept], values[is_kept], aids, max_degree, seed)
    return middle if middle.r2 > whole.r2 else whole


def _with_shapley(found: Interactions, masks: NDArray[np.bool_], values: _Floats) -> Interactions:
    estimate = shapley_values.estimate(found.terms, found.values, found.r2, masks, values)
    if estimate is None:
        return found
    return dataclasses.replace(found, _shapley=estimate[0], shapley_error=estimate[1])


def _degree(max_degree: int | None) -> int:
    return min(_arguments.optional(max_degree, "max_degree", 1) or _MAX_VARIABLES, _MAX_VARIABLES)


def _checked(values: Any, count: int, name: str) -> NDArray[np.float64]:
    array = _arrays.numeric(values, name)
    if array.shape not in ((count,), (count, 1)):
        raise ValueError(
            f"{name} must be one number for each of {count} masks, but the shape is {array.shape}"
        )
    flat, is_complex = _arrays.parts(array.reshape(-1), name)
    if is_complex:
        raise TypeError(f"{name} must be real")
    _arrays.refuse_non_finite(flat, name)
    return flat


def _transformed(values: NDArray[np.float64], n: int, max_degree: int) -> Interactions:
    """Return the terms of a function from its value at every mask. Variable i is bit i."""
    # The transform takes a set bit for -1, and turning the order round turns every bit.
    spectrum = sparse_wht(values[::-1], len(values))
    kept = (np.bitwise_count(spectrum.indices) <= min(max_degree, n)) & (spectrum.indices > 0)
    order = np.argsort(-abs(spectrum.values[kept]), kind="stable")
    found = np.append(values.mean(), spectrum.values[kept][order] / len(values))
    found.flags.writeable = False
    terms = [
        tuple(np.flatnonzero(row).tolist()) for row in _masks.bits(spectrum.indices[kept][order], n)
    ]
    varying = (spectrum.values[spectrum.indices > 0] / len(values)) ** 2
    r2 = float(np.sum(found[1:] ** 2) / varying.sum()) if len(terms) < len(varying) else 1.0
    return Interactions([(), *terms], found, r2, n, 0.0, shapley_values.of_table(values, n))
