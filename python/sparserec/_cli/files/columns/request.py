"""What is wanted of a large file, and what its readers give."""

import collections
import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparserec._cli.files import text
from sparserec._cli.files.reading import InputError, Reading, counted, listed, quoted

FORMS = ("csv", "tsv", "jsonl", "parquet", "feather", "xlsx", "log", "fields", "lines")

# The rows that a `Log` counts, and what it says of them.
_COUNTED = {
    "no key": "{name} has {rows} with no key, counted under the empty key",
    "null": "left out {rows} of {name} with no value",
    "blank": "left out {rows} of {name} with only empty cells",
}


class NoColumnError(InputError):
    """A file lacks a wanted column."""


class ManyColumnsError(InputError):
    """No column was named, and a file has several."""


class Cursor:
    """Lets a second reading of some files pass over the blocks that have no wanted row.

    Attributes:
        sizes: The rows in each block of text that was read whole, by its file and its first line.
        row: The number of the next row. The caller adds those of each chunk.
        wanted: The rows that are still wanted, in order, or ``None`` for all.
        tick: Is called for each block that is passed over.
    """

    def __init__(self, tick: Callable[[], None] = lambda: None) -> None:
        self.tick = tick
        self.sizes: dict[tuple[str, int], int] = {}
        self.row = 0
        self.wanted: NDArray[np.intp] | None = None

    def passes(self, count: int | None) -> bool:
        """Move past the next `count` rows if none of them is wanted, and say so."""
        if count is None or self.wanted is None or (self.wanted[:1] < self.row + count).any():
            return False
        self.row += count
        self.tick()
        return True


@dataclasses.dataclass(frozen=True)
class Request:
    """The columns to read, and how.

    Attributes:
        keys: The header or the number of each column of the keys. None for whole lines.
        weight: That of the weights' column.
        form: One of `FORMS`, or ``None`` to find out.
        sheet: The sheet of a workbook.
        no_header: Whether the first row is data.
        no_quotes: Whether quotes are plain characters, and do not group a cell.
        escape: What stands before a quote inside a cell: "quote" or "backslash".
        verbatim: Whether text keys stay exactly as they are written.
        typed: Whether every text key that looks like a typed value is spelled as that value.
        weight_scale: What weights are multiplied by before they are rounded.
        skip_bad_rows: Whether a row that cannot be read is counted and left out.
        choose: For whole rows, in place of `keys`. It is told a file's column names before the
            chunks that have them, and returns the places of at least one. Cells then keep their
            spaces, and a row of empty cells is a row.
        cursor: Knows which rows are wanted, if that may not be all.
    """

    keys: tuple[str, ...] = ()
    weight: str | None = None
    form: str | None = None
    sheet: str | None = None
    no_header: bool = False
    no_quotes: bool = False
    escape: str | None = None
    verbatim: bool = False
    typed: bool = False
    weight_scale: int | None = None
    skip_bad_rows: bool = False
    choose: Callable[[Sequence[str]], list[int]] | None = None
    cursor: Cursor | None = None

    @property
    def names(self) -> list[str]:
        """The keys' columns, and the weight's if there is one."""
        return [name for name in (*self.keys, self.weight) if name is not None]

    def columns(self, where: str, names: Sequence[str]) -> list[int]:
        """Return the place of each wanted column among a file's `names`."""
        if self.choose:
            return self.choose(names)
        weight = [] if self.weight is None else [self.weight]
        return [_column(where, names, wanted) for wanted in (*(self.keys or [None]), *weight)]


class Chunk(NamedTuple):
    """Some rows.

    Attributes:
        columns: An Arrow array for each wanted column.
        place: Names a row in a message.
        separator: What separates the file's cells.
        literal: For each column of text, the cells that the file has as numbers.
        has_bytes: Whether a binary array holds bytes, and not text that is yet to be decoded.
        has_blank_rows: Whether an empty cell may be a blank line.
        is_padded: Whether the header shows that spaces round a cell are only layout.
    """

    columns: list[Any]
    place: Callable[[int], str]
    separator: str | None = None
    literal: list[NDArray[np.bool_]] | None = None
    has_bytes: bool = False
    has_blank_rows: bool = False
    is_padded: bool = False

    def take(self, rows: NDArray[np.intp]) -> "Chunk":
        """Return some of the rows."""
        from sparserec._cli.files.columns import arrays

        return self._replace(
            columns=[column.take(arrays.of_numbers(rows)) for column in self.columns],
            place=lambda row: self.place(int(rows[row])),
            literal=self.literal and [flags[rows] for flags in self.literal],
        )


class Log:
    """What went wrong, or was assumed, in the files of one argument."""

    def __init__(self, name: str, request: Request, reading: Reading) -> None:
        self.name, self._request, self._reading = name, request, reading
        self._said: set[str] = set()
        self._bad, self._first_bad = 0, ""
        self._counts = collections.Counter[str]()

    def bad_rows(self, place: Callable[[], str], cause: str, count: int = 1) -> None:
        """Refuse rows, or count them if the user allows. Finding a place is slow, so it waits."""
        if not self._request.skip_bad_rows:
            raise InputError(place(), f"{cause}. To leave such rows out, give --skip-bad-rows")
        if not self._bad:
            self._first_bad = f"{place()}: {cause}"
        self._bad += count

    def count(self, topic: str, rows: int) -> None:
        """Count rows that were empty in one of the ways that `close` reports."""
        self._counts[topic] += rows

    def has_said(self, topic: str) -> bool:
        """Whether there was a note on `topic`."""
        return topic in self._said

    def note(self, topic: str, remark: str) -> None:
        """Pass on the first remark on each topic."""
        if topic not in self._said:
            self._said.add(topic)
            self._reading.note(remark)

    def close(self, name: str) -> None:
        """Say how many rows of the argument called `name` were empty or left out."""
        for topic, rows in (+self._counts).items():
            self.note(topic, _COUNTED[topic].format(name=name, rows=counted(rows, "row")))
        if self._bad:
            self.note("bad", f"left out {counted(self._bad, 'bad row')}, such as {self._first_bad}")


def matches(names: Sequence[str], wanted: str) -> list[int]:
    """Return where `wanted` is among names: exactly, or else but for case and spaces."""
    exact = [place for place, name in enumerate(names) if name == wanted]
    return exact or [p for p, name in enumerate(names) if text.fold(name) == text.fold(wanted)]


def _column(where: str, names: Sequence[str], wanted: str | None) -> int:
    """Return the place of the column with this name, or else this number, or the only one."""
    shown = listed((quoted(name) for name in names if name), most=20)
    if wanted is None:
        if len(names) == 1:
            return 0
        raise ManyColumnsError(where, f"say which column to read with --key. It has {shown}")
    found = matches(names, wanted)
    if len(found) > 1:
        numbers = listed((place + 1 for place in found), word="or")
        raise InputError(where, f"several columns are called {quoted(wanted)}: give {numbers}")
    if found:
        return found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    there = f"only {shown}" if shown else f"only {counted(len(names), 'column')}, from 1"
    raise NoColumnError(where, f"it has no column {quoted(wanted)}, {there}")
