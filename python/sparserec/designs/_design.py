"""What every design can do."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparserec import _arguments, _arrays, _extras, _stored
from sparserec._core.designs import Design as Native
from sparserec._results import Recovery
from sparserec._shown import shown
from sparserec.decoders._decoder import Decoder
from sparserec.designs._guarantee import Guarantee

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_OWN_DECODER = Decoder()
_BOOL = np.dtype(np.bool_)


class Design(_stored.Wrapper):
    """Which items go into which tests. Both are counted from 0.

    Designs never change, and any number of threads may share one. Make one with
    `sparserec.design`, or with a class in `sparserec.designs`.
    """

    __slots__ = ()
    _native_class = Native
    _native: Native

    @property
    def n(self) -> int:
        """The number of items."""
        return self._native.shape()[0]

    @property
    def k(self) -> int | None:
        """The most defectives that it is sized for. A `Matrix` or `TwoStage` may have none."""
        return self._native.shape()[1]

    @property
    def tests(self) -> int:
        """The number of tests."""
        return self._native.shape()[2]

    @property
    def guarantee(self) -> Guarantee:
        """What it promises, and on what grounds."""
        return Guarantee(*self._native.guarantee())

    @property
    def parameters(self) -> dict[str, int]:
        """The numbers that the construction chose, by name, for reading by people."""
        return dict(self._native.parameters())

    def measure(self, items: _arrays.Integers) -> NDArray[np.bool_]:
        """Return the outcome of each test when `items` are the defectives."""
        return self._native.measure(_arrays.items(items))

    def decode(
        self,
        outcomes: ArrayLike,
        decoder: Decoder | None = None,
        *,
        unknown: _arrays.Integers | None = None,
    ) -> Recovery:
        """Find the defectives from a 0 or 1 for each test.

        Args:
            outcomes: Bools, or numbers that are 0 or 1.
            decoder: One from `sparserec.decoders`, in place of the design's own.
            unknown: Tests that gave no result. Their entries in `outcomes` are ignored.

        Raises:
            CapacityError: The outcomes leave far more items possible than the design was sized for.
        """
        # A small matrix decodes in microseconds, so the usual arguments take no further calls.
        if type(outcomes) is not np.ndarray or outcomes.dtype is not _BOOL or outcomes.ndim != 1:
            outcomes = _arrays.flags(outcomes, "outcomes", 1)
        chosen = decoder if isinstance(decoder, Decoder) else _chosen(decoder)
        skipped = None if unknown is None else _tests(unknown)
        return chosen._decode(self._native, outcomes.tobytes(), skipped)

    def decode_many(
        self,
        outcomes: ArrayLike,
        decoder: Decoder | None = None,
        *,
        unknown: _arrays.Integers | None = None,
    ) -> list[Recovery]:
        """Decode each row of `outcomes` as `decode` would, on threads."""
        rows = _arrays.flags(outcomes, "outcomes", 2)
        if rows.shape[1] != self.tests:
            raise ValueError(
                f"each row has {rows.shape[1]} outcomes, but the design has {self.tests} tests"
            )
        return _chosen(decoder)._decode_many(self._native, rows, _tests(unknown))

    def column(self, item: int) -> NDArray[np.uint64]:
        """Return the tests that hold `item`, in order."""
        return self._native.column(_arguments.integer(item, "item"))

    def pool(self, test: int) -> NDArray[np.uint64]:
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


def wrap(native: Native) -> Design:
    """Give a design from the extension its own Python class."""
    cls: Any = _stored.class_of(native.kind())
    design: Design = cls._wrap(native)
    return design


def _chosen(decoder: Decoder | None) -> Decoder:
    if decoder is None:
        return _OWN_DECODER
    if not isinstance(decoder, Decoder):
        raise TypeError(f"decoder must be one such as sparserec.decoders.Comp(), not {decoder!r}")
    return decoder


def _tests(unknown: _arrays.Integers | None) -> list[int]:
    return [] if unknown is None else _arrays.items(unknown, "unknown").tolist()
