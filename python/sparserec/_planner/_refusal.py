"""Why no design fits, and the nearest caps under which one does."""

import math
from collections.abc import Callable

from sparserec._planner._search import MOST_TESTS, Search
from sparserec.designs._classical._problem import Limits

_MOST_K = 2**25

# A large cap is narrowed down to one part in this many: each step takes a whole search.
_PRECISION = 1024


def _least(refused: int, enough: int, works: Callable[[int], bool]) -> int:
    while enough - refused > 1 + refused // _PRECISION:
        middle = max(refused + 1, math.isqrt(refused * enough))
        refused, enough = (refused, middle) if works(middle) else (middle, enough)
    return enough


def refusal(search: Search) -> ValueError:
    """Return the error for a search that found nothing."""
    n, k, caps, free = search.request.n, search.request.k, search.caps, Limits()

    def works(pool: int, splits: int) -> bool:
        return search.seems_to_fit(Limits(pool, splits))

    def least_pool(splits: int) -> int:
        pool = _least(caps.pool, n, lambda pool: works(pool, splits))
        while pool < n and not search.designs(Limits(pool, splits), only_better=True):
            pool += pool // 2 + 1
        return min(pool, n)

    def least_splits(pool: int) -> int:
        return _least(caps.splits, MOST_TESTS, lambda splits: works(pool, splits))

    if k > _MOST_K:
        return ValueError(f"k = {k} is past the limit of {_MOST_K}")
    if not works(free.pool, free.splits):
        return ValueError(
            f"no design keeps this promise for n = {n} and k = {k} within the limit of "
            f"{MOST_TESTS} tests: lower k, or allow for fewer wrong outcomes"
        )
    remedies = []
    if caps.splits < free.splits and works(caps.pool, free.splits):
        splits = least_splits(caps.pool)
        if search.designs(Limits(caps.pool, splits), only_better=True):
            remedies.append(f"max_splits={splits}")
    if works(free.pool, caps.splits):
        remedies.append(f"max_pool_size={least_pool(caps.splits)}")
    if not remedies:
        splits = least_splits(free.pool)
        remedies.append(f"max_pool_size={least_pool(splits)} with max_splits={splits}")
    given = {"max_pool_size": search.request.max_pool_size, "max_splits": search.request.max_splits}
    shown = " and ".join(f"{name}={cap}" for name, cap in given.items() if cap is not None)
    return ValueError(
        f"no design keeps this promise with {shown}: "
        f"the nearest that works is {', or '.join(remedies)}"
    )
