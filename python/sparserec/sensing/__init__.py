"""Compressed sensing: the largest entries of a long vector from few linear measurements."""

from sparserec.sensing._recover import recover
from sparserec.sensing._schemes import DenseScheme, HashingScheme, L2Scheme, Scheme, WeakSystem
from sparserec.sensing._signal import RecoveredSignal

__all__ = [
    "DenseScheme",
    "HashingScheme",
    "L2Scheme",
    "RecoveredSignal",
    "Scheme",
    "WeakSystem",
    "recover",
]
