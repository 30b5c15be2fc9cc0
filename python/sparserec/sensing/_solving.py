"""Handing a problem to the extension, in the form that it solves fastest."""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparserec import _arrays
from sparserec._core import sensing as _native
from sparserec.sensing._changes import Split
from sparserec.sensing._operators import Array, Operator
from sparserec.sensing._signal import NO_INDICES, RecoveredSignal

# An operator with so few rows and entries is written out. That costs about as many products as a
# recovery would, and tells the norm of each column.
_FEW_ROWS = 1024
_FEW_ENTRIES = 2**22

# With so few entries, the extension can afford a product for each term. With this many problems it
# can up to `_FEW_ENTRIES`, since they share the Gram matrix.
_SMALL = 2**18
_MANY = 16


@dataclasses.dataclass(frozen=True)
class Options:
    """The arguments of `recover`, checked. The extension reads them by name."""

    k: int | None
    cosamp: bool
    nonnegative: bool
    noise: float | None
    max_iterations: int | None
    precision: float
    seed: int


def solve(matrix: Operator, ys: NDArray[Any], options: Options) -> list[RecoveredSignal]:
    """Return the answer for each column of `ys`."""
    is_complex = "c" in (matrix.dtype.kind, ys.dtype.kind)
    if not matrix.is_linear or (options.nonnegative and is_complex):
        return _in_parts(matrix, ys, options)
    dtype = np.dtype(complex if is_complex else float)
    rows = np.require(ys.T, dtype, ["C", "A", "E"])
    is_small = math.prod(matrix.shape) <= (_FEW_ENTRIES if len(rows) >= _MANY else _SMALL)
    handed = _handed(matrix, dtype, len(rows), is_small=is_small)
    answers = _native.recover(handed, rows, options, is_small)
    return [
        RecoveredSignal(
            indices,
            _arrays.joined(values, is_complex),
            matrix.shape[1],
            residual,
            held_out,
            NO_INDICES,
            status,
            doubtful,
        )
        for indices, values, residual, held_out, status, doubtful in answers
    ]


def _handed(
    matrix: Operator, dtype: np.dtype[Any], problems: int, *, is_small: bool
) -> "NDArray[Any] | _Callback":
    rows, n = matrix.shape
    if not matrix.has_columns and rows <= _FEW_ROWS * problems and rows * n <= _FEW_ENTRIES:
        matrix = Array(matrix.array())
    if is_small:
        return np.require(matrix.array(), dtype, ["C", "A", "E"])
    # A large array is never copied. In any other layout or type, NumPy multiplies by it.
    if type(matrix) is Array:
        array = matrix.array()
        if array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned:
            return array
    return _Callback(matrix, dtype)


def _in_parts(matrix: Operator, ys: NDArray[Any], options: Options) -> list[RecoveredSignal]:
    """Solve for real numbers, with the real and imaginary parts as measurements of their own."""
    split = Split(matrix, real_x=options.nonnegative, complex_y=bool(ys.imag.any()))
    k = options.k
    if options.noise is not None and split.complex_y:
        options = dataclasses.replace(options, noise=options.noise / math.sqrt(2))
    if k is not None and split.complex_x:
        options = dataclasses.replace(options, k=2 * min(k, matrix.shape[1]))
    rows = split.rows(ys.T)
    found = solve(split, rows.T, options)
    if not split.complex_x:
        return found
    return [_joined(_within(k, split, y, parts)) for y, parts in zip(rows, found, strict=True)]


def _within(
    k: int | None, split: Split, y: NDArray[np.float64], parts: RecoveredSignal
) -> RecoveredSignal:
    """Cut an answer down to the parts of k entries. Its 2k parts may be those of more."""
    entries, places = np.unique(parts.indices // 2, return_inverse=True)
    if k is None or len(entries) <= k:
        return parts
    largest = np.argsort(-np.bincount(places, parts.values**2), kind="stable")[:k]
    indices = parts.indices[np.isin(places, largest)]
    columns = split.columns(indices.astype(np.intp)).T
    values = np.linalg.lstsq(columns, y)[0]
    return dataclasses.replace(
        parts,
        indices=indices,
        values=values,
        residual=float(np.linalg.norm(y - columns @ values) / np.linalg.norm(y)),
        held_out=None,
        status="approximate" if parts.status == "determined" else parts.status,
    )


def _joined(parts: RecoveredSignal) -> RecoveredSignal:
    """Return the complex answer whose real and imaginary parts these are, in turns."""
    indices, places = np.unique(parts.indices // 2, return_inverse=True)
    values = np.zeros(len(indices), complex)
    np.add.at(values, places, np.where(parts.indices % 2, 1j, 1) * parts.values)
    doubtful = np.unique(parts.doubtful // 2)
    for array in (indices, values, doubtful):
        array.flags.writeable = False
    return dataclasses.replace(
        parts, indices=indices, values=values, n=parts.n // 2, doubtful=doubtful
    )


class _Callback:
    """An operator as the extension calls it: on contiguous vectors of one type."""

    def __init__(self, matrix: Operator, dtype: np.dtype[Any]) -> None:
        self._matrix = matrix
        self._dtype = dtype
        self.shape = matrix.shape
        self.has_columns = matrix.has_columns
        self.energies = None if matrix.energies is None else matrix.energies.astype(np.float64)

    def _flat(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.require(values, self._dtype, ["C", "A", "E"]).reshape(-1)

    def forward(self, x: NDArray[Any]) -> NDArray[Any]:
        return self._flat(self._matrix.multiply(x))

    def adjoint(self, y: NDArray[Any]) -> NDArray[Any]:
        return self._flat(self._matrix.multiply(y, adjoint=True))

    def adjoints(self, vectors: NDArray[Any]) -> NDArray[Any]:
        return self._flat(self._matrix.adjoints(vectors.reshape(-1, self.shape[0])))

    def columns(self, indices: NDArray[np.uint64]) -> NDArray[Any]:
        return self._flat(self._matrix.columns(indices.astype(np.intp)))
