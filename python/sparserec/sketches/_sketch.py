"""What all sketches have in common."""

from typing import Any, Self

from sparserec import _arguments
from sparserec._core import sketches as _native
from sparserec._shown import shown
from sparserec._stored import Stored
from sparserec.sketches import _inputs
from sparserec.sketches._inputs import Counts, Key, Keys


class Sketch(_native.Base, Stored):
    """The base class of the sketches.

    Sketches with the same arguments combine by ``a + b``, ``a - b``, ``a += b``, ``a -= b`` and
    ``sum(sketches)``. All but `TopKeys` are linear: they depend only on the net count of each key,
    so any split, order or merge of the same updates gives equal sketches and equal bytes.

    Any number of threads may update, merge and query one sketch. Each call happens whole or not at
    all, also after an error or Ctrl-C.
    """

    __slots__ = ("__weakref__",)

    def __init__(self) -> None:
        raise TypeError("Sketch is a base class: make a HeavyHitters or one of the others")

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments that made the sketch, with the seed that was drawn if it was ``None``."""
        return self._arguments()

    @property
    def keys(self) -> str | tuple[str, ...]:
        """The kind of its keys, or of each column of them."""
        return self._kinds()

    @property
    def max_key_bytes(self) -> int | None:
        """The most bytes of a key that come back. ``None`` if keys are never cut."""
        return self._arguments().get("max_key_bytes")

    @property
    def seed(self) -> int:
        """The seed of its hash functions. It is 0 if it draws nothing."""
        return int(self._arguments().get("seed", 0))

    @property
    def nbytes(self) -> int:
        """The bytes that its tables take. Updates change it only in `TopKeys` and `Histogram`."""
        return self._nbytes()

    def copy(self) -> Self:
        """Return an independent copy."""
        twin = self._blank()
        twin._start_copy(self)
        return twin

    def empty(self) -> Self:
        """Return a sketch with the same arguments and seed, of no updates."""
        twin = self._blank()
        twin._start_empty(self)
        return twin

    @classmethod
    def _from_bytes(cls, data: bytes) -> Self:
        sketch = cls._blank()
        _native.start_stored(sketch, data)
        return sketch

    @classmethod
    def _blank(cls) -> Self:
        return cls.__new__(cls)

    def _update_any(self, keys: Any, weights: Any, nulls: str) -> None:
        """Do an `update` of anything but one plain key."""
        skips = _arguments.choice(nulls, "nulls", ("error", "skip")) == "skip"
        pieces = _inputs.pieces(keys, weights, self._kinds())
        first = next(pieces)
        second = next(pieces, None)
        if second is None:
            self._update_columns(*first, skips)
            return
        # A later piece may fail, so they all go into a sketch of their own.
        part = self.empty()
        part._update_columns(*first, skips)
        part._update_columns(*second, skips)
        del first, second
        for piece in pieces:
            part._update_columns(*piece, skips)
        self._merge(part, False)

    def _queried(self, keys: Key | Keys) -> Any:
        """Return one key or many as the extension reads them."""
        return _inputs.query_column(keys, self._kinds())

    def _shaped(self, answers: Counts, keys: Key | Keys) -> int | Counts:
        """Return the one answer if `keys` is one key, and else all of them."""
        return int(answers[0]) if _inputs.is_one_key(keys, self._kinds()) else answers

    def _check_type(self, other: "Sketch") -> None:
        if not (isinstance(other, type(self)) or isinstance(self, type(other))):
            raise TypeError(
                f"{type(self).__name__} and {type(other).__name__} cannot be combined: "
                "they are of different types"
            )

    def _combined(self, other: object, subtract: bool) -> Self:
        if not isinstance(other, Sketch):
            return NotImplemented  # type: ignore[no-any-return]
        self._check_type(other)
        self._merge(other, subtract)
        return self

    def __iadd__(self, other: Self) -> Self:
        return self._combined(other, False)

    def __isub__(self, other: Self) -> Self:
        return self._combined(other, True)

    def __add__(self, other: Self) -> Self:
        return self.copy()._combined(other, False)

    def __sub__(self, other: Self) -> Self:
        return self.copy()._combined(other, True)

    def __radd__(self, other: int) -> Self:
        """Let ``sum`` start from 0."""
        return self.copy() if type(other) is int and other == 0 else NotImplemented

    def __neg__(self) -> Self:
        return self.empty()._combined(self, True)

    def __eq__(self, other: object) -> bool:
        return self._equals(other) if isinstance(other, Sketch) else NotImplemented

    __hash__ = None  # type: ignore[assignment]

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self.copy()

    def __repr__(self) -> str:
        contents = {} if (total := self._total()) is None else {"total": total}
        return shown(self, **self._arguments(), **contents, nbytes=self.nbytes)


class Totalling(Sketch):
    """A sketch made of signed 64-bit counters."""

    __slots__ = ()

    @property
    def total(self) -> int:
        """The sum of all weights, exactly."""
        return self._total() or 0


class Counting(Totalling):
    """A sketch of counters that keys share at random."""

    __slots__ = ()

    @property
    def delta(self) -> float:
        """The chance that its promise fails."""
        return float(self._arguments()["delta"])


class SizedByEps(Counting):
    """A sketch whose error is a share of a norm."""

    __slots__ = ()

    @property
    def eps(self) -> float:
        """The error that it was sized for."""
        return float(self._arguments()["eps"])
