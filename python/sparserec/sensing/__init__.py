"""Compressed sensing: the largest entries of a long vector from few linear measurements."""

from sparserec.sensing._schemes import HashingScheme, L2Scheme, Scheme, WeakSystem

__all__ = ["HashingScheme", "L2Scheme", "Scheme", "WeakSystem"]
