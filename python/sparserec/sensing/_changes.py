"""Problems that the solvers do not take, turned into ones that they do."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparserec import _arrays
from sparserec.sensing import _probing
from sparserec.sensing._operators import Array, Operator

# A column is constant if centring leaves less than this share of its energy, which is rounding.
_CONSTANT = 1e-14


def centred_rows(rows: NDArray[Any]) -> NDArray[Any]:
    """Return one row fewer, in which a constant that was added to all rows has no part.

    This is the reflection that turns the vector of ones into the first row, which is then dropped.
    Unlike taking the mean away, it keeps the noise of the rows independent.
    """
    count = len(rows)
    differences = rows[1:] - rows[0]
    return np.asarray(differences - differences.sum(axis=0) / (count + math.sqrt(count)))


def centred(matrix: Operator) -> Operator:
    """Return the matrix with `centred_rows`."""
    return Array(centred_rows(matrix.array())) if type(matrix) is Array else _Centred(matrix)


def means(matrix: Operator) -> NDArray[Any]:
    """Return the mean of each column of a linear operator."""
    rows = matrix.shape[0]
    return matrix.multiply(np.full(rows, 1 / rows), adjoint=True).conj()


class _Centred(Operator):
    def __init__(self, matrix: Operator) -> None:
        self._matrix = matrix
        self.shape = matrix.shape[0] - 1, matrix.shape[1]
        self.dtype = matrix.dtype
        self.has_columns = matrix.has_columns
        self.is_linear = matrix.is_linear

    def _multiply(self, vector: NDArray[Any], adjoint: bool) -> Any:
        if not adjoint:
            return centred_rows(self._matrix.multiply(vector))
        count = len(vector) + 1
        total = vector.sum()
        rows = np.append(-total / math.sqrt(count), vector - total / (count + math.sqrt(count)))
        return self._matrix.multiply(rows, adjoint=True)

    def columns(self, indices: NDArray[np.intp]) -> NDArray[Any]:
        return centred_rows(self._matrix.columns(indices).T).T

    @functools.cached_property
    def energies(self) -> NDArray[Any] | None:
        whole = self._matrix.energies
        if whole is None:
            return None
        varying = whole - self._matrix.shape[0] * abs(means(self._matrix)) ** 2
        return np.where(varying > _CONSTANT * whole, varying, 0)


class Split(Operator):
    """A matrix as a real one, with two rows or columns for the parts of each complex one."""

    def __init__(self, matrix: Operator, *, real_x: bool, complex_y: bool) -> None:
        """With `real_x` or `complex_y`, that side is so whatever the matrix makes of it."""
        rows, n = matrix.shape
        self._matrix = matrix
        back = matrix.multiply(_probing.noise(rows, True), adjoint=True)
        self.complex_x = not real_x and bool(back.imag.any())
        image = matrix.multiply(_probing.noise(n, self.complex_x))
        self.complex_y = complex_y or bool(image.imag.any())
        self.shape = 2 * rows if self.complex_y else rows, 2 * n if self.complex_x else n
        self.dtype = np.dtype(float)
        self.has_columns = matrix.has_columns and not self.complex_x

    def rows(self, values: NDArray[Any]) -> NDArray[np.float64]:
        """Return the measurements along the last axis as this matrix has them."""
        return _parts(values, self.complex_y)

    def _multiply(self, vector: NDArray[Any], adjoint: bool) -> Any:
        floats = np.ascontiguousarray(vector, float)
        if adjoint:
            back = self._matrix.multiply(_arrays.joined(floats, self.complex_y), adjoint=True)
            return _parts(back, self.complex_x)
        return self.rows(self._matrix.multiply(_arrays.joined(floats, self.complex_x)))

    def columns(self, indices: NDArray[np.intp]) -> NDArray[Any]:
        if self.complex_x:
            return super().columns(indices)
        return self.rows(self._matrix.columns(indices))

    @property
    def energies(self) -> NDArray[Any] | None:
        return None if self.complex_x else self._matrix.energies


def _parts(values: NDArray[Any], is_complex: bool) -> NDArray[np.float64]:
    if is_complex:
        return np.ascontiguousarray(values, complex).view(np.float64)
    return np.ascontiguousarray(values.real, float)
