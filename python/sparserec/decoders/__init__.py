"""Decoders to pass to a design's ``decode`` in place of its own."""

from sparserec.decoders._base import Decoder
from sparserec.decoders._belief import BeliefPropagation, PosteriorRecovery
from sparserec.decoders._decoder import Comp, DefiniteDefectives, Scomp
from sparserec.decoders._weighted import WeightedSearch

__all__ = [
    "BeliefPropagation",
    "Comp",
    "Decoder",
    "DefiniteDefectives",
    "PosteriorRecovery",
    "Scomp",
    "WeightedSearch",
]
