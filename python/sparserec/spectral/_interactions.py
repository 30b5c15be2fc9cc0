"""Functions of many switches, from few evaluations."""

import dataclasses
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparserec import _arguments, _arrays
from sparserec._core import spectral as _native
from sparserec._results import Result
from sparserec._shown import shown
from sparserec.spectral._transforms import sparse_wht

_MAX_VARIABLES = 2**20

# The most masks in one call of a function, and the most variables for which all are evaluated.
_BATCH, _MOST_ENUMERATED = 4096, 20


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
            for masks like those that were given.
        n: The number of variables.
    """

    terms: list[tuple[int, ...]]
    values: NDArray[np.float64]
    r2: float
    n: int

    def predict(self, masks: ArrayLike) -> NDArray[np.float64]:
        """Return the function at each row of `masks`."""
        flags = _arrays.flags(masks, "masks", 2)
        if flags.shape[1] != self.n:
            raise ValueError(f"masks must have {self.n} columns, but the shape is {flags.shape}")
        return _native.predict(self.terms, self.values, flags.reshape(-1), self.n)

    def shapley(self) -> NDArray[np.float64]:
        """Return each variable's Shapley value, which is exact for these terms.

        They add up to the function with all variables on, less that with all off.
        """
        # Its variables share alike what a term gains from all off to all on: twice its value if
        # they are odd in number, and otherwise nothing.
        degrees = np.array(list(map(len, self.terms)))
        shares = 2 * self.values * (degrees % 2) / np.maximum(degrees, 1)
        variables = np.fromiter(itertools.chain.from_iterable(self.terms), np.intp)
        return np.bincount(variables, shares.repeat(degrees), self.n).astype(np.float64)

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
    Where many variables each do a little, it falls back on a linear fit. Nothing is promised: look
    at ``r2``.

    Args:
        masks: Bools, or 0 and 1, with a row for each sample and a column for each variable. Any
            masks will do, and random halves tell the most.
        values: A real number for each sample.
        max_degree: The most variables in a term.
        seed: Chooses the samples to hold out. ``None`` draws one from the operating system.

    Example:
        >>> masks = np.random.default_rng(0).random((200, 100)) < 0.5
        >>> found = sr.spectral.fit_interactions(masks, 4.0 * (masks[:, 3] & masks[:, 70]))
        >>> sorted(found.terms), found.shapley()[[3, 70]].round(6).tolist()
        ([(), (3,), (3, 70), (70,)], [2.0, 2.0])
    """
    flags = _arrays.flags(masks, "masks", 2)
    numbers = _checked(values, len(flags), "values")
    terms, fitted, r2 = _native.fit_interactions(
        flags.reshape(-1), numbers, _degree(max_degree), _arguments.seed(seed)
    )
    return Interactions(list(map(tuple, terms)), fitted, r2, flags.shape[1])


def learn_interactions(
    f: Callable[[NDArray[np.bool_]], ArrayLike],
    n: int,
    evaluations: int,
    *,
    max_degree: int | None = None,
    seed: int | None = 0,
) -> Interactions:
    """Evaluate a function of switches at random masks, and give those to `fit_interactions`.

    If the budget covers all ``2**n`` masks, and n is at most 20, the terms are exact and so is
    ``r2``.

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
    n, degree = _arguments.integer(n, "n", 1, _MAX_VARIABLES), _degree(max_degree)
    count, seed = _arguments.integer(evaluations, "evaluations", 2), _arguments.seed(seed)
    is_whole = n <= _MOST_ENUMERATED and count >= 2**n
    masks = _bits(np.arange(2**n), n) if is_whole else _draw(n, count, seed)
    batches = (masks[start : start + _BATCH] for start in range(0, len(masks), _BATCH))
    values = np.concatenate([_checked(f(b.copy()), len(b), "the values of f") for b in batches])
    if is_whole:
        return _transformed(values, n, degree)
    return fit_interactions(masks, values, max_degree=max_degree, seed=seed)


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


def _bits(numbers: NDArray[Any], n: int) -> NDArray[np.bool_]:
    octets = numbers.astype("<u8").view(np.uint8).reshape(-1, 8)
    return np.unpackbits(octets, axis=1, count=n, bitorder="little").view(np.bool_)


def _draw(n: int, count: int, seed: int) -> NDArray[np.bool_]:
    """Return different random masks. With 63 variables or more, chance sees to that."""
    random = np.random.default_rng([seed, 0x6D61736B])
    if n < 63:
        return _bits(random.choice(2**n, min(count, 2**n), replace=False), n)
    return random.integers(2, size=(count, n), dtype=np.bool_)


def _transformed(values: NDArray[np.float64], n: int, max_degree: int) -> Interactions:
    """Return the terms of a function from its value at every mask, in the order of `_bits`."""
    # The transform takes a set bit for -1, and turning the order round turns every bit.
    spectrum = sparse_wht(values[::-1], len(values))
    kept = (np.bitwise_count(spectrum.indices) <= min(max_degree, n)) & (spectrum.indices > 0)
    order = np.argsort(-abs(spectrum.values[kept]), kind="stable")
    found = np.append(values.mean(), spectrum.values[kept][order] / len(values))
    found.flags.writeable = False
    terms = [tuple(np.flatnonzero(row).tolist()) for row in _bits(spectrum.indices[kept][order], n)]
    varying = (spectrum.values[spectrum.indices > 0] / len(values)) ** 2
    r2 = float(np.sum(found[1:] ** 2) / varying.sum()) if len(terms) < len(varying) else 1.0
    return Interactions([(), *terms], found, r2, n)
