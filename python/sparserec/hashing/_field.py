"""Arithmetic in GF(2^m)."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparserec import _arguments, _arrays
from sparserec._arrays import Integers
from sparserec._core import hashing as _hashing
from sparserec._shown import shown
from sparserec.hashing._value import Value, shaped


class BinaryField(Value, stored=True):
    """The field GF(2^m), on arrays. Addition is ``^``.

    An element is an integer below ``2**bits``, whose bit i is the coefficient of x^i. Methods
    broadcast as NumPy does, and return ``uint64`` arrays, or a scalar for scalars. A value that
    is too wide for the field raises `ValueError`.

    Args:
        bits: m, from 2 to 64.

    Example:
        >>> int(sr.hashing.BinaryField(8).mul(0b11, 0b11))  # (x + 1)**2 is x**2 + 1
        5
    """

    __slots__ = ()
    _native_class = _hashing.BinaryField
    _native: _hashing.BinaryField

    def __init__(self, bits: int) -> None:
        self._native = _hashing.BinaryField(_arguments.integer(bits, "bits", 2, 64))

    @property
    def bits(self) -> int:
        """The width of an element."""
        return self._native.parameters()[0]

    @property
    def modulus(self) -> int:
        """The irreducible polynomial with the fewest terms, ties going to the smallest integer."""
        return self._native.parameters()[1]

    def mul(self, a: Integers, b: Integers) -> NDArray[np.uint64]:
        """Return the products of `a` and `b`."""
        return _broadcast(self._native.mul, _arrays.uint64(a, "a"), _arrays.uint64(b, "b"))

    def inv(self, a: Integers) -> NDArray[np.uint64]:
        """Return the inverses of `a`. Raises `ValueError` for 0, which has none."""
        elements = _arrays.uint64(a, "a")
        return shaped(self._native.inv(elements.reshape(-1)), elements)

    def pow(self, a: Integers, exponent: Integers) -> NDArray[np.uint64]:
        """Return `a` to the power `exponent`, with 0 to the power 0 as 1.

        Args:
            a: The bases.
            exponent: One integer of any size and sign, or an array of them from 0 to 2**64 - 1.
        """
        if isinstance(exponent, numbers.Integral) and not 0 <= int(exponent) < 2**64:
            whole = int(exponent)
            if whole < 0:
                a = self.inv(a)
            # Powers repeat with this period. The exponent stays above 0, so that 0 still gives 0.
            period = 2**self.bits - 1
            exponent = (abs(whole) - 1) % period + 1
        exponents = _arrays.uint64(exponent, "the exponents")
        return _broadcast(self._native.pow, _arrays.uint64(a, "a"), exponents)

    def __repr__(self) -> str:
        return shown(self, bits=self.bits)


def _broadcast(
    operation: Callable[[Any, Any], NDArray[np.uint64]], a: NDArray[Any], b: NDArray[Any]
) -> NDArray[np.uint64]:
    if a.shape != b.shape:
        shape = np.broadcast_shapes(a.shape, b.shape)
        a = np.broadcast_to(a, shape)
        b = np.broadcast_to(b, shape)
    return shaped(operation(a.ravel(), b.ravel()), a)
