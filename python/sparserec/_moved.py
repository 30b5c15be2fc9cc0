"""Old names of private modules. A pickle names the module of its class, so these must resolve."""

import sys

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


def alias_old_modules() -> None:
    """Make each old name stand for the module that took over, which must be imported already."""
    for new, names in _MOVED.items():
        for old in names:
            sys.modules[f"sparserec.{old}"] = sys.modules[f"sparserec.{new}"]
