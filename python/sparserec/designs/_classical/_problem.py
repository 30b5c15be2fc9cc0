"""The arguments that the classical designs share, in the form that the extension takes."""

import math
from typing import Any, NamedTuple

from sparserec import _arguments

# Decoding counts as quick if it tries this many items: about a hundredth of a second.
QUICK_WORK = 2**20


class Problem(NamedTuple):
    """The items, the defectives and the wrong outcomes to allow for."""

    n: int
    k: int
    false_positives: int
    false_negatives: int
    noise: float
    delta: float


class Limits(NamedTuple):
    """Caps on a test's items, an item's tests, the candidates that decoding tries, and tests."""

    pool: int = 2**64
    splits: int = _arguments.U64_MAX
    work: float = math.inf
    tests: int = _arguments.U64_MAX


def problem(
    n: Any,
    k: Any,
    false_positives: Any = 0,
    false_negatives: Any = 0,
    noise: Any = 0.0,
    delta: Any = 1e-3,
) -> Problem:
    """Check a user's arguments."""
    noise = _arguments.probability(noise, "noise", zero=True)
    if noise >= 0.5:
        raise ValueError(f"noise must be below 0.5, not {noise}: at 0.5 an outcome says nothing")
    return Problem(
        *_arguments.problem(n, k),
        _arguments.integer(false_positives, "false_positives"),
        _arguments.integer(false_negatives, "false_negatives"),
        noise,
        _arguments.probability(delta, "delta"),
    )


def limits(max_pool_size: Any, max_splits: Any) -> Limits:
    """Check a user's caps. ``None`` is no cap."""
    caps = Limits()
    if max_pool_size is not None:
        caps = caps._replace(pool=_arguments.integer(max_pool_size, "max_pool_size", 1, 2**64))
    if max_splits is not None:
        caps = caps._replace(splits=_arguments.integer(max_splits, "max_splits", 1))
    return caps
