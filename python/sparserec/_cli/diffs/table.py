"""A table in files on this machine.

The names of its rows wait in a temporary file, at 8 bytes each, so memory does not grow with it.
"""

import collections
import contextlib
import dataclasses
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparserec._cli.diffs import cells, rules
from sparserec._cli.diffs.rules import Outline, Rule
from sparserec._cli.files import source
from sparserec._cli.files.columns import arrays, files, parts
from sparserec._cli.files.columns.request import Chunk, Cursor, Log, Request
from sparserec._cli.files.reading import InputError, Reading, quoted
from sparserec._core import reconcile

_NAMES_IN_MEMORY = 8 << 20
_NAMES_AT_ONCE = 1 << 18


class StoppedError(Exception):
    """The other table failed, or the user pressed Ctrl-C."""


class Table(contextlib.ExitStack):
    """The files of one argument.

    Attributes:
        name: What messages call it.
        rows_read: How far the current pass has come.
        tick: Is called after each piece of work.
    """

    def __init__(self, argument: str, request: Request, reading: Reading) -> None:
        super().__init__()
        self.name = "standard input" if argument == "-" else argument
        self.rows_read, self._is_stopped = 0, False
        self.tick: Callable[[], None] = lambda: None
        self._parts, self._reading, self._cursor = (
            parts.of(argument),
            reading,
            Cursor(self._did_some),
        )
        self._request = dataclasses.replace(request, cursor=self._cursor)
        self._copies: dict[str, Path] = {}
        self._rules: list[Rule] = []
        self._key, self._count = b"", 0
        self._names = self.enter_context(tempfile.SpooledTemporaryFile(_NAMES_IN_MEMORY))  # noqa: SIM115
        self._sender: reconcile.Sender | None = None

    def stop(self) -> None:
        """Make the work that another thread does on it end soon."""
        self._is_stopped = True

    def outline(self) -> list[Outline]:
        """Return the columns, with what the start of each file shows of them."""
        found: list[Outline] = []

        def add(columns: list[Outline]) -> None:
            places = rules.paired([new.name for new in columns], [old.name for old in found])
            for place, new in zip(places, columns, strict=True):
                if place is None:
                    found.append(new)
                else:
                    found[place] = _joined(found[place], new)

        quiet = dataclasses.replace(self._reading, note=lambda _: None)
        for file in self._files(None, quiet):
            for chunk in file:
                add([file.cells.outline(name, chunk, p) for p, name in enumerate(file.names)])
                # Only in JSON can a column first appear in a later row.
                if chunk.separator or chunk.has_bytes:
                    break
            add([Outline(name, [], None, []) for name in file.names])
        # A null in place of an object is no column.
        objects = {column.name.rpartition(".")[0] for column in found if "." in column.name}
        return [c for c in found if c.name not in objects or c[1:] != ([rules.TEXT], None, [])]

    def summary(self, own: Sequence[Rule], key: bytes) -> tuple[int, int]:
        """Name every row, and return how many there are and a sum that checks them."""
        self._rules, self._key, check = list(own), key, 0
        for file in self._files([rule.name for rule in own], self._reading):
            for chunk in file:
                names, part = cells.names(file.spelled(chunk, own), key)
                self._names.write(names.data)
                self._count, check = self._count + len(names), (check + part) % 2**64
        return self._count, check

    def elements(self) -> reconcile.Elements:
        """Return the names of the rows, for a sender or a receiver."""
        return reconcile.rows_of(self._count, self._read_names)

    def more(self, count: int) -> bytes:
        """Return at least `count` more bytes of the stream that describes the names."""
        self._sender = self._sender or reconcile.Sender(self.elements(), 0)
        data = bytearray(self._sender.send())
        while len(data) < count:
            data += self._sender.send()
        return bytes(data)

    def rows(self, names: NDArray[np.uint64]) -> Iterator[list[list[str]]]:
        """Yield, a few at a time, one row of each of the names."""
        cursor = self._cursor
        cursor.row, cursor.wanted = 0, self._numbers(names)
        if not len(cursor.wanted):
            return
        quiet = dataclasses.replace(self._reading, note=lambda _: None)
        for file in self._files([rule.name for rule in self._rules], quiet):
            for chunk in file:
                start, cursor.row = cursor.row, cursor.row + len(chunk.columns[0])
                own, cursor.wanted = np.split(
                    cursor.wanted, [cursor.wanted.searchsorted(cursor.row)]
                )
                if len(own):
                    columns = file.spelled(chunk.take(own - start), self._rules)
                    yield list(map(list, zip(*(c.to_pylist() for c in columns), strict=True)))
                if not len(cursor.wanted):
                    return

    def _numbers(self, names: NDArray[np.uint64]) -> NDArray[np.intp]:
        """Return the first row of each name, in order."""
        first, known = np.full(len(names), self._count), np.sort(names)
        # Names are random, so their top bits rule out most rows at one look.
        shift = np.uint64(64 - max(16, (8 * len(names)).bit_length()))
        may_be = np.zeros(1 << (64 - int(shift)), bool)
        may_be[known >> shift] = True
        for start in range(0, self._count if len(names) else 0, _NAMES_AT_ONCE):
            own = self._read_names(start, min(start + _NAMES_AT_ONCE, self._count))
            rows = np.flatnonzero(may_be[(own >> shift).view(np.int64)])
            places = np.searchsorted(known, own[rows]) % len(known)
            is_wanted = known[places] == own[rows]
            np.minimum.at(first, places[is_wanted], start + rows[is_wanted])
        return np.sort(first[first < self._count])

    def _read_names(self, start: int, end: int) -> NDArray[np.uint64]:
        self._did_some()
        self._names.seek(8 * start)
        return np.frombuffer(self._names.read(8 * (end - start)), np.uint64)

    def _did_some(self, rows: int = 0) -> None:
        if self._is_stopped:
            raise StoppedError
        self.rows_read += rows
        self.tick()

    def _files(self, wanted: list[str] | None, reading: Reading) -> Iterator["_File"]:
        log, self.rows_read = Log(self.name, self._request, reading), 0
        for path, partitions in self._parts:
            with self._opened(path) as outer:
                for file, inner in files.members(outer):
                    if file.is_stored:
                        raise InputError(file.name, "a saved sketch has keys, and not rows")
                    log.name = file.name
                    own = _File(wanted, partitions | inner, cells.Cells(log, reading.decimal))
                    request = dataclasses.replace(self._request, choose=own.choose)
                    own.chunks = self._counted(files.chunks(file, request, reading, log))
                    yield own
        log.close(self.name)

    def _counted(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        for chunk in chunks:
            self._did_some(len(chunk.columns[0]))
            yield chunk

    @contextlib.contextmanager
    def _opened(self, path: str) -> Iterator[source.Source]:
        """Open a file. A pipe is copied first, since it is read three times."""
        if path not in self._copies and (path == "-" or not Path(path).is_file()):
            copy = Path(self.enter_context(tempfile.TemporaryDirectory()), "copy")
            pipe = sys.stdin.buffer if path == "-" else self.enter_context(Path(path).open("rb"))  # noqa: SIM115
            with copy.open("wb") as file:
                shutil.copyfileobj(pipe, file)
            self._copies[path] = copy
        with self._copies.get(path, Path(path)).open("rb") as raw:
            yield source.Source(self.name if path == "-" else path, raw)


@dataclasses.dataclass
class _File:
    """The chunks of one file, with its partitions as more columns.

    Attributes:
        wanted: The names of the columns to read, or ``None`` for all.
        names: Those of the columns of the last chunk.
    """

    wanted: list[str] | None
    partitions: dict[str, str]
    cells: cells.Cells
    chunks: Iterator[Chunk] = dataclasses.field(init=False)
    names: list[str] = dataclasses.field(default_factory=list)
    _added: list[str] = dataclasses.field(default_factory=list)
    _places: list[int | None] = dataclasses.field(default_factory=list)

    def choose(self, header: Sequence[str]) -> list[int]:
        names = _distinct(header)
        found = rules.paired(list(self.partitions), names)
        self._added = [name for name, at in zip(self.partitions, found, strict=True) if at is None]
        wanted = names if self.wanted is None else self.wanted
        # With none of the columns, any one tells how many rows the file has.
        chosen = [place for place in rules.paired(wanted, names) if place is not None] or [0]
        self.names = [names[place] for place in chosen] + self._added
        self._places = rules.paired(wanted, self.names)
        return chosen

    def __iter__(self) -> Iterator[Chunk]:
        for chunk in self.chunks:
            count = len(chunk.columns[0])
            added = [
                pa.repeat(arrays.of_texts([self.partitions[name]])[0], count)
                for name in self._added
            ]
            literal = chunk.literal and [*chunk.literal, *[np.zeros(count, bool)] * len(added)]
            if count:
                yield chunk._replace(columns=[*chunk.columns, *added], literal=literal)

    def spelled(self, chunk: Chunk, own: Sequence[Rule]) -> list[pa.Array]:
        columns = (None if place is None else chunk.columns[place] for place in self._places)
        found = []
        for column, rule in zip(columns, own, strict=True):
            if column is not None and not cells.can_spell(column):
                cause = (
                    f"{quoted(rule.name)} is of {column.type}, which has no spelling: --ignore it"
                )
                raise InputError(chunk.place(0), cause)
            found.append(self.cells.spelled(column, chunk, rule))
        return found


def _distinct(header: Sequence[str]) -> list[str]:
    """Name the columns that have no name by their numbers, and tell repeated ones apart."""
    seen, names = collections.Counter[str](), []
    for number, name in enumerate(header, 1):
        seen[name := name or str(number)] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names


def _joined(old: Outline, new: Outline) -> Outline:
    """Return what two parts of a column show together."""
    styles = new.styles if old.styles is None else old.styles
    if styles and new.styles is not None:
        styles = [style for style in styles if style in new.styles]
    kinds, missing = {*old.kinds, *new.kinds}, {*old.missing, *new.missing}
    return Outline(old.name, sorted(kinds), styles, sorted(missing))
