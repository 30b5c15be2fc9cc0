"""Exact recovery of a sparse vector by peeling (Gilbert and Strauss, Theorem 16)."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparserec import _arguments
from sparserec._core import sketches as _native
from sparserec._results import SparseSignal
from sparserec.sketches import _inputs
from sparserec.sketches._sketch import Counting


@dataclasses.dataclass(frozen=True, eq=False)
class Entries(SparseSignal):
    """The keys that are left in a `SparseVector`. Iterating gives ``(key, value)`` pairs.

    Attributes:
        indices: The keys, sorted and in the sketch's kind.
        values: Their values, as ``int64``. None is 0.
        truncated: Whether a key was longer than ``max_key_bytes``, so that only its start is here.
    """

    truncated: NDArray[np.bool_]

    def __iter__(self) -> Iterator[tuple[Any, int]]:
        return zip(self.indices.tolist(), self.values.tolist(), strict=True)

    def to_dict(self) -> dict[Any, int]:
        """Return each key's value, in order. Raises `ValueError` if two cut keys look alike."""
        values = dict(iter(self))
        if len(values) < len(self):
            raise ValueError("some keys are alike once cut: raise max_key_bytes, or use the arrays")
        return values


class SparseVector(Counting, stored=True):
    """Gives back every key and its exact count, whenever at most k counts are not 0.

    Counts may have either sign, and any number of keys may come and go in between. Keys wider than
    64 bits are placed by a 64-bit hash, which adds k²/2⁶⁵ to `delta`.

    Args:
        k: From 1 to 10,000,000.
        keys: The kind of key, as for `HeavyHitters`.
        delta: The chance that `decode` raises although at most k keys are left, for keys that do
            not depend on the seed. From 1e-12 to below 1. It is proved for random hash functions,
            and measured for those in use.
        max_key_bytes: For strings and bytes, the most bytes of a key that come back, up to 4,096.
            Memory grows with it. Longer keys are still counted apart.
        seed: Chooses the hash functions. ``None`` draws one from the operating system.

    Example:
        >>> orders = sr.sketches.SparseVector(4)
        >>> orders.update(range(1000))
        >>> orders.update(range(998), -1)
        >>> orders.decode().to_dict()
        {998: 1, 999: 1}
    """

    __slots__ = ()

    def __init__(
        self,
        k: int,
        keys: _inputs.KeyKind = "u64",
        *,
        delta: float = 1e-3,
        max_key_bytes: int = 64,
        seed: int | None = 0,
    ) -> None:
        k = _arguments.integer(k, "k", 1)
        delta = _arguments.probability(delta, "delta")
        _native.start_vector(self, k, delta, _inputs.key_arguments(keys, max_key_bytes, seed))

    @property
    def k(self) -> int:
        """The number of keys that it was sized for."""
        return int(self._arguments()["k"])

    @property
    def total(self) -> int:
        """The sum of all weights, exactly."""
        return _native.vector_total(self)

    def decode(self) -> Entries:
        """Return all the keys whose counts are not 0, and never only some of them.

        The cells have room to spare, so a few more than k keys often come back too.

        Raises:
            CapacityError: More keys are left than it can hold. The sketch is unharmed, and decodes
                again once enough are deleted. The error's message and its ``estimated_k`` give a k
                that would do. That errs on the high side where counts differ in size.
        """
        return Entries(*_native.decode_vector(self))
