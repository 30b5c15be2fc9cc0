"""The keywords of this module's functions, and the checks on them."""

import collections
import dataclasses
import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypedDict

from sparserec import _arguments
from sparserec.lab._designs.design_options import Layout
from sparserec.lab._results.cells import CallingRule
from sparserec.lab._results.entries import ResultOptions

FilePath = str | os.PathLike[str]
Source = FilePath | Mapping[Any, Any]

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


class CallKeywords(DesignKeywords, total=False):
    """The keywords of `sparserec.lab.call` that settle what a file leaves open."""

    positive_word: Words
    negative_word: Words
    results_sheet: str | None
    result_column: Words
    result_pool_column: str | int | None
    ignore_column: Words
    where: Mapping[str, Words] | None
    grid: int | None
    fill: Literal["rows", "columns"] | None
    first_pool: int | None
    on_conflict: Literal["positive", "negative", "unknown"] | None
    positive_control: Words
    negative_control: Words
    other_control: Words
    ignore_controls: bool
    decimal: Literal["point", "comma"] | None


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


def sources(given: Any, name: str) -> list[str | Mapping[Any, Any]]:
    """Return each path or mapping of an argument that may be one or several."""
    if isinstance(given, list | tuple):
        return [source for own in given for source in sources(own, name)]
    if isinstance(given, str | os.PathLike):
        return [os.fsdecode(given)]
    if given is None:
        return []
    if isinstance(given, Mapping):
        return [given]
    if not hasattr(given, "items") or hasattr(given, "columns"):
        kinds = "a path, a mapping from names to readings, or a list of those"
        raise TypeError(f"{name} must be {kinds}, but it has a {type(given).__name__}")
    # A pandas Series may have a name several times, for replicates.
    grouped = collections.defaultdict(list)
    for pool, reading in given.items():
        grouped[pool].append(reading)
    return [grouped]


def result_options(rest: dict[str, Any]) -> ResultOptions:
    """Take the keywords that are about results out of `rest`, and check them."""

    def several(name: str) -> tuple[str, ...]:
        return words(rest.pop(name, ()), name)

    def one(name: str, *choices: str) -> str | None:
        value = rest.pop(name, None)
        if value is None:
            return None
        return _arguments.choice(value, name, choices) if choices else words([value], name)[0]

    rule = CallingRule.of(rest.pop("ct_below"), rest.pop("above"), rest.pop("margin"))
    where = rest.pop("where", None) or {}
    if not isinstance(where, Mapping):
        raise TypeError(f"where must be a mapping, not {type(where).__name__}")
    return ResultOptions(
        dataclasses.replace(
            rule, positive_word=several("positive_word"), negative_word=several("negative_word")
        ),
        results_sheet=one("results_sheet"),
        result_column=several("result_column"),
        result_pool_column=one("result_pool_column"),
        ignore_column=several("ignore_column"),
        where=tuple((str(column), words(values, "where")) for column, values in where.items()),
        grid=_arguments.optional(rest.pop("grid", None), "grid", 1),
        fill=one("fill", "rows", "columns"),
        first_pool=_arguments.optional(rest.pop("first_pool", None), "first_pool", -(2**63)),
        on_conflict=one("on_conflict", "positive", "negative", "unknown"),
        internal_control=one("internal_control"),
        positive_control=several("positive_control"),
        negative_control=several("negative_control"),
        other_control=several("other_control"),
        ignore_controls=bool(rest.pop("ignore_controls", False)),
    )
