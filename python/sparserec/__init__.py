"""Find the few items that matter among up to 2**64 from a short summary."""

import importlib as _importlib
import typing as _typing

from sparserec import _core, _moved, _runtime
from sparserec._core import CapacityError, FormatError
from sparserec._results import Recovery, SparseSignal
from sparserec._runtime import backend
from sparserec._stored import from_bytes, load, save

if _typing.TYPE_CHECKING:
    from sparserec import (
        adversaries,
        bounds,
        decoders,
        designs,
        distributed,
        hashing,
        lab,
        plot,
        reconcile,
        search,
        sensing,
        sketches,
        spectral,
        tables,
    )
    from sparserec.designs._planner import design
else:

    def __getattr__(name: str) -> object:
        """Import each family when it is first used. Most programs use one or two."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        if name == "design":
            globals()[name] = _importlib.import_module("sparserec.designs._planner").design
            return globals()[name]
        return _importlib.import_module(f"sparserec.{name}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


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
    "lab",
    "load",
    "plot",
    "reconcile",
    "save",
    "search",
    "sensing",
    "sketches",
    "spectral",
    "tables",
]

__version__ = _core.VERSION

_moved.alias_old_modules()
_runtime.apply_environment()
