"""Designs for all inputs and for wrong outcomes, with sublinear decoding."""

from sparserec.designs._sublinear._grouped import GroupedLists, LinkedChunks
from sparserec.designs._sublinear._layered import (
    Disjunct,
    ExplicitPrefix,
    ListDisjunct,
    RandomCode,
    TolerantPrefix,
)
from sparserec.designs._sublinear._noisy import NoisyPrefix

__all__ = [
    "Disjunct",
    "ExplicitPrefix",
    "GroupedLists",
    "LinkedChunks",
    "ListDisjunct",
    "NoisyPrefix",
    "RandomCode",
    "TolerantPrefix",
]
