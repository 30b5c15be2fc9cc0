"""Designs made from error-correcting codes. They recover every set of at most k items."""

from sparserec._core import designs as _native
from sparserec.designs._design import Design
from sparserec.designs._request import request


class KautzSingleton(Design[int], stored=True):
    """A Reed-Solomon code over a prime power q, with a test for each symbol at each position.

    It is k-disjunct, in O(k² log²ₖ n) tests. The code is shortened and extended where that saves
    tests, and is one position longer for each wrong outcome. Any n up to 2**64 can be measured.
    Decoding a code of dimension d tries about k**d items, and is refused past 2**28.

    The other arguments are those of `sparserec.design`.

    Args:
        noise: The chance that each outcome is flipped, on top of those.
        delta: With `noise`, the chance that the flips spoil the answer.

    Example:
        >>> sr.designs.KautzSingleton(1000, 2)
        KautzSingleton(n=1000, k=2, tests=44)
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
        caps = max_pool_size, max_splits
        asked = request(n, k, false_positives, false_negatives, noise, delta, caps=caps)
        self._native = _native.kautz_singleton(asked)


class Concatenated(Design[int], stored=True):
    """A Reed-Solomon code whose symbols are pooled by a `Packing`, and not tested one by one.

    It takes fewer tests than `KautzSingleton` when k is small and n is large, but more splits. It
    decodes in the same way. Where no packing saves a test, it raises `ValueError`.

    The arguments are those of `sparserec.design`.
    """

    __slots__ = ()

    def __init__(
        self, n: int, k: int, *, false_positives: int = 0, false_negatives: int = 0
    ) -> None:
        asked = request(n, k, false_positives, false_negatives)
        self._native = _native.concatenated(asked)


class PoratRothschild(Design[int], stored=True):
    """An explicit k-disjunct design in O(k² log n) tests, from a derandomised linear code.

    Building it goes through every codeword, which limits n: 2**20 is in reach for k up to 100. At
    such sizes `KautzSingleton` is smaller, though it grows faster with n.

    The arguments are those of `sparserec.design`.
    """

    __slots__ = ()

    def __init__(
        self, n: int, k: int, *, false_positives: int = 0, false_negatives: int = 0
    ) -> None:
        self._native = _native.porat_rothschild(request(n, k, false_positives, false_negatives))


class Bch(Design[int], stored=True):
    """Finds any two defectives in 4⌈log₂ n⌉ tests, by the bits of x and x³ in a binary field.

    It is 2-separable but not 2-disjunct, so it needs its own decoder, which solves a quadratic.

    Args:
        n: The number of items, at least 2.
    """

    __slots__ = ()

    def __init__(self, n: int) -> None:
        self._native = _native.bch(request(n, 2))
