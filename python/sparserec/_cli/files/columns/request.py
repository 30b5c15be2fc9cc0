"""What is wanted of a large file, and what its readers give."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from sparserec._cli.files import text
from sparserec._cli.files.reading import InputError, Reading, counted, listed, quoted

FORMS = ("csv", "tsv", "jsonl", "parquet", "xlsx", "lines")


@dataclasses.dataclass(frozen=True)
class Request:
    """The columns to read, and how.

    Attributes:
        key: The header or the number of the keys' column. ``None`` for whole lines.
        weight: That of the weights' column.
        form: One of `FORMS`, or ``None`` to find out.
        sheet: The sheet of a workbook.
        no_header: Whether the first row is data.
        no_quotes: Whether quotes are plain characters, and do not group a cell.
        verbatim: Whether keys keep the spaces around them, and their accents as they are spelled.
        weight_scale: What weights are multiplied by before they are rounded.
        skip_bad_rows: Whether a row that cannot be read is counted and left out.
    """

    key: str | None = None
    weight: str | None = None
    form: str | None = None
    sheet: str | None = None
    no_header: bool = False
    no_quotes: bool = False
    verbatim: bool = False
    weight_scale: int | None = None
    skip_bad_rows: bool = False

    @property
    def names(self) -> list[str]:
        """The key's column, and the weight's if there is one."""
        return [name for name in (self.key, self.weight) if name is not None]

    def columns(self, where: str, names: Sequence[str]) -> list[int]:
        """Return the place of each wanted column among a file's `names`."""
        weight = [] if self.weight is None else [self.weight]
        return [_column(where, names, wanted) for wanted in (self.key, *weight)]


class Chunk(NamedTuple):
    """Some rows: an Arrow array for each column, each row's place, and the file's separator."""

    columns: list[Any]
    place: Callable[[int], str]
    separator: str | None = None


class Log:
    """What went wrong, or was assumed, in one file."""

    def __init__(self, name: str, request: Request, reading: Reading) -> None:
        self.name, self._request, self._reading = name, request, reading
        self._said: set[str] = set()
        self._bad, self._first_bad = 0, ""

    def bad_rows(self, place: Callable[[], str], cause: str) -> None:
        """Refuse rows, or count them if the user allows. Finding a place is slow, so it waits."""
        if not self._request.skip_bad_rows:
            raise InputError(place(), f"{cause}. To leave such rows out, give --skip-bad-rows")
        if not self._bad:
            self._first_bad = f"{place()}: {cause}"
        self._bad += 1

    def has_said(self, topic: str) -> bool:
        """Whether there was a note on `topic`."""
        return topic in self._said

    def note(self, topic: str, remark: str) -> None:
        """Pass on the first remark on each topic."""
        if topic not in self._said:
            self._said.add(topic)
            self._reading.note(remark)

    def close(self) -> None:
        """Say how many rows were left out."""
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
        raise InputError(where, f"say which column to read with --key. It has {shown}")
    found = matches(names, wanted)
    if len(found) > 1:
        numbers = listed((place + 1 for place in found), word="or")
        raise InputError(where, f"several columns are called {quoted(wanted)}: give {numbers}")
    if found:
        return found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    there = f"only {shown}" if shown else f"only {counted(len(names), 'column')}, from 1"
    raise InputError(where, f"it has no column {quoted(wanted)}, {there}")
