"""Find the few items that matter among up to 2**64 from a short summary."""

from sparserec import (
    _core,
    _moved,
    _runtime,
    adversaries,
    bounds,
    decoders,
    designs,
    distributed,
    hashing,
    plot,
    reconcile,
    search,
    sensing,
    sketches,
    spectral,
)
from sparserec._core import CapacityError, FormatError
from sparserec._results import Recovery, SparseSignal
from sparserec._runtime import backend
from sparserec._stored import from_bytes, load, save
from sparserec.designs._planner import design

__all__ = [
    "CapacityError",
    "FormatError",
    "Recovery",
    "SparseSignal",
    "adversaries",
    "backend",
    "bounds",
    "decoders",
    "design",
    "designs",
    "distributed",
    "from_bytes",
    "hashing",
    "load",
    "plot",
    "reconcile",
    "save",
    "search",
    "sensing",
    "sketches",
    "spectral",
]

__version__ = _core.VERSION

_moved.alias_old_modules()
_runtime.apply_environment()
