"""What settles how results are read, and what each form of them is read into."""

import dataclasses
import math
from typing import NamedTuple

from sparserec._io.notes import Note
from sparserec._io.sheets import Sheet
from sparserec.lab._model import controls, named
from sparserec.lab._results.cells import CallingRule
from sparserec.lab._results.overruling import Remark


@dataclasses.dataclass(frozen=True)
class ResultOptions:
    """The user's word on a table of results, as `sparserec.lab.call` takes it.

    Attributes:
        rule: How a cell becomes positive or negative.
        where: Headers, each with the values that a row must have one of.
        targets: For retests, those of the pools.
        plate: The plate that the file is of, where each has its own.
    """

    rule: CallingRule = dataclasses.field(default_factory=CallingRule)
    results_sheet: str | None = None
    result_column: tuple[str, ...] = ()
    result_pool_column: str | None = None
    ignore_column: tuple[str, ...] = ()
    where: tuple[tuple[str, tuple[str, ...]], ...] = ()
    grid: int | None = None
    fill: str | None = None
    first_pool: int | None = None
    on_conflict: str | None = None
    internal_control: str | None = None
    positive_control: tuple[str, ...] = ()
    negative_control: tuple[str, ...] = ()
    other_control: tuple[str, ...] = ()
    ignore_controls: bool = False
    targets: tuple[str, ...] = ()
    plate: str = ""

    @property
    def controls(self) -> dict[str, str]:
        """The kind of each run control that the user named, by the key of its name."""
        kinds = dict.fromkeys(map(named.key, self.other_control), controls.OTHER)
        kinds |= dict.fromkeys(map(named.key, self.positive_control), controls.POSITIVE)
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
        target: What it was tested for, if the file says.
    """

    place: str
    name: str
    pool: int | None
    cell: str
    control: str | None = None
    plate: str = ""
    remarks: tuple[Remark, ...] = ()
    labels: frozenset[str] = frozenset()
    target: str = ""


class SheetResults(NamedTuple):
    """The results on a sheet, what of it they are, and what to tell the user if they are used."""

    sheet: Sheet
    entries: list[Entry]
    what: str
    notes: list[Note]


class Read(NamedTuple):
    """An entry and its outcome.

    Attributes:
        doubt: Why it has no outcome, unless its own text is not understood.
        strength: How many doublings its value is past the cut-off, or NaN.
    """

    entry: Entry
    outcome: bool | None
    doubt: Note | None = None
    strength: float = math.nan

    @property
    def is_weak(self) -> bool:
        """Whether it has no outcome, and yet some sign of a positive."""
        return self.doubt is not None and self.doubt.kind in ("margin", "equivocal", "disagreement")

    @property
    def is_pool(self) -> bool:
        """Whether it is a result of a pool, and not of a control or of some other well."""
        return self.entry.pool is not None and not self.entry.control
