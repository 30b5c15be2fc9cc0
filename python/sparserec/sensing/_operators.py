"""The forms in which a matrix may come, behind one set of methods."""

import abc
import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparserec import _arrays
from sparserec.sensing import _probing
from sparserec.sensing._schemes import Scheme
from sparserec.sensing._signal import check_dense


class Operator(abc.ABC):
    """A matrix that can multiply vectors of its own kind: real ones, or any if it is complex."""

    shape: tuple[int, int]
    dtype: np.dtype[Any]
    # Whether a column costs far less than a product.
    has_columns = False
    # Whether it is linear over the complex numbers, and not over the reals only.
    is_linear = True
    # The relative size of its rounding errors, if they are those of a narrow type.
    precision = 0.0

    @abc.abstractmethod
    def _multiply(self, vector: NDArray[Any], adjoint: bool) -> Any: ...

    def multiply(self, vector: NDArray[Any], *, adjoint: bool = False) -> NDArray[Any]:
        """Return the matrix, or its conjugate transpose, times a real or complex vector."""
        if vector.dtype.kind == "c" and self.dtype.kind != "c":
            parts = (np.ascontiguousarray(part) for part in (vector.real, vector.imag))
            real, imaginary = (self.multiply(part, adjoint=adjoint) for part in parts)
            return np.asarray(real + 1j * imaginary)
        return np.asarray(self._multiply(vector, adjoint)).reshape(-1)

    def adjoints(self, vectors: NDArray[Any]) -> NDArray[Any]:
        """Return the conjugate transpose times each row of `vectors`, as rows."""
        return np.array([self.multiply(vector, adjoint=True) for vector in vectors])

    def columns(self, indices: NDArray[np.intp]) -> NDArray[Any]:
        """Return these columns, as rows."""
        return np.array([self.multiply(_unit(self.shape[1], at)) for at in indices])

    def array(self) -> NDArray[Any]:
        """Return all entries of a linear operator. That takes a product for each row or column."""
        rows, n = self.shape
        if n < rows:
            return self.columns(np.arange(n)).T
        return np.array([self.multiply(_unit(rows, at), adjoint=True) for at in range(rows)]).conj()

    @property
    def energies(self) -> NDArray[Any] | None:
        """The sum of squares of each column, if that is cheap."""
        return None


def _unit(length: int, at: int) -> NDArray[np.float64]:
    unit = np.zeros(length)
    unit[at] = 1
    return unit


class Array(Operator):
    """A NumPy array."""

    has_columns = True

    def __init__(self, matrix: Any) -> None:
        # Products stay in the matrix's own type, since a wider vector would have it copied.
        wide = np.complex128 if matrix.dtype.kind == "c" else np.float64
        narrow = matrix.dtype in (np.float32, np.complex64)
        self._matrix = matrix if narrow else matrix.astype(wide, copy=False)
        self.shape = matrix.shape
        self.dtype = self._matrix.dtype
        self.precision = _arrays.precision(self.dtype)

    def _multiply(self, vector: NDArray[Any], adjoint: bool) -> Any:
        vector = vector.astype(self.dtype, copy=False)
        return (self._matrix.T @ vector.conj()).conj() if adjoint else self._matrix @ vector

    def adjoints(self, vectors: NDArray[Any]) -> NDArray[Any]:
        if vectors.dtype.kind != self.dtype.kind:
            return super().adjoints(vectors)
        return np.asarray(vectors.astype(self.dtype, copy=False).conj() @ self._matrix).conj()

    def columns(self, indices: NDArray[np.intp]) -> NDArray[Any]:
        return np.asarray(self._matrix[:, indices].T)

    def array(self) -> NDArray[Any]:
        return np.asarray(self._matrix)

    @functools.cached_property
    def energies(self) -> NDArray[Any]:
        matrix = self._matrix
        parts = (matrix.real, matrix.imag) if self.dtype.kind == "c" else (matrix,)
        with np.errstate(over="ignore"):
            sums = [np.einsum("ij,ij->j", part, part) for part in parts]
            return np.asarray(np.sum(sums, axis=0))


class _Sparse(Array):
    def columns(self, indices: NDArray[np.intp]) -> NDArray[Any]:
        return np.asarray(self._matrix[:, indices].toarray().T)

    def array(self) -> NDArray[Any]:
        return np.asarray(self._matrix.toarray())

    @functools.cached_property
    def energies(self) -> NDArray[Any]:
        return np.asarray(abs(self._matrix).power(2).sum(axis=0)).reshape(-1)


class _Methods(Operator):
    """SciPy's ``LinearOperator``, and any other object with ``matvec`` and ``rmatvec``."""

    def __init__(self, operator: Any, name: str) -> None:
        self._operator = operator
        self._name = name
        self.shape = int(operator.shape[0]), int(operator.shape[1])
        said = np.dtype(getattr(operator, "dtype", None))
        self.precision = _arrays.precision(said)
        self._sides = _probing.REAL
        if min(self.shape):
            forward = functools.partial(self._call, adjoint=False)
            adjoint = functools.partial(self._call, adjoint=True)
            self._sides = _probing.sides(forward, adjoint, self.shape[1], said.kind == "c", name)
        self.is_linear = self._sides.is_linear
        self.dtype = np.dtype(float if self._sides == _probing.REAL else complex)

    def _call(self, vector: NDArray[Any], adjoint: bool) -> NDArray[Any]:
        # Both ways it is a copy, since an operator may work in place or reuse its output.
        own = vector.copy()
        try:
            image = self._operator.rmatvec(own) if adjoint else self._operator.matvec(own)
        except NotImplementedError as error:
            raise TypeError(f"{self._name} needs both matvec and rmatvec, its adjoint") from error
        return np.array(image).reshape(-1)

    def _multiply(self, vector: NDArray[Any], adjoint: bool) -> Any:
        takes_complex = self._sides.complex_y if adjoint else self._sides.complex_x
        gives_complex = self._sides.complex_x if adjoint else self._sides.complex_y
        image = self._call(
            vector.astype(complex, copy=False) if takes_complex else vector.real, adjoint
        )
        return image if gives_complex else image.real


class _Scheme(Operator):
    has_columns = True

    def __init__(self, scheme: Scheme) -> None:
        check_dense(scheme.n, "use the scheme's own decode")
        self._scheme = scheme
        self.shape = scheme.rows, scheme.n
        self.dtype = np.dtype(float)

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
        self._matrix = matrix
        self._basis = basis
        self.shape = matrix.shape[0], basis.shape[1]
        is_complex = "c" in (matrix.dtype.kind, basis.dtype.kind)
        self.dtype = np.dtype(complex if is_complex else float)
        self.is_linear = matrix.is_linear and basis.is_linear
        self.precision = max(matrix.precision, basis.precision)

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
    return _Sparse(array.tocsc()) if is_sparse else Array(array)
