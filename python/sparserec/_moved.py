"""Old names of private modules. A pickle names the module of its class, so these must resolve."""

import importlib
import sys
from types import ModuleType

# For each module, the old ones whose classes and functions it now has. Nothing is ever removed.
_MOVED = {
    "adversaries": ["sensing._row_space"],
    "designs": [
        "designs._classical",
        "designs._classical._checks",
        "designs._classical._explicit",
        "designs._classical._random",
        "designs._sublinear",
        "designs._sublinear._grouped",
        "designs._sublinear._layered",
        "designs._sublinear._noisy",
    ],
    "designs._planner": ["_planner", "_planner._compare", "_planner._design"],
    "search": ["sensing._gradient"],
    "sketches": ["sketches._exact", "sketches._exact._set", "sketches._exact._vector"],
}


class _StandIn(ModuleType):
    """An old module. It imports the one that took over only when a name is asked of it."""

    def __init__(self, old: str, new: str) -> None:
        super().__init__(old)
        self._new = new

    def __getattr__(self, name: str) -> object:
        # Tools ask every module for `__file__` and the like, which must import nothing.
        if name.startswith("__"):
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(self._new), name)


def alias_old_modules() -> None:
    """Make each old name stand for the module that took over."""
    for new, names in _MOVED.items():
        for old in names:
            sys.modules[f"sparserec.{old}"] = _StandIn(f"sparserec.{old}", f"sparserec.{new}")
