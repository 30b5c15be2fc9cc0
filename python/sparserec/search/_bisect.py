"""The smallest sets of items that make a test fail."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any, Generic, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from sparserec import _arguments
from sparserec._core import search as _native
from sparserec.search._search import outcome

_Item = TypeVar("_Item")


@dataclasses.dataclass(frozen=True)
class Bisection(Generic[_Item]):
    """The answer of `bisect`.

    Every status assumes that adding items never cures a failure. An item that cleans up after a
    culprit can hide it, even behind "exact".

    Attributes:
        culprits: The smallest sets that fail, each as a list of items in their given order.
            Whatever the status, each was run by itself and seen to fail.
        calls: How many times the test was run.
        status: "exact" if each culprit passes without any one of its items, and the test passes
            without the culprits, so that there is no other unless an item cures it. "likely" if
            that holds unless a flaky test passed by chance. "incomplete" if some of it was not
            shown: the test could not tell, `max_calls` ran out, or there were too many ways for
            another culprit to share items with these. "inconsistent" if a failing set passed, or
            did so too often for `flaky`: the test is flakier than was said, or some items cure the
            failure. It is so too if the test came to fail with no items.
        confidence: The chance that the answer is right and whole, from even odds on each claim in
            it. It is 1 for "exact", and 0 for "incomplete" and "inconsistent".
    """

    culprits: list[list[_Item]]
    calls: int
    status: Literal["exact", "likely", "incomplete", "inconsistent"]
    confidence: float


def bisect(
    test: Callable[[list[_Item]], Any],
    items: Iterable[_Item],
    *,
    flaky: float | None = None,
    max_calls: int | None = None,
    seed: int | None = 0,
) -> Bisection[_Item]:
    """Find the items that make a test fail, alone or together.

    It first checks that the test passes with no items and fails with all, and raises `ValueError`
    if not. Among 1,000 items it takes about 15 calls for one culprit, and 28 for a pair.

    It assumes that adding items never cures a failure, and that a failure is never a fluke. If
    items 10 and 70 leave dirt and item 40 cleans up, it may name only 70, as "exact". Every True
    counts as the same failure, so `test` should look for that one and not for any error. Each run
    must start afresh: one that leaves a file behind can make all later ones fail. So if every item
    seems a culprit, one more call checks for that, unless `max_calls` leaves none.

    Args:
        test: Takes a list of items, in their given order. It returns True if the failure shows,
            False if it does not, and None if it cannot tell.
        items: Any objects, up to 2**24 of them.
        flaky: The chance that a failing set passes, up to 0.99. If in doubt, guess high. Sets are
            then run until the confidence is about 0.99.
        max_calls: The most calls of `test`. The culprits found by then are returned.
        seed: Chooses what to try when the test cannot tell. ``None`` draws one from the operating
            system.

    Example:
        >>> def fails(flags):
        ...     return "-flto" in flags and "-O3" in flags
        >>> found = sr.search.bisect(fails, ["-g", "-O3", "-Wall", "-flto", "-pipe"])
        >>> found.culprits, found.status
        ([['-O3', '-flto']], 'exact')
    """
    _arguments.function(test, "test")
    if isinstance(items, str | bytes) or not isinstance(items, Iterable):
        raise TypeError(f"items must be a list or the like, not {type(items).__name__}")
    listed = list(items)

    def run(places: NDArray[np.uint64]) -> bool | None:
        answer = test([listed[place] for place in places.tolist()])
        return None if answer is None else outcome(answer)

    settings = (
        0.0 if flaky is None else _arguments.probability(flaky, "flaky", zero=True),
        _arguments.optional(max_calls, "max_calls", 1),
        _arguments.seed(seed),
    )
    culprits, calls, status, confidence = _native.bisect(run, len(listed), settings)
    named = [[listed[place] for place in culprit] for culprit in culprits]
    return Bisection(named, calls, status, confidence)
