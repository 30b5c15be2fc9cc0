"""One side of a comparison, on this machine."""

import contextlib
import functools
import itertools
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from sparserec._core import CapacityError, reconcile
from sparserec._core import tables as _native
from sparserec._io import request
from sparserec._io.arrow import batches, forms, typed
from sparserec._io.arrow.table import Table
from sparserec._io.notes import Note
from sparserec._io.reading import Log, Reading
from sparserec._io.request import Request
from sparserec.tables._diff import opening, profiles
from sparserec.tables._diff.plan import Hashes, Plan, Scan, Task, Use
from sparserec.tables._diff.profiles import Facts, Profile
from sparserec.tables._diff.spools import Repeats, Spool
from sparserec.tables._sources import Notes

# A sample has about this many cells.
_SAMPLE_CELLS = 1 << 16
_LEAST_SAMPLE_ROWS = 64

# Fetched rows are joined into batches of about this many bytes.
_FETCHED_BYTES = 4 << 20


class _Columns:
    """The columns that a table has shown under one plan, and where each schema has the plan's."""

    def __init__(self, plan: Plan, known: dict[str, Profile]) -> None:
        self._plan = plan
        self._known = known
        self._schema = pa.schema([])
        self._places: list[int | None] = [None] * len(plan.columns)
        self._others: list[tuple[str, int]] = []

    def places(self, data: pa.RecordBatch) -> list[int | None]:
        """Learn from a batch, and return where it has each column of the plan."""
        if not data.schema.equals(self._schema, check_metadata=True):
            self._learn(data.schema)
        for name, place in self._others:
            own = self._known[name]
            if not own.is_filled and profiles.is_filled(
                data.column(place), self._schema.field(place)
            ):
                self._known[name] = own._replace(is_filled=True)
        return self._places

    def _learn(self, schema: pa.Schema) -> None:
        known = list(self._known)
        written = request.distinct(schema.names)
        found = request.paired(written, known)
        names = [own if at is None else known[at] for own, at in zip(written, found, strict=True)]
        for name, field in zip(names, schema, strict=True):
            new = Profile.of(field)
            old = self._known.get(name, new)
            self._known[name] = old if old[:5] == new[:5] else old.joined(new)
        places = {name: place for place, name in enumerate(names)}
        self._schema = schema
        self._places = [places.pop(name, None) for name in self._plan.columns]
        # A later file may have a type that cannot be read. The next plan refuses it by name.
        for column, name in enumerate(self._plan.columns):
            if name in self._known and self._known[name].unread:
                self._places[column] = None
        self._others = list(places.items())


