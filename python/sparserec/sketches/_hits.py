"""The answer of a sketch that lists heavy keys."""

import dataclasses
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sparserec._results import Result


@dataclasses.dataclass(frozen=True, eq=False)
class Hits(Result):
    """Heavy keys, the largest in magnitude first. The fields are read-only arrays of one length.

    Iterating gives ``(key, estimate)`` pairs, ``hits[:10]`` keeps the first ten, and
    ``pandas.DataFrame(vars(hits))`` makes a table.

    Attributes:
        keys: The keys, in the sketch's kind: integers, or ``str``, ``bytes``, ``IPv4Address``,
            ``IPv6Address`` or ``UUID`` objects.
        estimates: The best guess at each count.
        lower: A bound on each count from below.
        upper: A bound on each count from above.
        truncated: Whether a key was longer than ``max_key_bytes``, so that only its start is here.
            Such keys are counted apart, even if they start alike.
    """

    keys: NDArray[Any]
    estimates: NDArray[np.int64]
    lower: NDArray[np.int64]
    upper: NDArray[np.int64]
    truncated: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.keys)

    def __iter__(self) -> Iterator[tuple[Any, int]]:
        return zip(self.keys.tolist(), self.estimates.tolist(), strict=True)

    def __getitem__(self, rows: slice) -> Self:
        if not isinstance(rows, slice):
            raise TypeError("Hits takes only slices: index hits.keys, or use hits.to_dict()")
        return type(self)(*(field[rows] for field in vars(self).values()))

    def to_dict(self) -> dict[Any, int]:
        """Return each key's estimate, in order. Raises `ValueError` if two cut keys look alike."""
        estimates = dict(iter(self))
        if len(estimates) < len(self):
            raise ValueError("some keys are alike once cut: raise max_key_bytes, or use the arrays")
        return estimates
