"""Checks on the keywords that several of this module's functions take."""

import os
from collections.abc import Iterable
from typing import Any, TypedDict

from sparserec import _arguments
from sparserec.lab._designs.design_options import Layout

FilePath = str | os.PathLike[str]

# One name or several. A column may also go by its number, from 1.
Words = str | int | Iterable[str | int]


class TextKeywords(TypedDict, total=False):
    """The keywords that settle how text is read."""

    encoding: str | None
    separator: str | None


class DesignKeywords(TextKeywords, total=False):
    """Those, and the keywords that settle how a design's table is read."""

    layout: Layout | None
    design_sheet: str | None
    sample_column: str | None
    pool_column: str | None


def taken(keywords: dict[str, Any], *names: str) -> Any:
    """Remove some keywords, and return those that were there."""
    return {name: keywords.pop(name) for name in names if name in keywords}


def words(given: Words | None, name: str) -> tuple[str, ...]:
    """Return one word or several as text."""
    if given is None:
        return ()
    every = [given] if isinstance(given, str) or not isinstance(given, Iterable) else given
    return tuple(
        own if isinstance(own, str) else str(_arguments.integer(own, name)) for own in every
    )
