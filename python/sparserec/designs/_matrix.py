"""A design given cell by cell."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Set
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from sparserec import _arguments, _arrays
from sparserec._core import designs as _native
from sparserec.designs._design import Design, K_co

# The most items for which a list of tests is kept.
_MOST_ITEMS = 2**28

_Pools = Iterable[_arrays.Integers] | Mapping[Any, _arrays.Integers]


class Matrix(Design[K_co], stored=True):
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

    @overload
    def __init__(self: Matrix[None], tests_by_items: Any, k: None = None) -> None: ...

    @overload
    def __init__(self: Matrix[int], tests_by_items: Any, k: int) -> None: ...

    def __init__(self, tests_by_items: Any, k: int | None = None) -> None:
        k = _arguments.optional(k, "k", 1)
        if hasattr(tests_by_items, "tocsc"):
            self._native = _from_sparse(tests_by_items, k)
        else:
            self._native = _native.dense_matrix(_arrays.flags(tests_by_items, "the matrix", 2), k)

    @overload
    @classmethod
    def from_pools(cls, pools: _Pools, n: int, k: None = None) -> Matrix[None]: ...

    @overload
    @classmethod
    def from_pools(cls, pools: _Pools, n: int, k: int) -> Matrix[int]: ...

    @classmethod
    def from_pools(cls, pools: _Pools, n: int, k: int | None = None) -> Matrix:
        """Return the design that has these pools.

        Args:
            pools: For each test in turn, the numbers of its items, from 0. Their order does not
                matter, nor does a repeat. Of a mapping, the values are taken, in its order.
            n: The number of items, up to 2**28.
            k: The most defectives there can be.

        Example:
            >>> design = sr.designs.Matrix.from_pools([[0, 1], {2, 0}, range(1, 3)], 3)
            >>> design.column(2).tolist()
            [1, 2]
        """
        n = _arguments.integer(n, "n", 1, _MOST_ITEMS)
        k = _arguments.optional(k, "k", 1)
        labelled = _labelled(pools)
        members = [_members(pool, n, f"pool {label!r}") for label, pool in labelled]
        if not members:
            raise ValueError("there are no pools")
        count = len(members)
        tests = np.repeat(np.arange(count), [len(pool) for pool in members])
        items = np.concatenate(members).astype(np.int64)
        # Each cell becomes one number, which sorts by item and then by test.
        cells = np.unique(items * count + tests)
        starts = np.searchsorted(cells, np.arange(n + 1) * count).astype(np.uintp)
        entries = (cells % count).astype(np.uint32)
        return cls._wrap(_native.sparse_matrix(count, starts, entries, k))


def _labelled(pools: Any) -> Iterable[tuple[Any, Any]]:
    """Return each pool with what to call it, if the order of the tests is beyond doubt."""
    if not isinstance(pools, Iterable) or isinstance(pools, Set) or hasattr(pools, "columns"):
        raise TypeError(f"pools must be a list of lists of items, not {type(pools).__name__}")
    if not isinstance(pools, Mapping):
        return enumerate(pools)
    if all(isinstance(key, numbers.Integral) for key in pools) and list(pools) != sorted(pools):
        raise ValueError("the pools are numbered out of order: give them in the order of the tests")
    return pools.items()


def _members(pool: Any, n: int, name: str) -> NDArray[np.uint64]:
    if not isinstance(pool, Iterable):
        raise TypeError(f"{name} must be a list of items, not {type(pool).__name__}")
    try:
        items = _arrays.members(pool, n, name)
    except TypeError as error:
        raise TypeError(
            f"{error}. For names, number the items and use the design's named"
        ) from None
    if len(items) and items.max() >= n:
        raise ValueError(f"{name} has the item {items.max()}, but items are 0 to {n - 1}")
    return items


def _from_sparse(matrix: Any, k: int | None) -> _native.Design:
    if matrix.ndim != 2:
        raise ValueError(f"the matrix must have two dimensions, but the shape is {matrix.shape}")
    matrix = matrix.tocsc(copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if (wrong := np.flatnonzero(matrix.data != 1)).size:
        place = wrong[0]
        test = matrix.indices[place]
        item = np.searchsorted(matrix.indptr, place, "right") - 1
        raise ValueError(
            f"the matrix must be 0 or 1, but there is {matrix.data[place]} at [{test}, {item}]"
        )
    starts = matrix.indptr.astype(np.uintp)
    entries = matrix.indices.astype(np.uint32)
    return _native.sparse_matrix(matrix.shape[0], starts, entries, k)
