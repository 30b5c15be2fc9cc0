"""The answer of a sketch that lists heavy keys."""

import dataclasses
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sparserec._results import Result
from sparserec._shown import shown


@dataclasses.dataclass(frozen=True, eq=False, init=False, repr=False)
class Hits(Result):
    """Heavy keys, the largest in magnitude first. The fields are read-only arrays of one length.

    Iterating gives ``(key, estimate)`` pairs, ``hits[:10]`` keeps the first ten, and
    ``pandas.DataFrame(vars(hits))`` makes a table.

    Attributes:
        keys: The keys, in the sketch's kind: numbers, times, or ``str``, ``bytes``,
            ``IPv4Address``, ``IPv6Address``, ``UUID`` or ``tuple`` objects.
        estimates: The best guess at each count.
        lower: A bound on each count from below.
        upper: A bound on each count from above.
        truncated: Whether a key was longer than ``max_key_bytes``, so that only its start is here.
            Such keys are counted apart, even if they start alike.
    """

    # It is in a slot, so that ``vars`` has only the columns.
    __slots__ = ("_complete",)

    keys: NDArray[Any]
    estimates: NDArray[np.int64]
    lower: NDArray[np.int64]
    upper: NDArray[np.int64]
    truncated: NDArray[np.bool_]

    def __init__(
        self,
        keys: NDArray[Any],
        estimates: NDArray[np.int64],
        lower: NDArray[np.int64],
        upper: NDArray[np.int64],
        truncated: NDArray[np.bool_],
        *,
        complete: bool = False,
    ) -> None:
        vars(self).update(
            keys=keys, estimates=estimates, lower=lower, upper=upper, truncated=truncated
        )
        object.__setattr__(self, "_complete", complete)

    @property
    def complete(self) -> bool:
        """Whether it is proved that no key left out has a larger count than one that is here.

        Only `TopKeys` proves that. Their order among themselves is proved where their bounds do not
        overlap. ``hits[:10]`` is complete if `hits` is, and the bounds set those ten apart.
        """
        return bool(object.__getattribute__(self, "_complete"))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "complete": self.complete}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        super().__setstate__(fields)
        object.__setattr__(self, "_complete", vars(self).pop("complete", False))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Hits):
            return NotImplemented
        return self.complete == other.complete and super().__eq__(other)

    __hash__ = None

    def __repr__(self) -> str:
        return shown(self, **self.__getstate__())

    def __len__(self) -> int:
        return len(self.keys)

    def __iter__(self) -> Iterator[tuple[Any, int]]:
        return zip(self.keys.tolist(), self.estimates.tolist(), strict=True)

    def __getitem__(self, rows: slice) -> Self:
        if not isinstance(rows, slice):
            raise TypeError("Hits takes only slices: index hits.keys, or use hits.to_dict()")
        lower = self.lower[rows]
        others = np.delete(self.upper, rows)
        is_apart = not (len(lower) and len(others)) or bool(lower.min() >= others.max())
        fields = (field[rows] for field in vars(self).values())
        return type(self)(*fields, complete=self.complete and is_apart)

    def to_dict(self) -> dict[Any, int]:
        """Return each key's estimate, in order. Raises `ValueError` if two cut keys look alike."""
        estimates = dict(iter(self))
        if len(estimates) < len(self):
            raise ValueError("some keys are alike once cut: raise max_key_bytes, or use the arrays")
        return estimates
