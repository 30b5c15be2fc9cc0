"""Telling which library an object is from, without importing any."""

from typing import Any


def library(values: Any) -> set[str]:
    """Return the packages that the class of `values` comes from."""
    return {kind.__module__.partition(".")[0] for kind in type(values).__mro__}
