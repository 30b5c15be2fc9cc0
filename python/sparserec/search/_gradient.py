"""Sparse gradients by compressed sensing: Gilbert, Iwen and Strauss, section VI.

A difference of f along a direction is one linear measurement of its gradient. The directions here
are rows of a Hadamard matrix with random column signs. The difference, as a function of the row,
then has the gradient for its Walsh spectrum, and the sparse transform chooses the rows to ask for.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparserec import _arguments, _arrays
from sparserec._core import spectral as _native
from sparserec._results import SparseSignal

_EPSILON = float(np.finfo(float).eps)

# Differences lose about a third of the digits. Derivatives below this share of the gradient's norm
# are taken for that loss.
_PRECISION = 1e-8

# The transform asks for about 12 directions for each of k, and 64 more.
_DIRECTIONS_PER_VARIABLE = 12
_SPARE_DIRECTIONS = 64


@dataclasses.dataclass(frozen=True, eq=False)
class SparseGradient(SparseSignal):
    """The largest partial derivatives of a function.

    Attributes:
        indices: The variables, sorted.
        values: The derivatives, in the same order.
        evaluations: How many times the function was called.
        residual: The l2 norm of the rest of the gradient over that of all of it, as measured in
            fresh directions. It is near 1 if the gradient is not sparse.
    """

    evaluations: int
    residual: float


class _Differences:
    """Central differences of a function at one point."""

    def __init__(self, f: Callable[[NDArray[np.float64]], Any], x: NDArray[Any], step: float):
        self._f = f
        self._x = x
        self._step = step
        self.evaluations = 0
        self._largest = 0.0

    def _value(self, point: NDArray[np.float64]) -> float:
        value = _arrays.numeric(self._f(point), "the values of f")
        if value.size != 1 or value.dtype.kind == "c":
            raise ValueError(
                f"f must return one real number, not {value.dtype} of shape {value.shape}"
            )
        number = _arguments.real(float(value.item()), "the value of f")
        self.evaluations += 1
        self._largest = max(self._largest, abs(number))
        return number

    def along(self, direction: NDArray[Any]) -> float:
        move = self._step * direction
        return (self._value(self._x + move) - self._value(self._x - move)) / (2 * self._step)

    def rounding(self) -> float:
        """Return the size of a difference that the rounding of f alone could give."""
        return 2 * _EPSILON * self._largest / self._step


def sparse_gradient(
    f: Callable[[NDArray[np.float64]], Any],
    x: ArrayLike,
    k: int,
    *,
    step: float | None = None,
    max_evaluations: int | None = None,
    seed: int | None = 0,
) -> SparseGradient:
    """Find the k variables that matter most to a smooth function near a point.

    If at most k derivatives are not zero it takes about ``24 * k + 130`` evaluations, however many
    variables there are, and more if the others are only small. Where that would be as many as
    there are variables, it takes the 2n evaluations of plain differences. The promise is that of
    `sparserec.spectral.sparse_wht`: it is measured, not proved.

    Args:
        f: Takes an array of n floats, which it may keep or change, and returns one real number.
        x: The point.
        k: The most variables to return.
        step: How far each variable moves to either side. The default, 6e-6 times the largest of 1
            and ``abs(x)``, suits a function that is exact to rounding. Raise it for a noisy one.
        max_evaluations: The most calls of `f`. There are never more than 2n.
        seed: Chooses the directions. ``None`` draws one from the operating system.

    Example:
        >>> found = sr.search.sparse_gradient(lambda x: 3 * x[70], np.zeros(1000), 1)
        >>> found.indices.tolist(), found.values.round(6).tolist()
        ([70], [3.0])
    """
    _arguments.function(f, "f")
    point = _arrays.vector(x, "x")
    if point.dtype.kind == "c":
        raise TypeError("x must be real")
    point = point.astype(np.float64)
    _arrays.refuse_non_finite(point, "x")
    if not len(point):
        raise ValueError("x must have at least one variable")
    n = len(point)
    k = min(_arguments.integer(k, "k", 1), n)
    differences = _Differences(f, point, _checked_step(step, point))
    seed = _arguments.seed(seed)
    directions = n
    if max_evaluations is not None:
        directions = min(n, _arguments.integer(max_evaluations, "max_evaluations", 2) // 2)

    if directions == n and n <= 2 * (_DIRECTIONS_PER_VARIABLE * k + _SPARE_DIRECTIONS):
        indices, values, residual = _one_by_one(differences, n, k)
    else:
        indices, values, residual = _all_at_once(differences, n, k, directions, seed)
    real = (np.abs(values) > differences.rounding()) & (indices < n)
    indices = indices[real]
    values = values[real]
    indices.flags.writeable = False
    values.flags.writeable = False
    return SparseGradient(indices, values, differences.evaluations, residual)


def _checked_step(step: float | None, point: NDArray[Any]) -> float:
    largest = float(np.abs(point).max())
    if step is None:
        return float(_EPSILON ** (1 / 3) * max(1.0, largest))
    if (step := _arguments.real(step, "step")) <= 0:
        raise ValueError(f"step must be above 0, not {step}")
    if largest + step == largest:
        raise ValueError(f"step = {step} is too small to change a variable as large as {largest}")
    return step


# The variables, their derivatives, and the residual.
_Derivatives = tuple[NDArray[np.uint64], NDArray[np.float64], float]


def _one_by_one(differences: _Differences, n: int, k: int) -> _Derivatives:
    gradient = np.array([differences.along(np.arange(n) == variable) for variable in range(n)])
    sizes = np.abs(gradient) / (np.abs(gradient).max() or 1)
    norm = np.linalg.norm(sizes)
    largest = np.argsort(-sizes, kind="stable")[:k]
    indices = np.sort(largest[sizes[largest] > _PRECISION * norm])
    sizes[indices] = 0
    residual = float(np.linalg.norm(sizes) / (norm or 1))
    return indices.astype(np.uint64), gradient[indices], residual


def _all_at_once(
    differences: _Differences, n: int, k: int, directions: int, seed: int
) -> _Derivatives:
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], n)
    variables = np.arange(n, dtype=np.uint64)
    length = 1 << (n - 1).bit_length()

    def read(rows: NDArray[np.uint64]) -> tuple[NDArray[np.complex128], float]:
        flips = (np.bitwise_count(variables & row) & 1 for row in rows)
        slopes = [differences.along(np.where(flip, -signs, signs)) for flip in flips]
        return np.array(slopes, dtype=np.complex128), _PRECISION

    request = (k, directions, True, seed)
    indices, values, _, residual, _ = _native.transform(read, False, True, length, request)
    # An index past the n variables takes the last sign here, and the caller drops it.
    own_signs = signs.take(indices.astype(np.intp), mode="clip")
    return indices, values.real / length * own_signs, residual
