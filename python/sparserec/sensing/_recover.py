"""Recovery from the measurements of any matrix."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparserec import _arguments, _arrays
from sparserec.sensing import _changes, _operators, _solving
from sparserec.sensing._signal import RecoveredSignal

_Method = Literal["auto", "cosamp"]


# An array whose type does not give its shape takes the first of these.
@overload
def recover(
    A: Any,
    y: np.ndarray[tuple[int], Any],
    k: int | None = None,
    *,
    basis: Any = None,
    nonnegative: bool = False,
    noise: float | None = None,
    intercept: bool = False,
    max_iterations: int | None = None,
    method: _Method = "auto",
    seed: int | None = 0,
) -> RecoveredSignal: ...
@overload
def recover(
    A: Any,
    y: np.ndarray[tuple[int, int], Any] | Sequence[Sequence[complex]],
    k: int | None = None,
    *,
    basis: Any = None,
    nonnegative: bool = False,
    noise: float | None = None,
    intercept: bool = False,
    max_iterations: int | None = None,
    method: _Method = "auto",
    seed: int | None = 0,
) -> list[RecoveredSignal]: ...
@overload
def recover(
    A: Any,
    y: ArrayLike,
    k: int | None = None,
    *,
    basis: Any = None,
    nonnegative: bool = False,
    noise: float | None = None,
    intercept: bool = False,
    max_iterations: int | None = None,
    method: _Method = "auto",
    seed: int | None = 0,
) -> RecoveredSignal: ...
def recover(
    A: Any,
    y: ArrayLike,
    k: int | None = None,
    *,
    basis: Any = None,
    nonnegative: bool = False,
    noise: float | None = None,
    intercept: bool = False,
    max_iterations: int | None = None,
    method: _Method = "auto",
    seed: int | None = 0,
) -> RecoveredSignal | list[RecoveredSignal]:
    """Find a sparse x for which ``A @ x``, or ``A @ basis @ x``, is nearly `y`.

    How well that can be done depends on the matrix, and a good fit does not mean that x is right.
    Look at the answer's ``status``.

    Args:
        A: A real or complex matrix: an array, a SciPy sparse matrix, a ``LinearOperator`` with its
            adjoint, or a `Scheme`. An operator may be linear over the reals only, as the Fourier
            transform of a real signal is.
        y: A measurement for each row. With two dimensions, each column is a problem of its own,
            and the answer is a list.
        k: The most entries to return. Without it, it stops at an exact fit or where the entries
            stand clear of the noise, and otherwise where a tenth of the rows, held out, is
            predicted best.
        basis: A matrix in any of those forms, whose columns are the atoms that the signal is a few
            of. They need not be orthogonal. The answer is then in coefficients.
        nonnegative: Whether those entries are real and at least 0. That takes fewer rows.
        noise: The standard deviation of the error in one measurement, and not the norm of all.
            For complex ones it is that of both parts together. It saves time on a large matrix,
            and lets the status tell noise from entries that were missed.
        intercept: Whether an unknown constant was added to all of `y`.
        max_iterations: The most steps of the search, each of which looks at every column once. The
            status is that of the answer as it then stands.
        method: "auto" takes regression or iterative shrinkage, whichever serves better. "cosamp" is
            the algorithm of Needell and Tropp, and needs k.
        seed: Chooses the rows to hold out. ``None`` draws one from the operating system.

    Example:
        >>> A = np.random.default_rng(0).standard_normal((40, 500))
        >>> found = sr.sensing.recover(A, 2 * A[:, 7] - A[:, 300])
        >>> found.indices.tolist(), found.values.round(6).tolist(), found.status
        ([7, 300], [2.0, -1.0], 'determined')
    """
    given = _arrays.numeric(y, "y")
    has_intercept = _arguments.boolean(intercept, "intercept")
    options = _solving.Options(
        k=_arguments.optional(k, "k", 1),
        cosamp=_arguments.choice(method, "method", ("auto", "cosamp")) == "cosamp",
        nonnegative=_arguments.boolean(nonnegative, "nonnegative"),
        noise=None if noise is None else _arguments.magnitude(noise, "noise"),
        max_iterations=_arguments.optional(max_iterations, "max_iterations", 1),
        precision=_arrays.precision(given.dtype),
        seed=_arguments.seed(seed),
    )
    matrix = _operators.operator(A, "A")
    if basis is not None:
        matrix = _operators.Product(matrix, _operators.operator(basis, "basis"))
    options = dataclasses.replace(options, precision=max(options.precision, matrix.precision))
    ys = _columns(given, matrix.shape)
    found = (_with_intercept if has_intercept else _solving.solve)(matrix, ys, options)
    return found if given.ndim == 2 else found[0]


def _columns(y: NDArray[Any], shape: tuple[int, int]) -> NDArray[Any]:
    """Return y in double precision, with a column for each problem."""
    if y.ndim not in (1, 2):
        raise ValueError(f"y must have one or two dimensions, but the shape is {y.shape}")
    if 0 in shape:
        raise ValueError(f"the matrix is empty: its shape is {shape}")
    if len(y) != shape[0]:
        message = f"y has {len(y)} measurements, but the matrix has {shape[0]} rows"
        if y.ndim == 2:
            message += f". Its shape is {y.shape}, and each column must be one set of measurements"
        raise ValueError(message)
    if not (is_finite := np.isfinite(y)).all():
        place = np.argwhere(~is_finite)[0]
        value = y[tuple(place)]
        shown = "NaN" if np.isnan(value) else value
        raise ValueError(f"y must be finite, but there is {shown} at {place.tolist()}")
    wide = y.astype(complex if y.dtype.kind == "c" else float, copy=False)
    return wide if y.ndim == 2 else wide[:, None]


def _with_intercept(
    matrix: _operators.Operator, ys: NDArray[Any], options: _solving.Options
) -> list[RecoveredSignal]:
    if len(ys) < 2:
        raise ValueError("an intercept needs at least 2 measurements")
    signals = _solving.solve(_changes.centred(matrix), _changes.centred_rows(ys), options)
    means = _changes.means(matrix) if matrix.is_linear else None
    found = []
    for signal, level in zip(signals, ys.mean(axis=0), strict=True):
        if means is None:
            explained = matrix.multiply(signal.to_dense()).mean()
        else:
            explained = means[signal.indices] @ signal.values
        found.append(dataclasses.replace(signal, intercept=(level - explained).item()))
    return found
