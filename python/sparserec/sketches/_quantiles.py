"""Ranks, range sums and quantiles under deletions."""

import datetime
import ipaddress
from typing import Any, Generic, Literal, get_args, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparserec import _arguments
from sparserec._core import sketches as _native
from sparserec._typevar import TypeVar
from sparserec.sketches import _inputs
from sparserec.sketches._inputs import Counts, Key, Keys
from sparserec.sketches._sketch import SizedByEps

_OrderedKind = Literal["u32", "u64", "i64", "f64", "ipv4", "datetime"]
_Value = TypeVar("_Value", default=Any)


def checked_shares(q: ArrayLike) -> NDArray[np.float64]:
    """Return the shares that quantiles are asked for, as floats in the same shape."""
    shares = np.asarray(q)
    if shares.dtype.kind not in "iuf":
        raise TypeError(f"q must be a number from 0 to 1 or a sequence of them, not {q!r}")
    return shares.astype(np.float64)


class Quantiles(SizedByEps, Generic[_Value], stored=True):
    """Estimates ranks, range sums and quantiles of values that are inserted and deleted.

    Each answer is within ``eps * total`` in rank, except with probability `delta`, which is proved.
    Counts must stay non-negative: a query that finds a negative counter raises `ValueError`.
    `Histogram` is far smaller and faster, and its error is in value.

    Args:
        eps: Above 0 and below 1. Memory grows as 1/eps.
        keys: The kind of value: "u32", "u64", "i64", "f64", "ipv4" or "datetime". The 32-bit kinds
            take about a fifth of the memory. Floats may be infinite, but not NaN.
        delta: From 1e-12 to below 1.
        seed: Chooses the hash functions. ``None`` draws one from the operating system.

    Example:
        >>> delays = sr.sketches.Quantiles(0.01)
        >>> delays.update([10, 20, 30, 900])
        >>> delays.update(900, -1)
        >>> delays.quantile(0.5), delays.rank(25)
        (20, 2)
    """

    __slots__ = ()

    @overload
    def __init__(
        self: "Quantiles[float]",
        eps: float,
        keys: Literal["u32", "u64", "i64", "f64"] = ...,
        *,
        delta: float = ...,
        seed: int | None = ...,
    ) -> None: ...
    @overload
    def __init__(
        self: "Quantiles[ipaddress.IPv4Address]",
        eps: float,
        keys: Literal["ipv4"],
        *,
        delta: float = ...,
        seed: int | None = ...,
    ) -> None: ...
    @overload
    def __init__(
        self: "Quantiles[datetime.datetime]",
        eps: float,
        keys: Literal["datetime"],
        *,
        delta: float = ...,
        seed: int | None = ...,
    ) -> None: ...
    def __init__(
        self, eps: float, keys: _OrderedKind = "u32", *, delta: float = 1e-3, seed: int | None = 0
    ) -> None:
        _native.start_quantiles(
            self,
            _arguments.probability(eps, "eps"),
            _arguments.probability(delta, "delta"),
            _inputs.key_arguments(keys, 1, seed, get_args(_OrderedKind)),
        )

    @overload
    def quantile(self, q: float) -> _Value: ...
    @overload
    def quantile(self, q: ArrayLike) -> NDArray[Any]: ...
    def quantile(self, q: ArrayLike) -> Any:
        """Return the least value that has a share `q` of the total at or below it.

        `q` is from 0 to 1, or a sequence of such, which gives an array. The answer is close in
        rank, and need not be a value that was inserted. An empty sketch gives NaN.
        """
        shares = checked_shares(q)
        values = _native.quantile(self, shares.ravel())
        values = np.full(shares.shape, np.nan) if values is None else values.reshape(shares.shape)
        return values.copy() if shares.ndim else values.item()

    @overload
    def rank(self, x: Key) -> int: ...
    @overload
    def rank(self, x: Keys) -> Counts: ...
    def rank(self, x: Key | Keys) -> int | Counts:
        """Return the weight of the values at or below `x`, or an array of those for many."""
        lower, upper = self.rank_bounds(x)
        return lower + (upper - lower) // 2

    @overload
    def rank_bounds(self, x: Key) -> tuple[int, int]: ...
    @overload
    def rank_bounds(self, x: Keys) -> tuple[Counts, Counts]: ...
    def rank_bounds(self, x: Key | Keys) -> tuple[int | Counts, int | Counts]:
        """Return a lower and an upper bound on `rank`. They hold for every input and seed."""
        lower, upper = _native.rank_bounds(self, self._queried(x))
        return self._shaped(lower, x), self._shaped(upper, x)

    @overload
    def range_sum(self, low: Key, high: Key) -> int: ...
    @overload
    def range_sum(self, low: Keys, high: Keys) -> Counts: ...
    def range_sum(self, low: Key | Keys, high: Key | Keys) -> int | Counts:
        """Return the weight of the values from `low` to `high`, both included.

        Two sequences of one length give an array.
        """
        sums = _native.range_sum(self, self._queried(low), self._queried(high))
        return self._shaped(sums, low)
