"""What all adversaries share."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from sparserec import _arguments, _arrays
from sparserec._results import Result
from sparserec._shown import shown
from sparserec.designs import Design


@dataclasses.dataclass(frozen=True, eq=False)
class Attack(Result):
    """What an adversary hands to the decoder.

    Attributes:
        items: The true defectives, sorted.
        outcomes: The outcomes as they are read, with any that the adversary falsified.
    """

    items: NDArray[np.uint64]
    outcomes: NDArray[np.bool_]

    @classmethod
    def _honest(cls, design: Design, items: _arrays.Integers) -> "Attack":
        chosen = np.unique(_arrays.members(items, design.n))
        return cls(chosen, design.measure(chosen))


class Adversary:
    """A way of choosing the defectives, with more or less knowledge of the design."""

    def attack(self, design: Design, *, seed: int | None = 0) -> Attack:
        """Choose defectives for `design`. `seed` is the adversary's own randomness."""
        if not isinstance(design, Design):
            raise TypeError(f"design must be a design, not {type(design).__name__}")
        return self._attack(design, np.random.default_rng(_arguments.seed(seed)))

    def _attack(self, design: Design, rng: np.random.Generator) -> Attack:
        raise NotImplementedError

    def __repr__(self) -> str:
        return shown(self, **{name.lstrip("_"): value for name, value in vars(self).items()})


def most_defectives(design: Design) -> int:
    """Return the design's k, which an adversary needs."""
    if design.k is None:
        raise ValueError("the design has no k: give a Matrix one, or use Oblivious(size=...)")
    return design.k


def random_set(n: int, size: int, rng: np.random.Generator) -> NDArray[np.uint64]:
    """Return `size` distinct items below n, all sets being equally likely."""
    if size > n:
        raise ValueError(f"cannot choose {size} of {n} items")
    if n < 2**62:
        return rng.choice(n, size, replace=False).astype(np.uint64)
    while len(items := np.unique(rng.integers(0, n, size, dtype=np.uint64))) < size:
        pass
    return items
