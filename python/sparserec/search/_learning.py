"""Learning a sparse OR or AND from chosen inputs (Gilbert, Iwen and Strauss, section VI)."""

import dataclasses
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparserec import _arguments
from sparserec.search._search import SearchRecovery, find_defectives, outcome


@dataclasses.dataclass(frozen=True)
class _AsTest:
    """A function of n bools as a test of pools. It is a class so that processes can be sent it."""

    f: Callable[[NDArray[np.bool_]], Any]
    n: int
    negated: bool

    def __call__(self, pool: NDArray[np.uint64]) -> bool:
        inputs = np.full(self.n, self.negated)
        inputs[pool] = not self.negated
        return outcome(self.f(inputs)) != self.negated


def learn_disjunction(
    f: Callable[[NDArray[np.bool_]], Any],
    n: int,
    k: int | None = None,
    *,
    rounds: int | None = None,
    executor: Executor | None = None,
    seed: int | None = 0,
) -> SearchRecovery:
    """Find the variables of `f`, which takes n bools and is the OR of at most k of them.

    The other arguments are those of `find_defectives`.
    """
    test = _AsTest(f, _arguments.integer(n, "n", 1), negated=False)
    return find_defectives(test, n, k, rounds=rounds, executor=executor, seed=seed)


def learn_conjunction(
    f: Callable[[NDArray[np.bool_]], Any],
    n: int,
    k: int | None = None,
    *,
    rounds: int | None = None,
    executor: Executor | None = None,
    seed: int | None = 0,
) -> SearchRecovery:
    """Find the variables of `f`, which takes n bools and is the AND of at most k of them.

    Use it for a few things that have an effect only when all are present. By De Morgan's law it is
    `learn_disjunction` with the inputs and the output negated.
    """
    test = _AsTest(f, _arguments.integer(n, "n", 1), negated=True)
    return find_defectives(test, n, k, rounds=rounds, executor=executor, seed=seed)
