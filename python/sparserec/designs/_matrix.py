"""A design given cell by cell."""

from typing import Any

import numpy as np

from sparserec import _arguments, _arrays
from sparserec._core import designs as _native
from sparserec.designs._design import Design


class Matrix(Design, stored=True):
    """Any matrix of 0s and 1s, with a row for each test and a column for each item.

    It promises nothing, but its statuses are as truthful as any design's. An item that is in no
    test is never ruled out.

    Args:
        tests_by_items: A NumPy array, a SciPy sparse matrix or a list of rows. It is copied.
        k: The most defectives there can be. Without it, a set of any size may fit.

    Example:
        >>> design = sr.designs.Matrix([[1, 1, 0], [1, 0, 1], [0, 1, 1]], k=1)
        >>> design.decode([1, 0, 1]).items.tolist()
        [1]
    """

    __slots__ = ()

    def __init__(self, tests_by_items: Any, k: int | None = None) -> None:
        k = _arguments.optional(k, "k", 1)
        if hasattr(tests_by_items, "tocsc"):
            self._native = _from_sparse(tests_by_items, k)
        else:
            self._native = _native.dense_matrix(_arrays.flags(tests_by_items, "the matrix", 2), k)


def _from_sparse(matrix: Any, k: int | None) -> _native.Design:
    if matrix.ndim != 2:
        raise ValueError(f"the matrix must have two dimensions, but the shape is {matrix.shape}")
    matrix = matrix.tocsc(copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if (wrong := np.flatnonzero(matrix.data != 1)).size:
        place = wrong[0]
        test, item = matrix.indices[place], np.searchsorted(matrix.indptr, place, "right") - 1
        raise ValueError(
            f"the matrix must be 0 or 1, but there is {matrix.data[place]} at [{test}, {item}]"
        )
    starts, entries = matrix.indptr.astype(np.uintp), matrix.indices.astype(np.uint32)
    return _native.sparse_matrix(matrix.shape[0], starts, entries, k)
