"""Errors in Shapley values that no residual shows, since they lie at masks that were not tried."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Terms = Sequence[tuple[int, ...]]

# With more results than this that are not the commonest, their rule is taken as seen.
_MANY_RARE = 64

# Variables make a rule if they have this share of all the terms that they could have.
_DENSE = 0.25


def least_error(masks: NDArray[np.bool_], results: NDArray[np.float64]) -> float:
    """Return the relative error that no fit can rule out, where results take few values."""
    levels, counts = np.unique(results, return_counts=True)
    # Some masks that were not tried may set off a step.
    untried = math.sqrt(2 / (len(results) * len(levels)))
    rare = masks[results != levels[counts.argmax()]]
    if not 0 < len(rare) <= _MANY_RARE:
        return untried
    # Many rules would give a few rare results. Each further one rules out about half.
    seen = len(np.unique(rare, axis=0))
    return max(untried, math.sqrt(0.5 ** (seen - 1)))


def of_rules(terms: _Terms, masks: NDArray[np.bool_]) -> float:
    """Return how far the values move if each untried setting of a rule is wrong by 1.

    A rule has so many terms that it can take any value there, and a fit picks the one that needs
    the fewest.
    """
    squares = 0.0
    for group in _groups(terms):
        inside = sum(1 for term in terms if group.issuperset(term))
        if inside < _DENSE * 2 ** len(group):
            continue
        tried = np.unique(masks[:, sorted(group)], axis=0)
        by_size = np.bincount(np.count_nonzero(tried, axis=1), minlength=len(group) + 1)
        for size, seen in enumerate(by_size.tolist()):
            untried = math.comb(len(group), size) - seen
            squares += untried * _squared_move(len(group), size)
    return math.sqrt(squares)


def _groups(terms: _Terms) -> list[set[int]]:
    """Return the sets of variables that terms of the two highest degrees join, from degree 3."""
    lowest = max(3, max(map(len, terms), default=0) - 1)
    groups: list[set[int]] = []
    for term in terms:
        if len(term) >= lowest:
            touched = [group for group in groups if not group.isdisjoint(term)]
            groups = [group for group in groups if group.isdisjoint(term)]
            groups.append(set(term).union(*touched))
    return groups


def _squared_move(n: int, size: int) -> float:
    """Return the squared length of the Shapley values of 1 at one mask of this size, else 0."""
    sides = [side for side in (size, n - size) if side > 0]
    return sum(1 / side for side in sides) / math.comb(n, size) ** 2
