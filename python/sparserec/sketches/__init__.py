"""Sketches of streams with deletions: small summaries that add and subtract."""

from sparserec.sketches._heavy import HeavyChanges, HeavyHitters
from sparserec.sketches._histogram import Histogram
from sparserec.sketches._hits import Hits
from sparserec.sketches._moments import AmsNorm, CountSketch
from sparserec.sketches._quantiles import Quantiles
from sparserec.sketches._set import SetSketch
from sparserec.sketches._sketch import Sketch
from sparserec.sketches._top import TopKeys
from sparserec.sketches._vector import Entries, SparseVector

__all__ = [
    "AmsNorm",
    "CountSketch",
    "Entries",
    "HeavyChanges",
    "HeavyHitters",
    "Histogram",
    "Hits",
    "Quantiles",
    "SetSketch",
    "Sketch",
    "SparseVector",
    "TopKeys",
]
