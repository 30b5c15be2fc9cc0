"""Polynomial hashing over a prime field (Wegman and Carter)."""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from sparserec import _arguments, _arrays
from sparserec._arrays import Integers
from sparserec._core import hashing as _hashing
from sparserec._shown import shown
from sparserec.hashing._value import Value, shaped


class PolynomialHash(Value, stored=True):
    """A random polynomial modulo the prime ``2**64 - 2**32 + 1``.

    Its values at any `independence` distinct points are independent and uniform below `modulus`.
    This is proved for uniform coefficients; those drawn from a seed are pseudo-random. With
    independence 2 it is the pairwise family ``a * x + b``.

    Args:
        independence: The number of coefficients, one more than the degree: from 1 to 2**27.
        seed: Chooses the coefficients. ``None`` draws one from the operating system.

    Example:
        >>> sr.hashing.PolynomialHash.from_coefficients([5, 2])([0, 1, 10]).tolist()
        [5, 7, 25]
    """

    __slots__ = ()
    _native_class = _hashing.PolynomialHash
    _native: _hashing.PolynomialHash

    def __init__(self, independence: int, *, seed: int | None = 0) -> None:
        independence = _arguments.integer(independence, "independence", 1)
        self._native = _hashing.PolynomialHash(independence, _arguments.seed(seed))

    @classmethod
    def from_coefficients(cls, coefficients: Integers) -> Self:
        """Return the polynomial with these `coefficients`, lowest first and below `modulus`."""
        flat = _arrays.items(coefficients, "the coefficients")
        return cls._wrap(_hashing.PolynomialHash.from_coefficients(flat))

    @property
    def independence(self) -> int:
        """How many values are independent."""
        return self._native.independence()

    @property
    def modulus(self) -> int:
        """The prime. Points and values are below it."""
        return _hashing.MODULUS

    @property
    def coefficients(self) -> NDArray[np.uint64]:
        """The coefficients, lowest first."""
        return self._native.coefficients()

    def __call__(self, points: Integers) -> NDArray[np.uint64]:
        """Return the value at each point, as ``uint64`` in the shape of `points`.

        Pass many points at once: d points cost O(d log² d) together, and O(d) each.

        Raises:
            ValueError: A point is `modulus` or more. It would collide with a smaller one.
        """
        array = _arrays.uint64(points, "the points")
        return shaped(self._native.hash(array.reshape(-1)), array)

    def __repr__(self) -> str:
        return shown(self, independence=self.independence)
