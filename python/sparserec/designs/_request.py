"""What a user asks of the planner or of a construction."""

from typing import Any, Literal, TypeAlias, get_args

from sparserec import _arguments
from sparserec._core.designs import Request

Promise: TypeAlias = Literal["for-each", "for-all", "list"]

MOST_TESTS = 2**32 - 1


def request(
    n: Any,
    k: Any,
    false_positives: Any = 0,
    false_negatives: Any = 0,
    noise: Any = 0.0,
    delta: Any = 1e-3,
    seed: Any = 0,
    *,
    guarantee: Any = "for-each",
    list_size: Any = None,
    caps: tuple[Any, Any] = (None, None),
    tests: Any = None,
    accuracy: tuple[Any, Any] = (1, 1),
) -> Request:
    """Check a user's arguments.

    `caps` is ``max_pool_size`` and ``max_splits``. `accuracy` is the sensitivity and specificity.
    """
    dropout, stray = _arguments.error_rates(noise, *accuracy)
    max_pool_size, max_splits = caps
    if dropout == stray and stray >= 0.5:
        raise ValueError(f"noise must be below 0.5, not {noise}: at 0.5 an outcome says nothing")
    return Request(
        _arguments.problem(n, k),
        _arguments.choice(guarantee, "guarantee", get_args(Promise)),
        _arguments.optional(list_size, "list_size"),
        (
            _arguments.integer(false_positives, "false_positives"),
            _arguments.integer(false_negatives, "false_negatives"),
            dropout,
            stray,
        ),
        _arguments.probability(delta, "delta"),
        (
            _arguments.optional(max_pool_size, "max_pool_size", 1, 2**64),
            _arguments.optional(max_splits, "max_splits", 1),
            _arguments.optional(tests, "tests", 1, MOST_TESTS),
        ),
        _arguments.seed(seed),
    )
