"""Choosing how to search, from a limit on rounds."""

import math
from collections.abc import Callable
from typing import Literal, TypeAlias, get_args

from sparserec import _arguments, _planner, bounds
from sparserec._core.search import Search

Method: TypeAlias = Literal["auto", "splitting", "isolation", "dorfman", "two-stage", "one-stage"]

_MAX_ITEMS = 2**28

# With four groups for each defective, 7 of 8 positive groups hold only one.
_GROUPS_PER_DEFECTIVE = 4

# "auto" passes over a design whose pools would take more than about a gigabyte to list.
_MAX_STAGED_ITEMS = 2**21

_Plan: TypeAlias = tuple[float, Callable[[], Search]]


def start(
    n: int,
    k: int | None,
    rounds: int | None,
    method: Method,
    prevalence: float | None,
    seed: int | None,
) -> Search:
    """Check the arguments of a search, and start the method that should take the fewest tests."""
    n = _arguments.integer(n, "n", 1, _MAX_ITEMS)
    if k is not None:
        n, k = _arguments.problem(n, k)
    if prevalence is not None:
        expected = max(1.0, n * _arguments.probability(prevalence, "prevalence"))
    else:
        expected = k or max(1.0, math.log2(n) / 2)
    limit = _arguments.U64_MAX if rounds is None else _arguments.integer(rounds, "rounds", 1)
    plans = _Plans(n, k, expected, limit, _arguments.seed(seed))

    name = _arguments.choice(method, "method", get_args(Method))
    if name == "auto":
        if limit >= plans.splitting_rounds():
            return plans.splitting()[1]()
        fitting = [plans.dorfman()]
        if limit >= plans.isolation_rounds():
            fitting.append(plans.isolation())
        if k is not None and n <= _MAX_STAGED_ITEMS:
            fitting.append(plans.staged(confirm=limit > 1))
        return min(fitting, key=lambda plan: plan[0])[1]()

    least = {"splitting": plans.splitting_rounds(), "two-stage": 2}.get(name, 1)
    if limit < least:
        raise ValueError(f'method "{name}" may need {least} rounds here, but rounds={limit}')
    if name == "dorfman" and rounds is None:
        plans.limit = 2
    named: dict[str, Callable[[], _Plan]] = {
        "splitting": plans.splitting,
        "isolation": plans.isolation,
        "dorfman": plans.dorfman,
        "two-stage": lambda: plans.staged(confirm=True),
        "one-stage": lambda: plans.staged(confirm=False),
    }
    return named[name]()[1]()


class _Plans:
    """Each method as an estimate of its tests, and a way to start it."""

    def __init__(self, n: int, k: int | None, expected: float, limit: int, seed: int) -> None:
        self.n, self.k, self.expected, self.limit, self.seed = n, k, expected, limit, seed

    def splitting_rounds(self) -> int:
        """Hwang's bound, and a round in case k is wrong. Without a k, a binary search an item."""
        if self.k is None:
            return self.n * (self.n.bit_length() + 2)
        return math.floor(bounds.counting(self.n, self.k) + 1e-6) + self.k + 1

    def isolation_rounds(self) -> int:
        """Three rounds leave about an eighth of the defectives, and the last few are a reserve."""
        return 3 * math.ceil(math.log(self.expected + 1, 8)) + 5

    def splitting(self) -> _Plan:
        limit = None if self.limit == _arguments.U64_MAX else self.limit
        return self.splitting_rounds(), lambda: Search.splitting(self.n, self.k, limit)

    def isolation(self) -> _Plan:
        groups = math.ceil(_GROUPS_PER_DEFECTIVE * self.expected)
        tests = groups + 1.25 * self.expected * (math.log2(max(2, self.n / groups)) + 2)
        return tests, lambda: Search.groups(self.n, self.k, self.limit, groups, self.seed)

    def dorfman(self) -> _Plan:
        ratio = self.n / self.expected
        stages = max(1, min(self.limit, round(math.log(ratio) + 0.4)))
        groups = math.ceil(self.expected * ratio ** (1 / stages))
        return stages * groups, lambda: Search.groups(self.n, self.k, stages, groups, None)

    def staged(self, *, confirm: bool) -> _Plan:
        if self.k is None:
            raise ValueError('methods "one-stage" and "two-stage" need k')
        guarantee: Literal["list", "for-each"] = "list" if confirm else "for-each"
        design = _planner.design(self.n, self.k, guarantee=guarantee, seed=self.seed)
        tests = design.tests + confirm * self.k
        return tests, lambda: Search.staged(self.n, self.k, design._native, confirm)
