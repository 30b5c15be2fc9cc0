"""Quantiles within a relative error in value."""

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparserec import _arguments
from sparserec._core import sketches as _native
from sparserec.sketches import _times
from sparserec.sketches._inputs import Counts, Key, Keys
from sparserec.sketches._quantiles import checked_shares
from sparserec.sketches._sketch import Totalling


class Histogram(Totalling, stored=True):
    """Gives quantiles of numbers or of durations, each within a relative `error` of the true one.

    It rounds each value to a few significant bits and counts the rounded values exactly. So the
    promise always holds, out to the least and the greatest value, and a deletion leaves
    just what would be there had the values never come. Zero, infinities and whole numbers up to
    1/`error` are not rounded. Memory follows the range of the values, not their number: 528 bytes
    for each doubling that has any, at the default error.

    A query raises `ValueError` if a count is negative, or if it holds both numbers and durations.

    Args:
        error: From 1e-5 to below 1.

    Example:
        >>> delays = sr.sketches.Histogram(0.01)
        >>> delays.update([-5, 0, 12, 30, 1301, 9000])
        >>> delays.update(9000, -1)
        >>> delays.quantile([0, 0.5, 1]).tolist(), delays.rank(20)
        ([-5.0, 12.0, 1296.0], 3)
    """

    __slots__ = ()

    def __init__(self, error: float = 0.01) -> None:
        _native.start_histogram(self, _arguments.probability(error, "error"))

    @property
    def error(self) -> float:
        """The most that a quantile is off, as a share of its true value."""
        return float(self._arguments()["error"])

    @overload
    def quantile(self, q: float) -> float | np.timedelta64: ...
    @overload
    def quantile(self, q: ArrayLike) -> NDArray[Any]: ...
    def quantile(self, q: ArrayLike) -> Any:
        """Return the least value that has a share `q` of the total at or below it, rounded.

        That is NumPy's ``method="inverted_cdf"``, but with `q` as the decimal that it prints, so
        that 0.55 of 100 values is the 55th. `q` is from 0 to 1, or a sequence of such, which
        gives an array. Numbers come back as floats, and durations as ``numpy.timedelta64``. An
        empty histogram gives NaN.
        """
        shares = checked_shares(q)
        found = _native.histogram_quantile(self, shares.ravel())
        floats, are_durations = found or (np.full(shares.size, np.nan), False)
        if are_durations:
            return _times.durations(floats).reshape(shares.shape)[()]
        return floats.reshape(shares.shape) if shares.ndim else floats.item()

    @overload
    def rank(self, x: Key) -> int: ...
    @overload
    def rank(self, x: Keys) -> Counts: ...
    def rank(self, x: Key | Keys) -> int | Counts:
        """Return the weight of the values at or below `x`, or an array of those for many.

        It also counts the values just above `x` that round to the same value as `x` does.
        """
        return self._shaped(_native.histogram_rank(self, self._queried(x)), x)
