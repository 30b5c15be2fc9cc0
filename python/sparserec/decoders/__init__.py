"""Decoders to pass to a design's ``decode`` in place of its own."""

from sparserec.decoders._decoder import Comp, Decoder, DefiniteDefectives, Scomp

__all__ = ["Comp", "Decoder", "DefiniteDefectives", "Scomp"]
