"""The result of a sparse transform."""

import dataclasses
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from sparserec import _arrays
from sparserec._results import SparseSignal

# The most pairs of a point and a coefficient that `predict` holds at once.
_BLOCK = 2**18


@dataclasses.dataclass(frozen=True, eq=False)
class SparseSpectrum(SparseSignal):
    """The largest coefficients of a transform.

    Attributes:
        indices: Where they are, sorted.
        values: The coefficients of the unnormalised transform, in the same order.
        samples: How many different points of the signal were read.
        residual: The l2 norm of what they leave of the signal, over that of the signal. It is near
            0 if they explain it, and near 1 if the spectrum is not sparse. It is measured on fresh
            samples, unless those already used show more. After a dense transform it is exact.
        n: The length of the signal.
        transform: "wht" or "fft".
        r2: The share of the signal's variance that they explain: 1 is all, and 0 is no more than
            its mean would. Unlike `residual`, it is not flattered by a large mean. It is ``None``
            in a pickle that lacks it.
    """

    samples: int
    residual: float
    n: int
    transform: Literal["wht", "fft"]
    r2: float | None = None

    _UNCOMPARED: ClassVar[set[str]] = {"r2"}

    def predict(self, points: _arrays.Integers) -> NDArray[Any]:
        """Return the signal that these coefficients describe at `points`, in the same shape.

        After `sparse_fft` it is complex, as from ``numpy.fft.ifft``.
        """
        at = _arrays.uint64(points, "points")
        if at.size and int(at.max()) >= self.n:
            raise ValueError(f"point {at.max()} is out of range for n = {self.n}")
        flat = at.reshape(-1, 1)
        terms = self.values / float(self.n)
        signal = np.empty(at.size, self.values.dtype)
        step = max(1, _BLOCK // max(1, len(self)))
        for start in range(0, at.size, step):
            signal[start : start + step] = self._characters(flat[start : start + step]) @ terms
        return signal.reshape(at.shape)

    def _characters(self, points: NDArray[np.uint64]) -> Any:
        if self.transform == "wht":
            return 1.0 - 2.0 * (np.bitwise_count(points & self.indices) & 1)
        if self.n <= 2**32 or self.n.bit_count() == 1:
            products = points * self.indices
            turns = products % np.uint64(self.n) if self.n < 2**64 else products
        else:
            turns = points.astype(object) * self.indices.astype(object) % self.n
        return np.exp(2j * np.pi / self.n * turns.astype(float))
