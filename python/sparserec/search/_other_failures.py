"""A bisection whose test can also fail in another way than the one that is looked for.

Such a run may be harmless, as when another test of a suite is broken. Or it may hide the failure,
as a build error does. A first search counts it as a pass, which finds whatever is not hidden. A
second search then looks for the smallest sets that fail in any way. Each is either a culprit that
was hidden or a cause of the other failures, and what is left without them has really passed.
"""

import dataclasses
from collections.abc import Callable, Collection, Sequence
from typing import Generic, Literal, TypeVar

from sparserec.search._bisect import Bisection, bisect

_Item = TypeVar("_Item")

Outcome = Literal["passes", "fails", "fails otherwise", "cannot tell"]

# Each cause of another failure costs about as many calls as a culprit, and a suite may have
# hundreds. Once a culprit is known, the second search gets this many calls for each of the first.
_PATIENCE = 2

_SETTLED = ("exact", "likely")


@dataclasses.dataclass(frozen=True)
class Findings(Generic[_Item]):
    """The answer of `bisect_among_failures`.

    Attributes:
        found: The culprits. There are none if the test only ever failed in other ways.
        others: The smallest sets that were found to fail in another way. A culprit that holds one
            of them can be missed, whatever the status.
        may_hide: Whether the status is "incomplete" because other failures may hide a culprit.
    """

    found: Bisection[_Item]
    others: list[list[_Item]]
    may_hide: bool


def bisect_among_failures(
    test: Callable[[list[_Item]], Outcome],
    items: Sequence[_Item],
    *,
    flaky: float | None = None,
    max_calls: int | None = None,
) -> Findings[_Item]:
    """Do as `bisect` does, with the very same calls unless some items fail in another way."""
    trials = _Trials(test, items, flaky, max_calls)
    places = range(len(items))
    first = trials.search(places, ["fails"], max_calls)
    if first is None:
        return _uncover(trials, places)
    if not trials.some_fail_otherwise or first.status not in _SETTLED:
        return trials.findings(first, [])
    return _confirm(trials, places, first)


class _Trials(Generic[_Item]):
    """The test, asked about the places of items, and what it has said.

    Attributes:
        calls: How many times it was run.
        failing: The sets with which the failure showed.
        some_fail_otherwise: Whether it failed in another way with some items.
        last: The places of the last call and its outcome, or ``None`` if it raised an error.
    """

    def __init__(
        self,
        test: Callable[[list[_Item]], Outcome],
        items: Sequence[_Item],
        flaky: float | None,
        max_calls: int | None,
    ) -> None:
        self._test = test
        self._items = items
        self._flaky = flaky
        self._max_calls = max_calls
        self.calls = 0
        self.failing: set[tuple[int, ...]] = set()
        self.some_fail_otherwise = False
        self._empty_fails_otherwise = False
        self.last: tuple[list[int], Outcome] | None = None

    def search(
        self, places: Sequence[int], failures: Collection[Outcome], most: int | None
    ) -> Bisection[int] | None:
        """Bisect `places`. Return ``None`` if that cannot start, and other failures may be why."""

        def fails(chosen: list[int]) -> bool | None:
            outcome = self._run(chosen)
            return None if outcome == "cannot tell" else outcome in failures

        try:
            return bisect(fails, places, flaky=self._flaky, max_calls=most)
        except ValueError:
            if self.last is None or () in self.failing or not self.some_fail_otherwise:
                raise
            return None

    def search_any_failure(
        self, places: Sequence[int], default_calls: int | None
    ) -> Bisection[int] | None:
        """Do the second search, or return ``None`` if it cannot be done."""
        most = default_calls if self._max_calls is None else self._max_calls - self.calls
        # A test that fails with no items would put the blame for that on each of them.
        if most == 0 or not places or self._empty_fails_otherwise:
            return None
        return self.search(places, ["fails", "fails otherwise"], most)

    def findings(
        self, found: Bisection[int], others: list[list[int]], *, may_hide: bool = False
    ) -> Findings[_Item]:
        """Return an answer, with the items in place of their places."""
        culprits = [self._named(culprit) for culprit in found.culprits]
        named = Bisection(culprits, self.calls, found.status, found.confidence)
        if may_hide:
            named = dataclasses.replace(named, status="incomplete", confidence=0.0)
        return Findings(named, [self._named(other) for other in others], may_hide)

    def split(self, sets: list[list[int]]) -> tuple[list[list[int]], list[list[int]]]:
        """Return the sets with which the failure showed, and the rest."""
        culprits = [places for places in sets if tuple(places) in self.failing]
        others = [places for places in sets if tuple(places) not in self.failing]
        return culprits, others

    def _named(self, places: list[int]) -> list[_Item]:
        return [self._items[place] for place in places]

    def _run(self, places: list[int]) -> Outcome:
        self.calls += 1
        self.last = None
        outcome = self._test(self._named(places))
        self.last = (places, outcome)
        if outcome == "fails":
            self.failing.add(tuple(places))
        elif outcome == "fails otherwise" and places:
            self.some_fail_otherwise = True
        elif outcome == "fails otherwise":
            self._empty_fails_otherwise = True
        return outcome


def _uncover(trials: _Trials[_Item], places: Sequence[int]) -> Findings[_Item]:
    """Look for culprits where all of the items together fail only in another way."""
    second = trials.search_any_failure(places, None)
    if second is None:
        return trials.findings(Bisection([], 0, "incomplete", 0.0), [], may_hide=True)
    culprits, others = trials.split(second.culprits)
    return trials.findings(dataclasses.replace(second, culprits=culprits), others)


def _confirm(
    trials: _Trials[_Item], places: Sequence[int], first: Bisection[int]
) -> Findings[_Item]:
    """Look for the culprits that other failures hid from the first search."""
    # The items of a larger culprit stay, since a hidden one may share them.
    alone = {culprit[0] for culprit in first.culprits if len(culprit) == 1}
    rest = [place for place in places if place not in alone]
    second = trials.search_any_failure(rest, _PATIENCE * first.calls)
    if second is None:
        # The second search also refuses to start if the other failure did not come again.
        has_passed = trials.calls > first.calls and trials.last == (rest, "passes")
        return trials.findings(first, [], may_hide=not has_passed)
    hidden, others = trials.split(second.culprits)
    culprits = sorted(first.culprits + [new for new in hidden if new not in first.culprits])
    both = Bisection(culprits, 0, first.status, first.confidence * second.confidence)
    return trials.findings(both, others, may_hide=second.status not in _SETTLED)
