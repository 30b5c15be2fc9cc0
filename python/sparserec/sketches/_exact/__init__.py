"""The sketches that recover exactly."""

from sparserec.sketches._exact._set import SetSketch
from sparserec.sketches._exact._vector import Entries, SparseVector

__all__ = ["Entries", "SetSketch", "SparseVector"]
