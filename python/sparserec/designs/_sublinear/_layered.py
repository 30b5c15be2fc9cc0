"""The designs that are levels of prefixes and a filter."""

from typing import Literal

from sparserec import _arguments
from sparserec._core import sublinear as _native
from sparserec.designs._classical._problem import Problem, problem
from sparserec.designs._design import Design

_MAX_STRIDE = 16


def _stride(stride: int) -> int:
    return _arguments.integer(stride, "stride", 1, _MAX_STRIDE)


def _list_size(asked: Problem, list_size: int | None) -> int:
    if list_size is None:
        return min(2 * asked.k, _arguments.U64_MAX)
    return _arguments.integer(list_size, "list_size")


class _Walked(Design):
    """What the hashed prefix designs share."""

    __slots__ = ()

    def _build(
        self, asked: Problem, for_all: bool, size: int | None, stride: int | None, seed: int | None
    ) -> None:
        stride = None if stride is None else _stride(stride)
        self._native = _native.walked(asked, for_all, size, stride, _arguments.seed(seed))


class ListDisjunct(_Walked, stored=True):
    """Puts every set of at most k items within a short list, from O(k log(n/k)) tests.

    The list is ``possible``, and for most sets it is the set itself. Decoding walks the prefix
    tree, so n may be 2**64 (Cheraghchi and Nakos, Theorems 3.2 and 3.8). The promise is proved for
    ideal hashing; the code uses a mixer with a 64-bit seed.

    Args:
        n: The number of items.
        k: The most defectives.
        list_size: The longest list, at least k. The default is 2k.
        false_positives: How many negative tests may read positive, wherever they fall. Each costs
            a few tests a level.
        false_negatives: How many positive tests may read negative. Each costs a few times k tests
            a level.
        noise: The chance that each outcome is flipped, after the set is chosen.
        delta: The chance, over the seed and the noise, that the promise fails.
        seed: Chooses the pools. ``None`` draws one from the operating system.
        stride: The bits that each level adds, from 1 to 16. One more doubles the time to decode
            and saves tests, above all with errors. The default is up to 4, or up to 10 with errors.
    """

    __slots__ = ()

    def __init__(
        self,
        n: int,
        k: int,
        *,
        list_size: int | None = None,
        false_positives: int = 0,
        false_negatives: int = 0,
        noise: float = 0.0,
        delta: float = 1e-3,
        seed: int | None = 0,
        stride: int | None = None,
    ) -> None:
        asked = problem(n, k, false_positives, false_negatives, noise, delta)
        self._build(asked, True, _list_size(asked, list_size), stride, seed)


class _Exact(_Walked):
    """The hashed prefix designs that leave no false item."""

    __slots__ = ()
    _for_all: bool

    def __init__(
        self,
        n: int,
        k: int,
        *,
        false_positives: int = 0,
        false_negatives: int = 0,
        noise: float = 0.0,
        delta: float = 1e-3,
        seed: int | None = 0,
        stride: int | None = None,
    ) -> None:
        asked = problem(n, k, false_positives, false_negatives, noise, delta)
        self._build(asked, self._for_all, None, stride, seed)


class Disjunct(_Exact, stored=True):
    """Recovers every set of at most k items among up to 2**64, without a scan.

    Levels of hashed prefixes find a few candidates, and a disjunct filter settles them (Cheraghchi
    and Nakos, Theorems 3.3 and 3.8). The filter is the smaller of `KautzSingleton` and a hashed
    one. With the first, only the time to decode depends on the seed. Each wrong outcome of either
    kind costs the filter a few times k tests.

    The arguments are those of `ListDisjunct`, without ``list_size``.
    """

    __slots__ = ()
    _for_all = True


class TolerantPrefix(_Exact, stored=True):
    """Recovers any one set of at most k items, however the declared errors are aimed.

    The set must be chosen without sight of the seed, but the errors may depend on everything. It
    is `Disjunct` without the union bound over sets, so it needs O(k log n) tests and not
    O(k² log n). For noise alone, `NoisyPrefix` needs fewer.

    The arguments are those of `ListDisjunct`, without ``list_size``.
    """

    __slots__ = ()
    _for_all = False


class RandomCode(Design, stored=True):
    """Hashes each item into many small tables, and decodes by a scan of up to 2**28 items.

    This is the filter of the prefix designs by itself (Cheraghchi and Nakos, Theorem 9.1). With no
    levels, it pays for each wrong outcome only once.

    ``guarantee`` is "for-each", "for-all" or "list", as in `sparserec.design`. The other arguments
    are those of `ListDisjunct`.
    """

    __slots__ = ()

    def __init__(
        self,
        n: int,
        k: int,
        *,
        guarantee: Literal["for-each", "for-all", "list"] = "for-all",
        list_size: int | None = None,
        false_positives: int = 0,
        false_negatives: int = 0,
        noise: float = 0.0,
        delta: float = 1e-3,
        seed: int | None = 0,
    ) -> None:
        kind = _arguments.choice(guarantee, "guarantee", ("for-each", "for-all", "list"))
        if kind != "list" and list_size is not None:
            raise ValueError(f"list_size goes with guarantee='list', not with {kind!r}")
        asked = problem(n, k, false_positives, false_negatives, noise, delta)
        size = _list_size(asked, list_size) if kind == "list" else None
        self._native = _native.scanned(asked, kind != "for-each", size, _arguments.seed(seed))


class ExplicitPrefix(Design, stored=True):
    """Recovers every set of at most k items among up to 2**64, with nothing left to chance.

    Each level is a `KautzSingleton` design on prefixes, so exactly the true prefixes survive it
    (Cheraghchi and Nakos, Theorem 3.4, with Reed-Solomon codes in place of an extractor). That
    takes O(k² log³ n / (stride log² k)) tests: about three times those of `KautzSingleton` at
    n = 2**64. Decoding tries k · 2**stride prefixes a level.

    Args:
        n: The number of items.
        k: The most defectives.
        false_positives: How many negative tests may read positive, wherever they fall.
        false_negatives: How many positive tests may read negative.
        stride: The bits that each level adds, from 1 to 16.
    """

    __slots__ = ()

    def __init__(
        self, n: int, k: int, *, false_positives: int = 0, false_negatives: int = 0, stride: int = 8
    ) -> None:
        asked = problem(n, k, false_positives, false_negatives)
        self._native = _native.explicit_prefix(asked, _stride(stride))
