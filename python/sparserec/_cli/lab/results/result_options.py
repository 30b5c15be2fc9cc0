"""What settles how results are read, and what each form of them is read into."""

import dataclasses
from typing import NamedTuple

from sparserec._cli.lab.model import controls, named
from sparserec._cli.lab.results.calls import Calls
from sparserec._cli.lab.results.overruling import Remark
from sparserec._io.sheets import Sheet


@dataclasses.dataclass(frozen=True)
class ResultOptions:
    """The user's word on a table of results. ``None`` means to find out.

    Attributes:
        calls: How a cell becomes positive or negative.
        results_sheet: The sheet of a workbook.
        result_column: The header of the results.
        result_pool_column: The header of the pools' names.
        ignore_column: The headers of columns that have no bearing on the results.
        where: Headers, each with the value that a row must have to be read.
        grid: Which of several plate grids, from 1.
        fill: Whether pools that have no wells fill a grid by "rows" or by "columns".
        first_pool: The number that the results give to the design's first pool.
        on_conflict: What a pool with two different results is: "positive", "negative" or "unknown".
        internal_control: The target, or the column, that must be positive in a negative well.
        positive_control: The names or wells of controls that must be positive.
        negative_control: Those of controls that must be negative.
        ignore_controls: Whether to call the samples whatever the run's controls read.
        plate: The plate that the file is of, where each has its own.
    """

    calls: Calls = dataclasses.field(default_factory=Calls)
    results_sheet: str | None = None
    result_column: str | None = None
    result_pool_column: str | None = None
    ignore_column: tuple[str, ...] = ()
    where: tuple[tuple[str, str], ...] = ()
    grid: int | None = None
    fill: str | None = None
    first_pool: int | None = None
    on_conflict: str | None = None
    internal_control: str | None = None
    positive_control: tuple[str, ...] = ()
    negative_control: tuple[str, ...] = ()
    ignore_controls: bool = False
    plate: str = ""

    @property
    def controls(self) -> dict[str, str]:
        """The kind of each run control that the user named, by the key of its name."""
        kinds = dict.fromkeys(map(named.key, self.positive_control), controls.POSITIVE)
        return kinds | dict.fromkeys(map(named.key, self.negative_control), controls.NEGATIVE)


class Entry(NamedTuple):
    """One result.

    Attributes:
        place: Where it is in the file.
        name: What it is for.
        pool: That pool, if it is one.
        cell: Its text.
        control: The kind of control that it is. Only an internal one has a pool.
        plate: Its plate, if the file says.
        remarks: The other cells of its row that may overrule it.
        labels: The keys of all that the file calls it.
    """

    place: str
    name: str
    pool: int | None
    cell: str
    control: str | None = None
    plate: str = ""
    remarks: tuple[Remark, ...] = ()
    labels: frozenset[str] = frozenset()


class Found(NamedTuple):
    """The results on a sheet, what of it they are, and what to tell the user if they are used."""

    sheet: Sheet
    entries: list[Entry]
    what: str
    notes: list[str]


# The doubt of a Ct value within the margin.
LATE = "it amplified just past the cut-off (see --margin)"


class Read(NamedTuple):
    """An entry and its outcome. `doubt` says why it has none, unless its own text is the cause."""

    entry: Entry
    outcome: bool | None
    doubt: str | None = None
