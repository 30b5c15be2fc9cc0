"""Adaptive group testing."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from typing import Any, Literal, TypeAlias, cast, get_args, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparserec import _arguments, _arrays, _stored
from sparserec._core.search import Search as Native
from sparserec._names import Name, NamedRecovery, Names
from sparserec._results import Recovery
from sparserec._shown import shown

Method: TypeAlias = Literal["auto", "splitting", "isolation", "dorfman", "two-stage", "one-stage"]

_MAX_ITEMS = 2**28


@dataclasses.dataclass(frozen=True, eq=False)
class SearchRecovery(Recovery):
    """A `Recovery` from an adaptive search.

    Attributes:
        calls: The number of pools that were tested.
        rounds: The number of rounds.
    """

    calls: int
    rounds: int


@dataclasses.dataclass(frozen=True, eq=False)
class NamedSearchRecovery(NamedRecovery[Name]):
    """A `SearchRecovery` whose items are lists of names.

    Attributes:
        calls: The number of pools that were tested.
        rounds: The number of rounds.
    """

    calls: int
    rounds: int


class Search(_stored.Wrapper, stored=True):
    """An adaptive search that is driven by the caller: `ask` for pools, test them, and `tell`.

    It can be saved with `sparserec.save` at any point. The arguments are those of
    `find_defectives`, with items by number.

    Example:
        >>> search = sr.search.Search(100, 1, rounds=2)
        >>> while not search.done:
        ...     search.tell([42 in pool for pool in search.ask()])
        >>> search.result().items.tolist()
        [42]
    """

    __slots__ = ()
    _native_class = Native
    _native: Native

    def __init__(
        self,
        n: int,
        k: int | None = None,
        *,
        rounds: int | None = None,
        method: Method = "auto",
        prevalence: float | None = None,
        seed: int | None = 0,
    ) -> None:
        n = _arguments.integer(n, "n", 1, _MAX_ITEMS)
        self._native = Native(
            (n, None) if k is None else _arguments.problem(n, k),
            _arguments.choice(method, "method", get_args(Method)),
            _arguments.optional(rounds, "rounds", 1),
            None if prevalence is None else _arguments.probability(prevalence, "prevalence"),
            _arguments.seed(seed),
        )

    @property
    def done(self) -> bool:
        """Whether `result` is ready."""
        return self._native.pools() == 0

    def ask(self) -> list[NDArray[np.uint64]]:
        """Return the pools of the next round, or none if it is done. Asking changes nothing."""
        return list(self._pools())

    def tell(self, outcomes: ArrayLike) -> None:
        """Take a 0 or 1 for each pool that `ask` gave, in the same order."""
        self._native.tell(_arrays.flags(outcomes, "outcomes", 1))

    def result(self) -> SearchRecovery:
        """Return the defectives, once the search is done."""
        return SearchRecovery(*self._native.result(), *self._native.spent())

    def _pools(self) -> Iterator[NDArray[np.uint64]]:
        return map(self._native.pool, range(self._native.pools()))

    def __repr__(self) -> str:
        n, k = self._native.problem()
        calls, rounds = self._native.spent()
        return shown(self, n=n, k=k, calls=calls, rounds=rounds, done=self.done)


@overload
def find_defectives(
    test: Callable[[NDArray[np.uint64]], Any],
    n: int,
    k: int | None = None,
    *,
    rounds: int | None = None,
    method: Method = "auto",
    prevalence: float | None = None,
    executor: Executor | None = None,
    seed: int | None = 0,
) -> SearchRecovery: ...


@overload
def find_defectives(
    test: Callable[[list[Name]], Any],
    n: Iterable[Name],
    k: int | None = None,
    *,
    rounds: int | None = None,
    method: Method = "auto",
    prevalence: float | None = None,
    executor: Executor | None = None,
    seed: int | None = 0,
) -> NamedSearchRecovery[Name]: ...


def find_defectives(
    test: Callable[[Any], Any],
    n: int | Iterable[Name],
    k: int | None = None,
    *,
    rounds: int | None = None,
    method: Method = "auto",
    prevalence: float | None = None,
    executor: Executor | None = None,
    seed: int | None = 0,
) -> SearchRecovery | NamedSearchRecovery[Name]:
    """Find the defectives among items 0 to n - 1, or among named ones, with few calls of `test`.

    The answer is right whenever the outcomes are, except that "one-stage" keeps only the promise
    of `sparserec.design`. It assumes that a pool fails if and only if it holds a defective, every
    time, and spends no call on checking that. If a failure needs two items together, or does not
    always show, it may blame an innocent item as "exact". Unless you are sure, use `bisect`.

    Args:
        test: Takes a sorted array of items, never empty, and says whether any is defective.
        n: The number of items, up to 2**28. Or their distinct, hashable names in order: then `test`
            takes a list of those, and the answer has them too.
        k: The most defectives, if it is known. If there turn out to be more, all are returned with
            status "inconsistent". "splitting" checks for more only if its bound has room for that
            call, which for k = 1 it may not.
        rounds: The most rounds. The pools of one round do not depend on each other's outcomes.
        method: "splitting" makes one call a round, and at most log2 C(n, k) + k in all.
            "isolation" takes O(log k) rounds. "dorfman" tests groups and then their members, with
            more splits in between if `rounds` allows. "two-stage" tests a list design and then its
            survivors. "one-stage" is not adaptive. "auto" takes "splitting" if there is no limit
            on rounds, and otherwise whichever should need the fewest calls.
        prevalence: The expected share of defectives, to size the first groups by in place of k.
        executor: Runs the calls of each round at once.
        seed: Chooses the pools where they are random.

    Example:
        >>> found = sr.search.find_defectives(lambda pool: 700 in pool, 1000, 1)
        >>> found.items.tolist(), found.calls
        ([700], 10)
        >>> sr.search.find_defectives(lambda pool: "b" in pool, ["a", "b", "c"]).items
        ['b']
    """
    _arguments.function(test, "test")
    is_named = isinstance(n, Iterable) and not isinstance(n, str) and getattr(n, "ndim", 1) > 0
    names: Names[Name] | None = Names(cast("Iterable[Name]", n)) if is_named else None
    count = cast("int", n) if names is None else len(names.all)
    search = Search(count, k, rounds=rounds, method=method, prevalence=prevalence, seed=seed)
    while not search.done:
        pools: Iterator[Any] = search._pools() if names is None else map(names.of, search._pools())
        answers = executor.map(test, pools) if executor else (test(pool) for pool in pools)
        search.tell([outcome(answer) for answer in answers])
    found = search.result()
    return found if names is None else NamedSearchRecovery(**names.fields(found))


def outcome(answer: Any) -> bool:
    """Return what a user's function said, if that was yes or no."""
    if not isinstance(answer, int | np.integer | np.bool_):
        raise TypeError(f"the function must return a bool, not {type(answer).__name__}")
    if answer not in (0, 1):
        raise ValueError(f"the function must return a bool, not {answer}")
    return bool(answer)
