"""The row-space tail of Gilbert, Hemenway, Rudra, Strauss and Wootters, section 4.2."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparserec import _arguments, _arrays
from sparserec.sensing._schemes import Scheme


def row_space_tail(scheme: Any, *, norm: float = 1.0, seed: int | None = 0) -> NDArray[Any]:
    """Return a tail that is small itself but whose measurements are large.

    It is a random combination of the rows of the matrix, which an adversary can make in one pass
    over them. A tail chosen without the matrix mostly cancels in each row. This one adds up, so its
    measurements are about ``sqrt(n / rows)`` times larger, and they drown entries that the scheme
    promises to find. It does no harm to a scheme with another seed.

    Args:
        scheme: A scheme of `sparserec.sensing` with n up to 2**28, or any measurement matrix as a
            NumPy array, a SciPy sparse matrix or a ``LinearOperator``.
        norm: The l2 norm of the tail.
        seed: Chooses the combination. ``None`` draws one from the operating system.

    Returns:
        All n entries of the tail. Add the head of the signal to it.
    """
    norm = _arguments.magnitude(norm, "norm")
    random = np.random.default_rng(_arguments.seed(seed))
    if isinstance(scheme, Scheme):
        scheme._check_dense()
        tail = scheme._transpose(random.standard_normal(scheme.rows))
    else:
        matrix = scheme if hasattr(scheme, "T") else _arrays.numeric(scheme, "the matrix")
        if len(matrix.shape) != 2:
            raise ValueError(
                f"the matrix must have two dimensions, but the shape is {matrix.shape}"
            )
        tail = np.asarray(matrix.T @ random.standard_normal(matrix.shape[0])).reshape(-1).conj()
    largest = np.abs(tail).max(initial=0)
    if not 0 < largest < np.inf:
        raise ValueError("the matrix must be finite and not all zero")
    tail /= largest
    tail *= norm / np.linalg.norm(tail)
    return tail
