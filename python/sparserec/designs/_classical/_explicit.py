"""Designs that draw nothing at random and recover every set of at most k items."""

from sparserec import _arguments
from sparserec._core import classical as _native
from sparserec.designs._classical._problem import QUICK_WORK, Limits, limits, problem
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


class Packing(Design, stored=True):
    """The smallest design at lab sizes that Steiner systems and constant-weight codes give.

    Items share so few tests that any k leave every other a test of its own. The design is cut from
    the best of: lines, unitals and circles over finite fields, difference families, the Golay code
    and the quadratic-residue code of length 48, the systems derived from those, and Reed-Solomon
    codes with further items added greedily. A few items may be tested singly.

    Args:
        n: The number of items, up to 4,608.
        k: The most defectives. No family serves much more than 10.
        false_positives: How many negative tests may read positive, in the worst case.
        false_negatives: How many positive tests may read negative, in the worst case.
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
        max_pool_size: int | None = None,
        max_splits: int | None = None,
    ) -> None:
        asked = problem(n, k, false_positives, false_negatives)
        self._native = _native.packing(asked, limits(max_pool_size, max_splits))


class Concatenated(Design, stored=True):
    """A Reed-Solomon code whose symbols are pooled by a `Packing`, and not tested one by one.

    It takes fewer tests than `KautzSingleton` when k is small and n is large, but more splits. It
    decodes in the same way. Where no packing saves a test, it raises `ValueError`.

    Args:
        n: The number of items.
        k: The most defectives.
        false_positives: How many negative tests may read positive, in the worst case.
        false_negatives: How many positive tests may read negative, in the worst case.
    """

    __slots__ = ()

    def __init__(
        self, n: int, k: int, *, false_positives: int = 0, false_negatives: int = 0
    ) -> None:
        asked = problem(n, k, false_positives, false_negatives)
        self._native = _native.concatenated(asked, Limits())


class PoratRothschild(Design, stored=True):
    """An explicit k-disjunct design in O(k² log n) tests, from a derandomised linear code.

    Building it goes through every codeword, which limits n: 2**20 is in reach for k up to 100. At
    such sizes `KautzSingleton` is smaller, though it grows faster with n.

    Args:
        n: The number of items.
        k: The most defectives.
        false_positives: How many negative tests may read positive, in the worst case.
        false_negatives: How many positive tests may read negative, in the worst case.
    """

    __slots__ = ()

    def __init__(
        self, n: int, k: int, *, false_positives: int = 0, false_negatives: int = 0
    ) -> None:
        self._native = _native.porat_rothschild(problem(n, k, false_positives, false_negatives))


class Sperner(Design, stored=True):
    """The smallest 1-disjunct design: each item is in its own half of the tests.

    It decodes by ranking, so n may be 2**64. A second defective always shows.

    Args:
        n: The number of items.
        max_splits: The most tests that hold one item. The design may take up to 1,024 tests.
    """

    __slots__ = ()

    def __init__(self, n: int, *, max_splits: int | None = None) -> None:
        self._native = _native.sperner(problem(n, 1).n, limits(None, max_splits))


class BitTest(Design, stored=True):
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
        self._native = _native.bit_test(problem(n, 1).n, disjunct)


class Bch(Design, stored=True):
    """Finds any two defectives in 4⌈log₂ n⌉ tests, by the bits of x and x³ in a binary field.

    It is 2-separable but not 2-disjunct, so it needs its own decoder, which solves a quadratic.

    Args:
        n: The number of items, at least 2.
    """

    __slots__ = ()

    def __init__(self, n: int) -> None:
        self._native = _native.bch(problem(n, 2).n)


class Blocks(Design, stored=True):
    """Runs of consecutive items, each with its own for-all design, for independent defectives.

    The size of a block and the defectives that it takes are chosen so that no block has more,
    except with chance `delta`. `parameters` has both, and ``k`` is what all the blocks take
    together. `sparserec.design` also uses blocks to bring a large design under `max_pool_size`.

    Args:
        n: The number of items.
        prevalence: The chance that an item is defective, whatever the others are.
        delta: The chance, over the defectives, that they are not recovered.
        false_positives: How many negative tests may read positive, in the worst case.
        false_negatives: How many positive tests may read negative, in the worst case.
        max_pool_size: The most items in a test.
        max_splits: The most tests that hold one item.
    """

    __slots__ = ()

    def __init__(
        self,
        n: int,
        prevalence: float,
        *,
        delta: float = 1e-3,
        false_positives: int = 0,
        false_negatives: int = 0,
        max_pool_size: int | None = None,
        max_splits: int | None = None,
    ) -> None:
        asked = problem(n, 1, false_positives, false_negatives, delta=delta)
        prevalence = _arguments.probability(prevalence, "prevalence")
        caps = limits(max_pool_size, max_splits)._replace(work=QUICK_WORK)
        if caps.splits < (fewest := asked.false_positives + asked.false_negatives + 1):
            raise ValueError(
                f"no design keeps this promise with max_splits={caps.splits}: "
                f"the nearest that works is max_splits={fewest}"
            )
        self._native = _native.blocks(asked, prevalence, caps)
