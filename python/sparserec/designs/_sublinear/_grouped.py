"""The designs for false negatives that hash items into groups."""

from sparserec import _arguments
from sparserec._core import sublinear as _native
from sparserec.designs._classical._problem import problem
from sparserec.designs._design import Design


class _Grouped(Design):
    """What the two share."""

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
        asked = problem(n, k, false_negatives=false_negatives, delta=delta)
        load = None if load is None else _arguments.integer(load, "load", 1)
        self._native = _native.grouped(asked, load, self._linked, _arguments.seed(seed))


class GroupedLists(_Grouped, stored=True):
    """Recovers every set of at most k items despite false negatives, from many small list designs.

    Items are hashed into groups many times over. Each group gets a `ListDisjunct` design for about
    log n defectives, and a disjunct filter sifts what they report (Cheraghchi and Nakos, Lemma
    9.7). The promise is proved for ideal hashing. `Disjunct` nearly always needs fewer tests.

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