class LocalSide(contextlib.ExitStack):
    """A `Side` that reads a table. Each row leaves 8 bytes in a temporary file, for each hash of it.

    Attributes:
        table: The table.
        notes: What its readers said in the last pass over all of it.
        rows_read: How far the current pass has come.
    """

    def __init__(self, table: Table, reading: Reading, notes: Notes) -> None:
        super().__init__()
        self.table = table
        self.notes = notes
        self.rows_read = 0
        self._reading = reading
        self._plan = Plan()
        self._known: dict[str, Profile] = {}
        self._sample: list[pa.RecordBatch] | None = None
        self._is_sample = True
        self._namer = _native.Namer([], bytes(16))
        self._spools = self.enter_context(contextlib.ExitStack())
        self._start_spools()
        self._sender: reconcile.Sender | None = None
        self._fetched: list[pa.RecordBatch] = []

    def _start_spools(self) -> None:
        self._spools.close()
        self._names = self._spools.enter_context(contextlib.closing(Spool(self._tick)))
        self._kins = self._spools.enter_context(contextlib.closing(Spool(self._tick)))
        self._repeats = self._spools.enter_context(contextlib.closing(Repeats(self._tick)))

    def _tick(self) -> None:
        self.table.cursor.tick()

    def _batches(self, reading: Reading) -> Iterator[pa.RecordBatch]:
        plan = self._plan
        asked = Request(plan.keys, True, frozenset(plan.skipped), plan.expected)
        log = Log(self.table.name, reading)
        for batch in self._spools.enter_context(contextlib.closing(self.table.batches(asked, log))):
            yield batch.data
        log.close(self.table.name)

    def _opened(self, data: pa.RecordBatch) -> pa.RecordBatch:
        return opening.opened(data, self._plan.opened) if self._plan.opened else data

    def _first_rows(self) -> list[pa.RecordBatch]:
        """Return the batches up to the first that has rows, and only the first rows of that."""
        found = []
        for data in self._batches(self._reading.quiet()):
            rows = max(_LEAST_SAMPLE_ROWS, _SAMPLE_CELLS // max(data.num_columns, 1))
            found.append(data.slice(0, rows))
            if data.num_rows:
                break
        return found

    def scanning(self, plan: Plan, key: bytes, *, is_sample: bool) -> Iterator[Task]:
        """Name every row, or only a few of the first."""
        if plan.opened != self._plan.opened:
            self._known = {}
        if plan.expected != self._plan.expected:
            self._known = {}
            self._sample = None
        self._plan = plan
        self._is_sample = is_sample
        self._namer = _native.Namer(plan.rules, key)
        self._sender = None
        self._start_spools()
        self.rows_read = 0
        self.notes.clear()
        self.table.cursor.wanted = None
        if self._sample is None:
            self._sample = self._first_rows()
        columns = _Columns(plan, self._known)
        for data in map(self._opened, self._sample if is_sample else self._batches(self._reading)):
            places = columns.places(data)
            start = self.rows_read
            self.rows_read += data.num_rows
            if data.num_rows and plan.rules:
                yield functools.partial(self._name, data, places, start)

    def _name(self, data: pa.RecordBatch, places: list[int | None], start: int) -> None:
        names, keys, kins = self._namer.add(data, places, None)
        self._names.write(start, names)
        if len(kins):
            self._kins.write(start, kins)
        if len(keys) and not self._is_sample:
            self._repeats.add(keys)

    def scanned(self) -> Scan:
        """Return what the last scan found."""
        check, facts, uses = self._namer.summary()
        for name, own in zip(self._plan.columns, facts, strict=True):
            if (old := self._known.get(name)) and tuple(own) != old.facts:
                self._known[name] = old._replace(facts=old.facts.joined(Facts(*own)))
        may_grow = any(own.is_json or forms.SHELL in own.hints for own in self._known.values())
        return Scan(
            self.table.name,
            self.rows_read,
            check,
            tuple(self._known.items()),
            not self._is_sample or (self.table.has_one_schema and not may_grow),
            tuple(itertools.starmap(Use, uses)),
            self._repeats.counts(),
            tuple((note.kind, note) for note in self.notes),
        )

    def elements(self) -> reconcile.Elements:
        """Return the names of the rows, for a sender or a receiver."""
        return reconcile.rows_of(self._names.count, self._names.read)

    def more(self, count: int) -> bytes:
        """Return at least `count` more bytes of the stream that describes the names."""
        self._sender = self._sender or reconcile.Sender(self.elements(), 0)
        data = bytearray(self._sender.send())
        while len(data) < count:
            data += self._sender.send()
        return bytes(data)

    def kins_of(self, names: Hashes) -> Hashes:
        """Return the kins of the rows of these names."""
        return np.unique(self._kins.at(self._names.first_rows(names)))

    def fetching(self, hashes: Hashes, most: int | None) -> Iterator[Task]:
        """Read one row of each name. With `most`, read every row of these kins, if no more."""
        self.rows_read = 0
        wanted = self._names.first_rows(hashes) if most is None else self._of_kins(hashes, most)
        self.table.cursor.wanted = wanted
        # An empty batch shows the types, even if no row is wanted.
        found = [data.slice(0, 0) for data in (self._sample or [])[-1:]]
        for data in self._batches(self._reading.quiet()) if len(wanted) else ():
            found.append(data)
            self.rows_read = self.table.cursor.row
            yield lambda: None
        self._fetched = [self._in_plan(self._opened(data)) for data in _joined(found)]

    def _of_kins(self, kins: Hashes, most: int) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
        found = [np.zeros(0, np.intp)]
        for rows, _ in self._kins.find(kins):
            found.append(rows)
            if (most := most - len(rows)) < 0:
                remark = (
                    "too many rows differ only in columns with a tolerance, so they cannot be "
                    "paired. Compare a column that tells them apart, or give a larger `capacity`"
                )
                raise CapacityError(Note("too many", remark))
        return np.concatenate(found)

    def _in_plan(self, data: pa.RecordBatch) -> pa.RecordBatch:
        """Return only the plan's columns, under its names."""
        places = _Columns(self._plan, dict(self._known)).places(data)
        kept = [
            (name, at)
            for name, at in zip(self._plan.columns, places, strict=True)
            if at is not None
        ]
        fields = [data.schema.field(place).with_name(name) for name, place in kept]
        columns = [data.column(place) for _, place in kept]
        return typed.without_codes(batches.record_batch(columns, fields, data.num_rows))

    def fetched(self) -> list[pa.RecordBatch]:
        """Return the rows that were fetched, in the plan's columns."""
        return self._fetched


def _joined(found: list[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Yield the same rows in fewer batches."""
    start = 0
    size = 0
    for end, data in enumerate(found, 1):
        size += data.nbytes
        is_last = end == len(found) or not found[end].schema.equals(
            data.schema, check_metadata=True
        )
        if is_last or size > _FETCHED_BYTES or not data.num_columns:
            parts = [own for own in found[start:end] if own.num_rows] or [data]
            yield from (
                pa.Table.from_batches(parts).combine_chunks().to_batches() if parts[1:] else parts
            )
            start = end
            size = 0
