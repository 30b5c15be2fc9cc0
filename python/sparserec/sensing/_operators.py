"""The forms in which a matrix may come, behind one set of methods."""

import abc
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparserec import _arrays
from sparserec.sensing._schemes import Scheme
from sparserec.sensing._signal import check_dense


class Operator(abc.ABC):
    """A matrix that can multiply vectors of its own kind: real ones, or any if it is complex."""

    shape: tuple[int, int]
    dtype: np.dtype[Any]
    has_columns = False

    @abc.abstractmethod
    def _multiply(self, vector: NDArray[Any], adjoint: bool) -> Any: ...

    def multiply(self, vector: NDArray[Any], *, adjoint: bool = False) -> NDArray[Any]:
        """Return the matrix, or its conjugate transpose, times a real or complex vector."""
        if vector.dtype.kind == "c" and self.dtype.kind != "c":
            parts = (np.ascontiguousarray(part) for part in (vector.real, vector.imag))
            real, imaginary = (self.multiply(part, adjoint=adjoint) for part in parts)
            return np.asarray(real + 1j * imaginary)
        image = np.asarray(self._multiply(vector, adjoint)).reshape(-1)
        if image.dtype.kind == "c" and self.dtype.kind != "c":
            raise TypeError(f"an operator of dtype {self.dtype} gave complex numbers")
        return image

    def columns(self, indices: NDArray[np.intp]) -> NDArray[Any]:
        """Return these columns, as rows."""
        return np.array([self.multiply(np.eye(1, self.shape[1], at)[0]) for at in indices])

    def energies(self) -> NDArray[Any] | None:
        """Return the sum of squares of each column, if that is cheap."""
        return None


class _Array(Operator):
    has_columns = True

    def __init__(self, matrix: Any) -> None:
        # Products stay in the matrix's own type, since a wider vector would have it copied.
        wide = np.complex128 if matrix.dtype.kind == "c" else np.float64
        narrow = matrix.dtype in (np.float32, np.complex64)
        self._matrix = matrix if narrow else matrix.astype(wide, copy=False)
        self.shape, self.dtype = matrix.shape, self._matrix.dtype

    def _multiply(self, vector: NDArray[Any], adjoint: bool) -> Any:
        vector = vector.astype(self.dtype, copy=False)
        return (self._matrix.T @ vector.conj()).conj() if adjoint else self._matrix @ vector

    def columns(self, indices: NDArray[np.intp]) -> NDArray[Any]:
        return np.asarray(self._matrix[:, indices].T)

    def energies(self) -> NDArray[Any]:
        matrix = self._matrix
        parts = (matrix.real, matrix.imag) if self.dtype.kind == "c" else (matrix,)
        with np.errstate(over="ignore"):
            return np.sum([np.einsum("ij,ij->j", part, part) for part in parts], axis=0)  # type: ignore[no-any-return]


class _Sparse(_Array):
    def columns(self, indices: NDArray[np.intp]) -> NDArray[Any]:
        return np.asarray(self._matrix[:, indices].toarray().T)

    def energies(self) -> NDArray[Any]:
        return np.asarray(abs(self._matrix).power(2).sum(axis=0)).reshape(-1)


class _Methods(Operator):
    """SciPy's ``LinearOperator``, and any other object with ``matvec`` and ``rmatvec``."""

    def __init__(self, operator: Any, name: str) -> None:
        self._operator, self._name = operator, name
        self.shape = int(operator.shape[0]), int(operator.shape[1])
        self.dtype = np.dtype(getattr(operator, "dtype", None))

    def _multiply(self, vector: NDArray[Any], adjoint: bool) -> Any:
        try:
            return self._operator.rmatvec(vector) if adjoint else self._operator.matvec(vector)
        except NotImplementedError as error:
            raise TypeError(f"{self._name} needs both matvec and rmatvec, its adjoint") from error


class _Scheme(Operator):
    has_columns = True

    def __init__(self, scheme: Scheme) -> None:
        check_dense(scheme.n, "use the scheme's own decode")
        self._scheme, self.shape, self.dtype = scheme, (scheme.rows, scheme.n), np.dtype(float)

    def _multiply(self, vector: NDArray[Any], adjoint: bool) -> Any:
        return self._scheme._transpose(vector) if adjoint else self._scheme.measure(vector)

    def columns(self, indices: NDArray[np.intp]) -> NDArray[Any]:
        return np.array([self._scheme.measure(index, 1.0) for index in indices])


class Product(Operator):
    """A matrix times a basis."""

    def __init__(self, matrix: Operator, basis: Operator) -> None:
        if matrix.shape[1] != basis.shape[0]:
            raise ValueError(
                f"A has {matrix.shape[1]} columns, so basis must have as many rows, "
                f"but its shape is {basis.shape}"
            )
        self._matrix, self._basis = matrix, basis
        self.shape = matrix.shape[0], basis.shape[1]
        is_complex = "c" in (matrix.dtype.kind, basis.dtype.kind)
        self.dtype = np.dtype(complex if is_complex else float)

    def _multiply(self, vector: NDArray[Any], adjoint: bool) -> Any:
        if adjoint:
            return self._basis.multiply(self._matrix.multiply(vector, adjoint=True), adjoint=True)
        return self._matrix.multiply(self._basis.multiply(vector))

    def columns(self, indices: NDArray[np.intp]) -> NDArray[Any]:
        return np.array([self._matrix.multiply(atom) for atom in self._basis.columns(indices)])


def operator(matrix: Any, name: str) -> Operator:
    """Recognise the form of a matrix."""
    if isinstance(matrix, Scheme):
        return _Scheme(matrix)
    if hasattr(matrix, "matvec") and hasattr(matrix, "rmatvec"):
        return _Methods(matrix, name)
    if callable(matrix):
        raise TypeError(f"{name} is a function: wrap it and its adjoint in a LinearOperator")
    is_sparse = hasattr(matrix, "tocsc")
    array: Any = matrix if is_sparse else _arrays.numeric(matrix, name)
    if array.ndim != 2:
        raise ValueError(f"{name} must have two dimensions, but the shape is {array.shape}")
    return _Sparse(array.tocsc()) if is_sparse else _Array(array)


def written_out(matrix: Operator) -> Operator:
    """Return the same matrix as an array. That takes a product for each row."""
    units = np.eye(matrix.shape[0])
    return _Array(np.array([matrix.multiply(unit, adjoint=True) for unit in units]).conj())
