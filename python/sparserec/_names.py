"""A user's own names for the items, and answers in those names."""

import collections
import dataclasses
from collections.abc import Hashable, Iterable, KeysView, Mapping, Set
from typing import Any, Generic, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from sparserec import _arrays
from sparserec._results import Recovery, Result

Name = TypeVar("Name", bound=Hashable)


@dataclasses.dataclass(frozen=True, eq=False)
class NamedRecovery(Result, Generic[Name]):
    """A `sparserec.Recovery` whose items are lists of names, in the order that those were given.

    Attributes:
        certain: Items in every set that fits.
        items: The best answer.
        possible: Items that are not ruled out.
        unexplained: The tests that `items` contradicts.
        status: How far `items` can be trusted.
    """

    certain: list[Name]
    items: list[Name]
    possible: list[Name]
    unexplained: NDArray[np.uint64]
    status: Literal["exact", "likely", "ambiguous", "inconsistent"]


class Names(Generic[Name]):
    """Distinct names for the items 0 to n - 1."""

    def __init__(self, items: Iterable[Name]) -> None:
        if isinstance(items, Set) and not isinstance(items, KeysView):
            raise TypeError("a set has no order to number the items by: give sorted(items)")
        if isinstance(items, Mapping):
            raise TypeError(
                "a mapping could name the items twice over: give its keys() or values()"
            )
        self.all = tuple(_listed(items))
        try:
            self._numbers = {name: number for number, name in enumerate(self.all)}
        except TypeError as error:
            raise TypeError(f"the names of the items must be hashable: {error}") from None
        if len(self._numbers) < len(self.all):
            name, count = collections.Counter(self.all).most_common(1)[0]
            raise ValueError(f"the name {name!r} is given to {count} items")
        for number, name in enumerate(self.all):
            # A NaN equals nothing, so it could never be looked up.
            if isinstance(name, float | np.floating) and np.isnan(name):
                raise ValueError(f"the name of item {number} is missing: it is NaN")

    def number(self, name: Name) -> int:
        """Return the item that has a name."""
        if name not in self._numbers:
            raise ValueError(f"no item has the name {name!r}")
        return self._numbers[name]

    def numbers(self, names: Iterable[Name]) -> list[int]:
        """Return the items that have these names, each once."""
        _arrays.refuse_flags_by_key(names, "items")
        return sorted({self.number(name) for name in _listed(names)})

    def of(self, items: NDArray[np.uint64]) -> list[Name]:
        """Return the names of some items."""
        return [self.all[item] for item in items.tolist()]

    def fields(self, found: Recovery) -> dict[str, Any]:
        """Return the fields of an answer, with names for its items."""
        lists = ("certain", "items", "possible")
        return vars(found) | {field: self.of(getattr(found, field)) for field in lists}


def _listed(names: Any) -> list[Any]:
    """Return the values of a flat collection, as Python's own types where an array has those."""
    is_flat = isinstance(names, Iterable) and getattr(names, "ndim", 1) == 1
    if not is_flat or isinstance(names, str | bytes) or hasattr(names, "columns"):
        raise TypeError(f"items must be a flat sequence of names, not {type(names).__name__}")
    if hasattr(names, "to_pylist"):
        return list(names.to_pylist())
    if isinstance(names, np.ndarray) and names.dtype.kind in "biufUS":
        return list(names.tolist())
    return list(names)
