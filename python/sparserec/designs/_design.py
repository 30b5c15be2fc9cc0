"""What every design can do."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, Generic, SupportsIndex, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparserec import _arguments, _arrays, _extras, _stored
from sparserec._core.designs import Design as Native
from sparserec._results import Recovery
from sparserec._shown import shown
from sparserec._typevar import TypeVar
from sparserec.decoders._base import Decoder, Gaps, gaps, runnable
from sparserec.designs._guarantee import Guarantee
from sparserec.designs._named import Named

if TYPE_CHECKING:
    from scipy.sparse import csr_array

K_co = TypeVar("K_co", bound=int | None, covariant=True, default=int | None)
_Found = TypeVar("_Found", bound=Recovery)
_Name = TypeVar("_Name", bound=Hashable)

_OWN_DECODER = Decoder()
_BOOL = np.dtype(np.bool_)
_HOW_TO_MAKE = "give your pools to sparserec.designs.Matrix.from_pools, or call sparserec.design"


class Design(_stored.Wrapper, Generic[K_co]):
    """Which items go into which tests. Both are counted from 0.

    Designs never change, and any number of threads may share one. Make one with
    `sparserec.design`, or with a class in `sparserec.designs`. For pools of your own, use
    `Matrix.from_pools`. To a type checker, ``Design[int]`` is a design that has a k.
    """

    __slots__ = ()
    _native_class = Native
    _native: Native

    def __init_subclass__(cls, **options: Any) -> None:
        if Design in cls.__bases__ and not cls.__module__.startswith("sparserec."):
            raise TypeError(
                f"Design cannot be subclassed, as its pools live in Rust: {_HOW_TO_MAKE}"
            )
        super().__init_subclass__(**options)

    def __init__(self) -> None:
        raise TypeError(f"a Design by itself has no pools: {_HOW_TO_MAKE}")

    @property
    def n(self) -> int:
        """The number of items."""
        return self._native.shape()[0]

    @property
    def k(self) -> K_co:
        """The most defectives that it is sized for. A `Matrix` or `TwoStage` may have none."""
        return cast("K_co", self._native.shape()[1])

    @property
    def tests(self) -> int:
        """The number of tests."""
        return self._native.shape()[2]

    @property
    def guarantee(self) -> Guarantee:
        """What it promises, and on what grounds."""
        return Guarantee._of(self._native.guarantee())

    @property
    def parameters(self) -> dict[str, int]:
        """The numbers that the construction chose, by name, for reading by people."""
        return dict(self._native.parameters())

    def measure(self, items: _arrays.Integers) -> NDArray[np.bool_]:
        """Return the outcome of each test when `items` are the defectives.

        They are given by their numbers. A 0 or 1 for each of the n items is refused.
        """
        return self._native.measure(_arrays.members(items, self.n))

    @overload
    def decode(
        self,
        outcomes: ArrayLike,
        decoder: None = None,
        *,
        unknown: _arrays.Integers | None = None,
        doubtful: _arrays.Integers | None = None,
    ) -> Recovery: ...

    @overload
    def decode(
        self,
        outcomes: ArrayLike,
        decoder: Decoder[_Found],
        *,
        unknown: _arrays.Integers | None = None,
        doubtful: _arrays.Integers | None = None,
    ) -> _Found: ...

    def decode(
        self,
        outcomes: ArrayLike,
        decoder: Decoder | None = None,
        *,
        unknown: _arrays.Integers | None = None,
        doubtful: _arrays.Integers | None = None,
    ) -> Recovery:
        """Find the defectives from a 0 or 1 for each test.

        Args:
            outcomes: Bools, or numbers that are 0 or 1.
            decoder: One from `sparserec.decoders`, in place of the design's own.
            unknown: Tests that gave no result. Their entries in `outcomes` may be NaN or None.
            doubtful: Up to 12 tests that could be read either way. The answer is that for unknown
                ones, but ``possible`` and ``certain`` allow for every reading of them, unless the
                design's search keeps only likely items in any case. Each doubles the time.

        Raises:
            CapacityError: The outcomes leave far more items possible than the design was sized for.
        """
        # A small matrix decodes in microseconds, so the usual arguments take no further calls.
        skipped = None if unknown is None and doubtful is None else gaps(self, unknown, doubtful)
        if type(outcomes) is not np.ndarray or outcomes.dtype is not _BOOL or outcomes.ndim != 1:
            outcomes = _flags(outcomes, skipped, 1)
        chosen = _OWN_DECODER if decoder is None else runnable(decoder)
        return chosen._decode(self, outcomes.tobytes(), skipped)

    @overload
    def decode_many(
        self,
        outcomes: ArrayLike,
        decoder: None = None,
        *,
        unknown: _arrays.Integers | None = None,
        doubtful: _arrays.Integers | None = None,
    ) -> list[Recovery]: ...

    @overload
    def decode_many(
        self,
        outcomes: ArrayLike,
        decoder: Decoder[_Found],
        *,
        unknown: _arrays.Integers | None = None,
        doubtful: _arrays.Integers | None = None,
    ) -> list[_Found]: ...

    def decode_many(
        self,
        outcomes: ArrayLike,
        decoder: Decoder | None = None,
        *,
        unknown: _arrays.Integers | None = None,
        doubtful: _arrays.Integers | None = None,
    ) -> list[Any]:
        """Decode each row of `outcomes` as `decode` would. Our own decoders use threads."""
        skipped = gaps(self, unknown, doubtful)
        rows = _flags(outcomes, skipped, 2)
        if rows.shape[1] != self.tests:
            raise ValueError(
                f"each row has {rows.shape[1]} outcomes, but the design has {self.tests} tests"
            )
        chosen = _OWN_DECODER if decoder is None else runnable(decoder)
        return chosen._decode_many(self, rows, skipped)

    def named(self, items: Iterable[_Name]) -> Named[_Name]:
        """Return the design under your own names for its items: n hashable values, in order."""
        return Named(self, items)

    def column(self, item: SupportsIndex) -> NDArray[np.uint64]:
        """Return the tests that hold `item`, in order."""
        return self._native.column(_arguments.integer(item, "item"))

    def pool(self, test: SupportsIndex) -> NDArray[np.uint64]:
        """Return the items in `test`, in order. It may visit every item, so n is limited."""
        return self._native.pool(_arguments.integer(test, "test"))

    def to_scipy(self) -> csr_array[np.int64]:
        """Return the tests-by-items matrix of 0s and 1s. It needs the extra ``scipy``."""
        sparse = _extras.need("scipy.sparse", "scipy")
        ends, tests = self._native.all_columns()
        starts = np.concatenate(([0], ends.astype(np.int64)))
        ones = np.ones(len(tests), dtype=np.int64)
        matrix = sparse.csc_array((ones, tests, starts), shape=(self.tests, self.n))
        return cast("csr_array[np.int64]", matrix.tocsr())

    def __eq__(self, other: object) -> bool:
        return self.to_bytes() == other.to_bytes() if isinstance(other, Design) else NotImplemented

    def __hash__(self) -> int:
        return hash((self._native.kind(), self._native.shape()))

    def __repr__(self) -> str:
        return shown(self, n=self.n, k=self.k, tests=self.tests)


def _flags(outcomes: ArrayLike, skipped: Gaps, dimensions: int) -> NDArray[np.uint8]:
    if skipped is not None:
        unknown, doubtful = skipped
        outcomes = _arrays.blanked(outcomes, unknown + doubtful)
    return _arrays.flags(outcomes, "outcomes", dimensions)


def wrap(native: Native) -> Design[int]:
    """Give a design from the planner its own Python class."""
    cls: Any = _stored.class_of(native.kind())
    design: Design[int] = cls._wrap(native)
    return design
