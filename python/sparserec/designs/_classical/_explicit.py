"""Designs that draw nothing at random and recover every set of at most k items."""

from sparserec._core import classical as _native
from sparserec.designs._classical._problem import limits, problem
from sparserec.designs._design import Design


class Individual(Design, stored=True):
    """Each item alone in a test, repeated as often as the wrong outcomes call for.

    No for-all design has fewer tests once k is past about the square root of n.

    Args:
        n: The number of items.
        k: The most defectives, up to 2**25.
        false_positives: How many negative tests may read positive, in the worst case.
        false_negatives: How many positive tests may read negative, in the worst case.
        noise: The chance that each outcome is flipped, on top of those.
        delta: With `noise`, the chance that the flips spoil the answer.
    """

    __slots__ = ()

    def __init__(
        self,
        n: int,
        k: int,
        *,
        false_positives: int = 0,
        false_negatives: int = 0,
        noise: float = 0.0,
        delta: float = 1e-3,
    ) -> None:
        asked = problem(n, k, false_positives, false_negatives, noise, delta)
        self._native = _native.individual(asked)


class KautzSingleton(Design, stored=True):
    """A Reed-Solomon code over a prime power q, with a test for each symbol at each position.

    It is k-disjunct, in O(k² log²ₖ n) tests. The code is shortened and extended where that saves
    tests, and is one position longer for each wrong outcome. Any n up to 2**64 can be measured.
    Decoding a code of dimension d tries about k**d items, and is refused past 2**28.

    Args:
        n: The number of items.
        k: The most defectives.
        false_positives: How many negative tests may read positive, in the worst case.
        false_negatives: How many positive tests may read negative, in the worst case.
        noise: The chance that each outcome is flipped, on top of those.
        delta: With `noise`, the chance that the flips spoil the answer.
        max_pool_size: The most items in a test.
        max_splits: The most tests that hold one item.
    """

    __slots__ = ()

    def __init__(
        self,
        n: int,
        k: int,
        *,
        false_positives: int = 0,
        false_negatives: int = 0,
        noise: float = 0.0,
        delta: float = 1e-3,
        max_pool_size: int | None = None,
        max_splits: int | None = None,
    ) -> None:
        asked = problem(n, k, false_positives, false_negatives, noise, delta)
        self._native = _native.kautz_singleton(asked, limits(max_pool_size, max_splits))
