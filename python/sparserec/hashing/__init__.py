"""Finite fields, and hash families whose independence is proved."""

from sparserec.hashing._bch import BchGenerator
from sparserec.hashing._field import BinaryField
from sparserec.hashing._polynomial import PolynomialHash

__all__ = ["BchGenerator", "BinaryField", "PolynomialHash"]
