"""Designs on the prefix tree that hold for all sets, or with wrong outcomes."""

from sparserec import _arguments
from sparserec._core import designs as _native
from sparserec.designs._design import Design
from sparserec.designs._request import Promise, request

_MAX_STRIDE = 16


class ListDisjunct(Design[int], stored=True):
    """Puts every set of at most k items within a short list, from O(k log(n/k)) tests.

    The list is ``possible``, and for most sets it is the set itself. Decoding walks the prefix
    tree, so n may be 2**64 (Cheraghchi and Nakos, Theorems 3.2 and 3.8). The promise is proved for
    ideal hashing; the code uses a mixer with a 64-bit seed.

    Args:
        n: The number of items.
        k: The most defectives.
        list_size: The longest list: from k to 8k, or to 131,072 if that is more. The default is 2k.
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
        wrong = false_positives, false_negatives, noise
        asked = request(n, k, *wrong, delta, seed, guarantee="list", list_size=list_size)
        self._native = _native.walked(asked, _arguments.optional(stride, "stride", 1, _MAX_STRIDE))


class _Exact(Design[int]):
    """The hashed prefix designs that leave no false item."""

    __slots__ = ()
    _promise: Promise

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
        wrong = false_positives, false_negatives, noise
        asked = request(n, k, *wrong, delta, seed, guarantee=self._promise)
        self._native = _native.walked(asked, _arguments.optional(stride, "stride", 1, _MAX_STRIDE))


class Disjunct(_Exact, stored=True):
    """Recovers every set of at most k items among up to 2**64, without a scan.

    Levels of hashed prefixes find a few candidates, and a disjunct filter settles them (Cheraghchi
    and Nakos, Theorems 3.3 and 3.8). The filter is the smaller of `KautzSingleton` and a hashed
    one. With the first, only the time to decode depends on the seed. Each wrong outcome of either
    kind costs the filter a few times k tests.

    The arguments are those of `ListDisjunct`, without ``list_size``.
    """

    __slots__ = ()
    _promise = "for-all"


class TolerantPrefix(_Exact, stored=True):
    """Recovers any one set of at most k items, however the declared errors are aimed.

    The set must be chosen without sight of the seed, but the errors may depend on everything. It
    is `Disjunct` without the union bound over sets, so it needs O(k log n) tests and not
    O(k² log n). For noise alone, `NoisyPrefix` needs fewer.

    The arguments are those of `ListDisjunct`, without ``list_size``.
    """

    __slots__ = ()
    _promise = "for-each"


class RandomCode(Design[int], stored=True):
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
        guarantee: Promise = "for-all",
        list_size: int | None = None,
        false_positives: int = 0,
        false_negatives: int = 0,
        noise: float = 0.0,
        delta: float = 1e-3,
        seed: int | None = 0,
    ) -> None:
        wrong = false_positives, false_negatives, noise
        asked = request(n, k, *wrong, delta, seed, guarantee=guarantee, list_size=list_size)
        if guarantee != "list" and list_size is not None:
            raise ValueError(f"list_size goes with guarantee='list', not with {guarantee!r}")
        self._native = _native.scanned(asked)


class ExplicitPrefix(Design[int], stored=True):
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
        asked = request(n, k, false_positives, false_negatives)
        stride = _arguments.integer(stride, "stride", 1, _MAX_STRIDE)
        self._native = _native.explicit_prefix(asked, stride)


class _Grouped(Design[int]):
    """What the designs that hash items into groups share."""

    __slots__ = ()
    _linked: bool

    def __init__(
        self,
        n: int,
        k: int,
        *,
        false_negatives: int = 0,
        delta: float = 1e-3,
        seed: int | None = 0,
        load: int | None = None,
    ) -> None:
        asked = request(n, k, false_negatives=false_negatives, delta=delta, seed=seed)
        self._native = _native.grouped(asked, _arguments.optional(load, "load", 1), self._linked)


class GroupedLists(_Grouped, stored=True):
    """Recovers every set of at most k items despite false negatives, from many small list designs.

    Items are hashed into groups many times over. Each group gets a `ListDisjunct` design for about
    log n defectives, and a disjunct filter sifts what they report (Cheraghchi and Nakos, Lemma
    9.7). The promise is proved for ideal hashing. `Disjunct` nearly always needs fewer tests.
    If unknown tests make a group unreadable, it scans up to 2**22 items, and past that raises
    `sparserec.CapacityError`.

    Args:
        n: The number of items, up to 2**64.
        k: The most defectives.
        false_negatives: How many positive tests may read negative, wherever they fall.
        delta: The chance, over the seed, that the promise fails.
        seed: Chooses the pools. ``None`` draws one from the operating system.
        load: The defectives that each group's design is sized for, up to 256. The default is
            log2 n. If it is at least k, one group holds every item.
    """

    __slots__ = ()
    _linked = False


class LinkedChunks(_Grouped, stored=True):
    """Recovers every set of at most k items despite false negatives, from coded chunks of them.

    As in `GroupedLists`, items are hashed into groups. Each item is then encoded as six chunks that
    name one another, with a list design for each, and any three linked chunks give it back
    (Cheraghchi and Nakos, Theorem 3.9). The promise is proved for ideal hashing. `Disjunct` nearly
    always needs fewer tests.

    The arguments are those of `GroupedLists`.
    """

    __slots__ = ()
    _linked = True


class NoisyPrefix(Design[int], stored=True):
    """Recovers any one set of at most k items among up to 2**64, though outcomes flip at random.

    It walks the prefix tree by likelihood, fits the likeliest set, sets its tests aside and walks
    again. Its delta is measured, not proved.

    Any set can give any outcomes, so the status is never "exact". ``certain`` has the items that
    lead every alternative that the decoder met by odds of 1/delta, and ``possible`` adds the
    alternatives within those odds. ``unexplained`` is then the tests that were flipped. Too many of
    those, or more than k items, make the status "inconsistent".

    Args:
        n: The number of items.
        k: The most defectives.
        noise: The chance that each outcome is flipped, above 0 and below 0.5.
        false_positives: How many more negative tests may read positive, wherever they fall.
        false_negatives: How many more positive tests may read negative.
        delta: The chance, over the seed and the noise, that ``items`` is wrong.
        seed: Chooses the pools. ``None`` draws one from the operating system.

    Example:
        >>> design = sr.designs.NoisyPrefix(2**32, 2, noise=0.05)
        >>> outcomes = design.measure([5, 99])
        >>> outcomes[::40] ^= True
        >>> design.decode(outcomes).items.tolist()
        [5, 99]
    """

    __slots__ = ()

    def __init__(
        self,
        n: int,
        k: int,
        *,
        noise: float,
        false_positives: int = 0,
        false_negatives: int = 0,
        delta: float = 1e-3,
        seed: int | None = 0,
    ) -> None:
        asked = request(n, k, false_positives, false_negatives, noise, delta, seed)
        self._native = _native.noisy_prefix(asked)
