"""The masks at which `learn_interactions` evaluates a function."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The share of the budget that goes to masks with few or nearly all variables on. It was tuned on
# masked models of scikit-learn's data sets. More helps Shapley values, and costs R² on halves.
_OUTER_SHARE = 0.25

# With this many variables, random halves are all different by chance.
_MANY = 63


def bits(numbers: NDArray[Any], n: int) -> NDArray[np.bool_]:
    """Return the low n bits of each number as a row, the lowest first."""
    octets = numbers.astype("<u8").view(np.uint8).reshape(-1, 8)
    return np.unpackbits(octets, axis=1, count=n, bitorder="little").view(np.bool_)


def draw(n: int, count: int, seed: int) -> tuple[NDArray[np.bool_], int]:
    """Return different masks, and how many at their start are outer ones and not random halves."""
    random = np.random.default_rng([seed, 0x6D61736B])
    if n < _MANY:
        count = min(count, 2**n)
    outer = _outer(n, count, random)
    if n >= _MANY:
        halves = random.integers(2, size=(count - len(outer), n), dtype=np.bool_)
        return np.vstack([outer, halves]), len(outer)
    numbers = random.choice(2**n, count, replace=False)
    numbers = numbers[~np.isin(numbers, outer @ (1 << np.arange(n)))]
    return np.vstack([outer, bits(numbers[: count - len(outer)], n)]), len(outer)


def _outer(n: int, count: int, random: np.random.Generator) -> NDArray[np.bool_]:
    """Return masks of the sizes that random halves miss, each with its complement.

    Such a pair cancels all terms of even degree, which have no part in Shapley values.
    """
    pairs = max(int(_OUTER_SHARE * count / 2) - 1, 0)
    sizes, counts = np.unique(_sizes(n, pairs, count - 2 * pairs), return_counts=True)
    groups = [
        _of_size(n, int(size), int(own), random) for size, own in zip(sizes, counts, strict=True)
    ]
    small = np.vstack([np.zeros((1, n), np.bool_), *groups])
    return np.vstack([small, ~small])


def _sizes(n: int, count: int, halves: int) -> NDArray[np.intp]:
    """Return `count` sizes below n/2, that top up those of so many random halves.

    The aim is the arcsine law. It lies between the even spread of the weight in a Shapley value,
    and KernelSHAP's kernel.
    """
    sizes = np.arange(1, (n + 1) // 2)
    ln_masks = np.cumsum(np.log((n - sizes + 1) / sizes))
    given = halves * np.exp(ln_masks - n * math.log(2))
    most = np.exp(np.minimum(ln_masks, 50))
    aims = 1 / np.sqrt(sizes * (n - sizes))

    def lacking(level: float) -> NDArray[np.float64]:
        return np.asarray(np.maximum(np.minimum(level * aims, most) - given, 0))

    low = 0.0
    high = float(n) * (count + halves)
    for _ in range(50):
        middle = (low + high) / 2
        if lacking(middle).sum() < count:
            low = middle
        else:
            high = middle
    places = np.searchsorted(np.cumsum(lacking(high)), np.arange(count) + 0.5)
    return sizes[places[places < len(sizes)]]


def _of_size(n: int, size: int, count: int, random: np.random.Generator) -> NDArray[np.bool_]:
    """Return up to `count` different masks. They take turns, so each variable is on as often."""
    each_round = n // size
    found: dict[bytes, NDArray[np.bool_]] = {}
    # Where nearly all masks of this size are wanted, the last few are not worth waiting for.
    for _ in range(8 * count // each_round + 8):
        chosen = random.permutation(n)[: min(each_round, count - len(found)) * size]
        for variables in chosen.reshape(-1, size):
            mask = np.zeros(n, np.bool_)
            mask[variables] = True
            found[np.sort(variables).tobytes()] = mask
        if len(found) == count:
            break
    return np.array(list(found.values()))
