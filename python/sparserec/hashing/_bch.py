"""Bits of limited independence, from the dual of a BCH code (Alon, Babai and Itai)."""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from sparserec import _arguments, _arrays
from sparserec._arrays import Integers
from sparserec._core import hashing as _hashing
from sparserec._shown import shown
from sparserec.hashing._value import Value, shaped

_MAX_INDEPENDENCE = 2**20


class BchGenerator(Value, stored=True):
    """A bit for every index, of which any `independence` are independent.

    Bit x is ``b0 ^ <b1, x> ^ <b2, x**3> ^ ... ^ <bt, x**(2t - 1)>``, with powers in GF(2^m) and
    ``t = independence // 2``. An even independence thus gives one more for free. This is proved
    for uniform coefficients b; those drawn from a seed are pseudo-random.

    Consecutive indices, as a `range` or in an array, are several times cheaper than scattered ones.

    Args:
        independence: How many bits are independent, from 1 to 2**20.
        bits: The width of an index, from 2 to 64.
        probability: The chance that a bit is 1, rounded to a multiple of 2**-64. Each of its binary
            digits takes one unbiased generator, so 3/8 is cheaper than 0.4.
        seed: Chooses the coefficients. ``None`` draws one from the operating system.

    Example:
        >>> sr.hashing.BchGenerator(4).signs(range(6)).tolist()
        [1, -1, 1, 1, -1, -1]
    """

    __slots__ = ()
    _native_class = _hashing.BchGenerator
    _native: _hashing.BchGenerator

    def __init__(
        self, independence: int, bits: int = 64, *, probability: float = 0.5, seed: int | None = 0
    ) -> None:
        parameters = _parameters(independence, bits, probability)
        self._native = _hashing.BchGenerator(*parameters, _arguments.seed(seed))

    @classmethod
    def from_coefficients(
        cls, coefficients: Integers, independence: int, bits: int = 64, *, probability: float = 0.5
    ) -> Self:
        """Return the generator with these `coefficients`, such as truly random ones."""
        parameters = _parameters(independence, bits, probability)
        flat = _arrays.uint64(coefficients, "the coefficients").reshape(-1)
        return cls._wrap(_hashing.BchGenerator.from_coefficients(*parameters, flat))

    @property
    def bits(self) -> int:
        """The width of an index."""
        return self._native.parameters()[0]

    @property
    def independence(self) -> int:
        """How many bits are independent."""
        return self._native.parameters()[1]

    @property
    def probability(self) -> float:
        """The chance that a bit is 1."""
        return self._native.parameters()[2] / 2**64

    @property
    def coefficients(self) -> NDArray[np.uint64]:
        """A row for each binary digit of the probability: the bit b0, then b1 to bt."""
        return self._native.coefficients().reshape(-1, self.independence // 2 + 1)

    def __call__(self, indices: Integers) -> NDArray[np.uint8]:
        """Return the bit of each index, as ``uint8`` in the shape of `indices`."""
        return self._generate(indices, (0, 1)).view(np.uint8)

    def signs(self, indices: Integers) -> NDArray[np.int8]:
        """Return +1 where the bit is 0 and -1 where it is 1, as ``int8``."""
        return self._generate(indices, (1, -1))

    def _generate(self, indices: Integers, symbols: tuple[int, int]) -> NDArray[np.int8]:
        if isinstance(indices, range) and indices.step == 1 and indices:
            first, last = _arrays.ends(indices, "the indices")
            count = _arguments.integer(last - first + 1, "the number of indices", 1, 2**63 - 1)
            return self._native.generate_run(first, count, symbols)
        # The extension looks for negative indices as it goes, which saves reading them twice.
        are_signed = type(indices) is np.ndarray and indices.dtype == np.int64
        if isinstance(indices, np.ndarray) and are_signed:
            indices = indices.view(np.uint64)
        array = _arrays.uint64(indices, "the indices")
        return shaped(self._native.generate(array.reshape(-1), are_signed, symbols), array)

    def __repr__(self) -> str:
        return shown(
            self, independence=self.independence, bits=self.bits, probability=self.probability
        )


def _parameters(independence: int, bits: int, probability: float) -> tuple[int, int, int]:
    return (
        _arguments.integer(bits, "bits", 2, 64),
        _arguments.integer(independence, "independence", 1, _MAX_INDEPENDENCE),
        round(_arguments.probability(probability, "probability") * 2**64),
    )
