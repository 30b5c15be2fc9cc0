"""The small-space adversaries of Gilbert, Hemenway, Rudra, Strauss and Wootters, section 3.4.

Both hide one item, the victim, behind the others. A random half of the defectives makes the heavy
pools positive, and the other half is one member from each light pool of the victim. They make the
choices that the paper's algorithms make, but hold the matrix in memory to make them quickly.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sparserec import _arguments
from sparserec.adversaries._adversary import Adversary, Attack, most_defectives
from sparserec.designs import Design
from sparserec.hashing import BchGenerator


class _Pools:
    """The weight and the first two members of each pool: all that a pass over the rows keeps."""

    def __init__(self, design: Design) -> None:
        ends, self.tests = design._native.all_columns()
        self.starts = np.concatenate(([0], ends.astype(np.intp)))
        self.owners = np.repeat(np.arange(design.n), np.diff(self.starts))
        self.weights = np.bincount(self.tests, minlength=design.tests)
        self.first = np.full(design.tests, design.n)
        np.minimum.at(self.first, self.tests, self.owners)
        later = self.owners != self.first[self.tests]
        self.second = np.full(design.tests, design.n)
        np.minimum.at(self.second, self.tests[later], self.owners[later])

        # The victim is one of the k, and the rest is shared between the two steps.
        self.others = most_defectives(design) - 1
        self.half = self.others // 2
        self.chance = self.half / 2 / design.n
        # Such a pool is missed with chance at most 1 / (2 tests).
        self.heavy = self.weights * self.chance >= math.log(2 * design.tests)

    def companions(self, victim: int) -> NDArray[np.intp]:
        """Return the first other member of each light pool that holds `victim`."""
        own = self.tests[self.starts[victim] : self.starts[victim + 1]]
        own = own[~self.heavy[own] & (self.weights[own] > 1)]
        members = np.where(self.first[own] == victim, self.second[own], self.first[own])
        return members[: self.others - self.half]

    def attack(self, design: Design, victim: int, scattered: NDArray[np.intp]) -> Attack:
        chosen = [np.array([victim]), scattered[: self.half], self.companions(victim)]
        return Attack._honest(design, np.concatenate(chosen))


class LogSpace(Adversary):
    """Reads the pools once and remembers O(log n) bits (Algorithm 1 and Theorem 7).

    That is enough to break any design with far fewer than k² / log k tests. The defectives include
    a random victim, and give the same outcomes without it. The design must be small enough to
    write out.
    """

    def _attack(self, design: Design, rng: np.random.Generator) -> Attack:
        pools = _Pools(design)
        scattered = np.flatnonzero(rng.random(design.n) < pools.chance)
        return pools.attack(design, int(rng.integers(design.n)), scattered)


class DeterministicLogSpace(Adversary):
    """`LogSpace` without randomness (Theorem 9).

    The victim is the first item whose light pools can be covered. The scattered items come from
    the first seed of a `sparserec.hashing.BchGenerator` that makes every heavy pool positive.

    Args:
        seeds: How many seeds to try. The paper goes through all of them, but most seeds work.
    """

    def __init__(self, *, seeds: int = 64) -> None:
        self._seeds = _arguments.integer(seeds, "seeds", 1)

    def _attack(self, design: Design, rng: np.random.Generator) -> Attack:
        pools = _Pools(design)
        n = design.n
        light = np.bincount(pools.owners[~pools.heavy[pools.tests]], minlength=n)
        excess = np.maximum(light - (pools.others - pools.half), 0)
        private = np.bincount(pools.owners[pools.weights[pools.tests] == 1], minlength=n)
        victim = int(np.argmin(excess + private))
        return pools.attack(design, victim, self._scatter(design, pools))

    def _scatter(self, design: Design, pools: _Pools) -> NDArray[np.intp]:
        scattered = np.array([], dtype=np.intp)
        independence = 2 * math.ceil(math.log(design.tests)) + 4
        if not pools.heavy.any():
            return scattered
        for seed in range(self._seeds):
            chance = 2.0 ** math.ceil(math.log2(pools.chance))
            bits = BchGenerator(independence, probability=chance, seed=seed)(np.arange(design.n))
            scattered = np.flatnonzero(bits)[: pools.half]
            if design.measure(scattered)[pools.heavy].all():
                break
        return scattered
