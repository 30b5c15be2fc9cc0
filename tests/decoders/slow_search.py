"""A slow reference for the weighted search: the sets of samples that explain a run.

A dropout is a negative pool that holds a sample of the set. A stray is a positive pool that holds
none. An explanation costs 1 for each dropout, and a given amount for each stray.
"""

import collections
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

# Steps after which a search gives up: about a second.
MOST_STEPS = 1_000_000


class TooHardError(Exception):
    """There are too many explanations to go through."""


class Explanation(NamedTuple):
    """Samples that explain the positive pools, with the pools that then read wrong."""

    samples: frozenset[int]
    dropouts: frozenset[int]
    strays: frozenset[int]
    cost: int


class Evidence:
    """The outcomes, as they bear on each sample.

    Attributes:
        against: The negative pools of each sample.
        behind: Its positive pools.
        members: The samples of each positive pool, those with the fewest negative pools first.
        unexplained: The positive pools whose every sample is in a negative one.
        steps: What is left for searches.
    """

    def __init__(self, columns: Sequence[list[int]], outcomes: Sequence[bool | None]) -> None:
        self.against = [frozenset(p for p in pools if outcomes[p] is False) for pools in columns]
        self.behind = [frozenset(p for p in pools if outcomes[p]) for pools in columns]
        self.members: dict[int, list[int]] = {p: [] for p, hot in enumerate(outcomes) if hot}
        for item in sorted(range(len(columns)), key=lambda item: len(self.against[item])):
            for pool in self.behind[item]:
                self.members[pool].append(item)
        self.unexplained: list[int] = []
        self._only_cause: dict[int, list[int]] = collections.defaultdict(list)
        for pool, items in self.members.items():
            if not (causes := [item for item in items[:2] if not self.against[item]]):
                self.unexplained.append(pool)
            elif len(causes) == 1:
                self._only_cause[causes[0]].append(pool)
        self.steps = MOST_STEPS

    def alone_in(self, item: int) -> list[int]:
        """Return the positive pools in which no other sample is without a negative pool."""
        return self._only_cause.get(item, [])

    def explanations(
        self, budget: int, stray: int, *, most: int | None = None, without: int | None = None
    ) -> Iterator[Explanation]:
        """Yield explanations within the budget, so that every other adds to one of them.

        With `most`, they have no more samples than that. Without it, samples that are in no
        negative pool are free, and need not be listed. Raises `TooHardError`.
        """
        pools = self.unexplained + (self.alone_in(without) if without is not None else [])
        causes = {}
        for pool in pools if most is None else self.members:
            near = itertools.takewhile(lambda i: len(self.against[i]) <= budget, self.members[pool])
            causes[pool] = [item for item in near if item != without]
        pools = sorted(causes, key=lambda pool: len(causes[pool]))
        widest = max((len(self.behind[i]) for items in causes.values() for i in items), default=0)
        none = frozenset[int]()
        stack = [(0, none, Explanation(none, none, none, 0))]
        seen = set()
        while stack:
            index, covered, (samples, dropouts, strays, cost) = stack.pop()
            while index < len(pools) and pools[index] in covered:
                index += 1
            if index == len(pools):
                yield Explanation(samples, dropouts, strays, cost)
                continue
            pool = pools[index]
            room = len(pools) if most is None else most - len(samples)
            if len(pools) - len(covered) - len(strays) > room * widest + (budget - cost) // stray:
                continue
            self.steps -= 1 + len(causes[pool]) * (1 + len(covered) // 64)
            if self.steps < 0:
                raise TooHardError
            if cost + stray <= budget:
                as_stray = Explanation(samples, dropouts, strays | {pool}, cost + stray)
                stack.append((index + 1, covered, as_stray))
            for item in causes[pool] if room else []:
                more = dropouts | self.against[item]
                total = cost + len(more) - len(dropouts)
                state = (index, more if most is None else samples | {item}, strays)
                if total <= budget and state not in seen:
                    seen.add(state)
                    step = Explanation(samples | {item}, more, strays, total)
                    stack.append((index + 1, covered | self.behind[item], step))

    def possible(self, found: list[Explanation], budget: int, most: int | None = None) -> set[int]:
        """Return the samples that are in any explanation within the budget, given all `found`."""
        items = {item for explanation in found for item in explanation.samples}
        rooms = {
            (e.dropouts, budget - e.cost) for e in found if most is None or len(e.samples) < most
        }
        for item, against in enumerate(self.against):
            is_near = len(against) <= budget and item not in items
            if is_near and any(len(against - dropouts) <= spare for dropouts, spare in rooms):
                items.add(item)
        return items

    def needed(self, first: Explanation, budget: int, stray: int) -> set[int]:
        """Return the samples that are in every explanation within the budget, given one."""
        return {
            item
            for item in first.samples | self._only_cause.keys()
            if not any(True for _ in self.explanations(budget, stray, without=item))
        }
