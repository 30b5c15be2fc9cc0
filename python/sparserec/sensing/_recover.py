"""Recovery from the measurements of any matrix."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparserec import _arguments, _arrays
from sparserec._core import sensing as _native
from sparserec.sensing import _operators
from sparserec.sensing._signal import RecoveredSignal

# An operator with so few rows and entries is written out. That costs about as many products as a
# recovery would, and tells the norm of each column.
_FEW_ROWS, _FEW_ENTRIES = 1024, 2**22

# An adjoint is wrong if <Ax, y> and <x, A*y> differ by this share of their usual size.
_ADJOINT_TOLERANCE = 0.01


def recover(
    A: Any,
    y: ArrayLike,
    k: int | None = None,
    *,
    basis: Any = None,
    method: Literal["auto", "cosamp"] = "auto",
    seed: int | None = 0,
) -> RecoveredSignal:
    """Find a sparse x for which ``A @ x``, or ``A @ basis @ x``, is nearly `y`.

    How well that can be done depends on the matrix, so nothing is promised. Look at the answer's
    ``held_out`` if it has one, and otherwise at its ``residual``.

    Args:
        A: A real or complex matrix: an array, a SciPy sparse matrix, a ``LinearOperator`` with its
            adjoint, or a `Scheme`.
        y: A measurement for each row.
        k: The most entries to return. Without it, it stops at an exact fit or where the entries
            stand clear of the noise, and otherwise where a tenth of the rows, held out, is
            predicted best.
        basis: A matrix in any of those forms, whose columns are the atoms that the signal is a few
            of. They need not be orthogonal. The answer is then in coefficients.
        method: "auto" takes stepwise regression or iterative shrinkage, whichever serves better.
            "cosamp" is the algorithm of Needell and Tropp, and needs k.
        seed: Chooses the rows to hold out. ``None`` draws one from the operating system.

    Example:
        >>> A = np.random.default_rng(0).standard_normal((40, 500))
        >>> found = sr.sensing.recover(A, 2 * A[:, 7] - A[:, 300])
        >>> found.indices.tolist(), found.values.round(6).tolist()
        ([7, 300], [2.0, -1.0])
    """
    given = _arrays.vector(y, "y")
    k, seed = _arguments.optional(k, "k", 1), _arguments.seed(seed)
    is_cosamp = _arguments.choice(method, "method", ("auto", "cosamp")) == "cosamp"
    factors = {"A": A} if basis is None else {"A": A, "basis": basis}
    operators = [_checked(_operators.operator(one, name), name) for name, one in factors.items()]
    precision = max(map(_arrays.precision, [given.dtype, *(one.dtype for one in operators)]))
    matrix = operators[0] if basis is None else _operators.Product(*operators)
    rows, n = matrix.shape
    if not matrix.has_columns and 0 < rows <= _FEW_ROWS and rows * n <= _FEW_ENTRIES:
        matrix = _operators.written_out(matrix)
    flat, is_complex = _arrays.parts(given.astype(np.result_type(given, matrix.dtype)), "y")
    request = (k, is_cosamp, precision, seed)
    found = _native.recover(_Flat(matrix, is_complex), flat, is_complex, request)
    return RecoveredSignal._of(found, n, is_complex)


def _checked(matrix: _operators.Operator, name: str) -> _operators.Operator:
    """Refuse an operator whose two products are not those of one matrix. That is an easy slip."""
    if not matrix.has_columns and min(matrix.shape):
        x = np.random.default_rng(0).standard_normal(matrix.shape[1])
        image = matrix.multiply(x)
        # With y = Ax the two sides are large, so a wrong scale shows as well as a wrong order.
        forward, back = np.vdot(image, image), np.vdot(x, matrix.multiply(image, adjoint=True))
        if abs(forward - back) > _ADJOINT_TOLERANCE * abs(forward):
            raise ValueError(
                f"the rmatvec of {name} is not the adjoint of its matvec: <Ax, Ax> is "
                f"{abs(forward):.6g}, but <x, A*Ax> is {back.real:.6g}. For wavelets, take an "
                'orthogonal family and mode="periodization"'
            )
    return matrix


class _Flat:
    """An operator as the extension calls it, with two floats for each complex number."""

    def __init__(self, matrix: _operators.Operator, is_complex: bool) -> None:
        self._matrix, self._is_complex = matrix, is_complex
        self.shape, self.has_columns = matrix.shape, matrix.has_columns

    def _flat(self, values: NDArray[Any]) -> NDArray[np.float64]:
        whole = np.require(values, complex if self._is_complex else float, ["C", "A", "E"])
        return whole.reshape(-1).view(np.float64)

    def forward(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._flat(self._matrix.multiply(_arrays.joined(x, self._is_complex)))

    def adjoint(self, y: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._flat(self._matrix.multiply(_arrays.joined(y, self._is_complex), adjoint=True))

    def columns(self, indices: NDArray[np.uint64]) -> NDArray[np.float64]:
        return self._flat(self._matrix.columns(indices.astype(np.intp)))

    def energies(self) -> NDArray[np.float64] | None:
        energies = self._matrix.energies()
        return None if energies is None else energies.astype(np.float64)
