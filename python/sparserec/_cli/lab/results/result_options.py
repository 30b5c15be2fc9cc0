"""What settles how results are read, and what each form of them is read into."""

import dataclasses
from typing import NamedTuple

from sparserec._cli.lab.results.calls import Calls


@dataclasses.dataclass(frozen=True)
class ResultOptions:
    """The user's word on a table of results. ``None`` means to find out.

    Attributes:
        calls: How a cell becomes positive or negative.
        results_sheet: The sheet of a workbook.
        result_column: The header of the results.
        result_pool_column: The header of the pools' names.
        where: Headers, each with the value that a row must have to be read.
        grid: Which of several plate grids, from 1.
        fill: Whether pools that have no wells fill a grid by "rows" or by "columns".
        first_pool: The number that the results give to the design's first pool.
        on_conflict: What a pool with two different results is: "positive", "negative" or "unknown".
    """

    calls: Calls = dataclasses.field(default_factory=Calls)
    results_sheet: str | None = None
    result_column: str | None = None
    result_pool_column: str | None = None
    where: tuple[tuple[str, str], ...] = ()
    grid: int | None = None
    fill: str | None = None
    first_pool: int | None = None
    on_conflict: str | None = None


class Entry(NamedTuple):
    """One result: its place in the file, what it is for, that pool if it is one, and its text."""

    place: str
    name: str
    pool: int | None
    cell: str


# The results on a sheet, and what to tell the user if they are the ones that are used.
Found = tuple[list[Entry], list[str]]
