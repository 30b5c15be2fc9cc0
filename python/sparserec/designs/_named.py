"""A design under a user's own names for the items."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import TYPE_CHECKING, Generic, SupportsIndex, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparserec import _arrays
from sparserec._names import Name, NamedRecovery, Names
from sparserec._shown import shown
from sparserec.decoders import Decoder, PosteriorRecovery

if TYPE_CHECKING:
    import sparserec as sr


@dataclasses.dataclass(frozen=True, eq=False)
class NamedPosterior(NamedRecovery[Name]):
    """A `NamedRecovery` from `sparserec.decoders.BeliefPropagation`.

    Attributes:
        probabilities: The chance that each item is defective, by its name.
    """

    probabilities: dict[Name, float]


class Named(Generic[Name]):
    """A design whose items go by names. Tests still count from 0. `Design.named` makes one.

    Attributes:
        design: The design, in which item i is ``names[i]``.

    Example:
        >>> design = sr.designs.Matrix.from_pools([[0, 1], [0, 2], [1, 2]], 3, k=1)
        >>> named = design.named(["auth", "cache", "queue"])
        >>> named.pool(1)
        ['auth', 'queue']
        >>> named.decode([1, 0, 1]).items
        ['cache']
    """

    def __init__(self, design: sr.designs.Design, items: Iterable[Name]) -> None:
        self.design = design
        self._names = Names(items)
        if len(self.names) != design.n:
            raise ValueError(
                f"there are {len(self.names)} names, but the design has {design.n} items"
            )

    @property
    def names(self) -> tuple[Name, ...]:
        """The name of each item."""
        return self._names.all

    @property
    def tests(self) -> int:
        """The number of tests."""
        return self.design.tests

    def index(self, item: Name) -> int:
        """Return the number that `item` has in `design`."""
        return self._names.number(item)

    def pool(self, test: SupportsIndex) -> list[Name]:
        """Return the items in `test`, in order."""
        return self._names.of(self.design.pool(test))

    def column(self, item: Name) -> NDArray[np.uint64]:
        """Return the tests that hold `item`, in order."""
        return self.design.column(self.index(item))

    def measure(self, items: Iterable[Name]) -> NDArray[np.bool_]:
        """Return the outcome of each test when `items` are the defectives."""
        return self.design.measure(self._names.numbers(items))

    @overload
    def decode(
        self,
        outcomes: ArrayLike,
        decoder: Decoder[PosteriorRecovery],
        *,
        unknown: _arrays.Integers | None = None,
        doubtful: _arrays.Integers | None = None,
    ) -> NamedPosterior[Name]: ...

    @overload
    def decode(
        self,
        outcomes: ArrayLike,
        decoder: Decoder | None = None,
        *,
        unknown: _arrays.Integers | None = None,
        doubtful: _arrays.Integers | None = None,
    ) -> NamedRecovery[Name]: ...

    def decode(
        self,
        outcomes: ArrayLike,
        decoder: Decoder | None = None,
        *,
        unknown: _arrays.Integers | None = None,
        doubtful: _arrays.Integers | None = None,
    ) -> NamedRecovery[Name]:
        """Find the defectives, as `Design.decode` does. The decoder itself works on numbers."""
        found = self.design.decode(outcomes, decoder, unknown=unknown, doubtful=doubtful)
        fields = self._names.fields(found)
        if not isinstance(found, PosteriorRecovery):
            return NamedRecovery(**fields)
        fields["probabilities"] = dict(zip(self.names, found.probabilities.tolist(), strict=True))
        return NamedPosterior(**fields)

    def __repr__(self) -> str:
        return shown(self, design=self.design)
