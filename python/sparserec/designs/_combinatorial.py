"""Designs that are families of sets with small overlaps. They recover every set of at most k."""

from sparserec import _arguments
from sparserec._core import designs as _native
from sparserec.designs._design import Design
from sparserec.designs._request import request


class Individual(Design[int], stored=True):
    """Each item alone in a test, repeated as often as the wrong outcomes call for.

    No for-all design has fewer tests once k is past about the square root of n.

    The other arguments are those of `sparserec.design`.

    Args:
        k: The most defectives, up to 2**25.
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
        asked = request(n, k, false_positives, false_negatives, noise, delta)
        self._native = _native.individual(asked)


class Packing(Design[int], stored=True):
    """The smallest design at lab sizes that Steiner systems and constant-weight codes give.

    Items share so few tests that any k leave every other a test of its own. The design is cut from
    the best of: lines, unitals and circles over finite fields, difference families, the Golay code
    and the quadratic-residue code of length 48, the systems derived from those, and Reed-Solomon
    codes with further items added greedily. A few items may be tested singly.

    The other arguments are those of `sparserec.design`.

    Args:
        n: The number of items, up to 4,608.
        k: The most defectives. No family serves much more than 10.
    """

    __slots__ = ()

    def __init__(
        self,
        n: int,
        k: int,
        *,
        false_positives: int = 0,
        false_negatives: int = 0,
        max_pool_size: int | None = None,
        max_splits: int | None = None,
    ) -> None:
        caps = max_pool_size, max_splits
        asked = request(n, k, false_positives, false_negatives, caps=caps)
        self._native = _native.packing(asked)


class Sperner(Design[int], stored=True):
    """The smallest 1-disjunct design: each item is in its own half of the tests.

    It decodes by ranking, so n may be 2**64. A second defective always shows.

    Args:
        n: The number of items.
        max_splits: The most tests that hold one item. The design may take up to 1,024 tests.
    """

    __slots__ = ()

    def __init__(self, n: int, *, max_splits: int | None = None) -> None:
        self._native = _native.sperner(request(n, 1, caps=(None, max_splits)))


class BitTest(Design[int], stored=True):
    """Finds one defective by spelling out its bits.

    Test 0 holds every item, and test b + 1 those whose bit b is 1. Two defectives then read as some
    one item, with no sign of trouble.

    Args:
        n: The number of items.
        disjunct: Use two tests for each bit instead: test 2b + v holds the items whose bit b is v.
            That is 1-disjunct, so a second defective shows.
    """

    __slots__ = ()

    def __init__(self, n: int, *, disjunct: bool = False) -> None:
        disjunct = _arguments.choice(str(disjunct), "disjunct", ("False", "True")) == "True"
        self._native = _native.bit_test(request(n, 1), disjunct)
