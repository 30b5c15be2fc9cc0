"""One side of a comparison, on this machine."""

import contextlib
import functools
import itertools
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from sparserec._core import CapacityError, reconcile
from sparserec._core import tables as _native
from sparserec._io.arrow import batches, forms, typed
from sparserec._io.arrow.table import SourceTable
from sparserec._io.notes import Note, Notes
from sparserec._io.reading import Log, Reading
from sparserec._io.request import Request
from sparserec.tables._diff import opening, summing
from sparserec.tables._diff.columns import KnownColumns
from sparserec.tables._diff.naming import Naming
from sparserec.tables._diff.plan import Hashes, Scan, ScanPlan, Task, Use
from sparserec.tables._diff.spools import Repeats, Spool

# A sample has about this many cells.
_SAMPLE_CELLS = 1 << 16
_LEAST_SAMPLE_ROWS = 64

# A table of up to this many bytes is read only once.
_KEPT_BYTES = 48 << 20

# Fetched rows are joined into batches of about this many bytes.
_FETCHED_BYTES = 4 << 20


class LocalSide(contextlib.ExitStack):
    """A `Side` that reads a table. Each hash of a row leaves 8 bytes in a temporary file.

    Attributes:
        table: The table.
        notes: What its readers said in the last pass over all of it.
        names: The name of each row.
        rows_read: How far the current pass has come.
        fetched_places: The numbers of the rows that were last fetched.
    """

    def __init__(self, table: SourceTable, reading: Reading, notes: Notes) -> None:
        super().__init__()
        self.table = table
        self.notes = notes
        self.rows_read = 0
        self.fetched_places = np.zeros(0, np.intp)
        self._reading = reading
        self._plan = ScanPlan()
        self._columns = KnownColumns()
        self._sample: list[pa.RecordBatch] | None = None
        self._is_sample = True
        self._namer = _native.Namer([], bytes(16))
        self._recorder: _native.Recorder | None = None
        self._recorded_checks: list[int] = []
        self._lines = 0
        self._sums: reconcile.Sums | None = None
        self._spools = self.enter_context(contextlib.ExitStack())
        self._start_spools()
        self._sender: reconcile.Sender | None = None
        self._fetched: list[pa.RecordBatch] = []

    @property
    def reader(self) -> "LocalSide":
        """Itself. A side whose rows are elsewhere has a local one for its columns."""
        return self

    def _start_spools(self) -> None:
        self._spools.close()
        self._kept: list[pa.RecordBatch] = []
        self._kept_bytes = 0
        self.names = self._spools.enter_context(contextlib.closing(Spool(self._tick)))
        self._kins = self._spools.enter_context(contextlib.closing(Spool(self._tick)))
        self._repeats = self._spools.enter_context(contextlib.closing(Repeats(self._tick)))

    def _tick(self) -> None:
        self.table.cursor.tick()

    def _batches(self, reading: Reading) -> Iterator[pa.RecordBatch]:
        plan = self._plan
        asked = Request(
            plan.keys,
            is_exact=True,
            skipped=frozenset(plan.skipped),
            expected=plan.expected,
            may_unpad=not plan.is_verbatim,
        )
        log = Log(self.table.name, reading)
        every = self._spools.enter_context(contextlib.closing(self.table.batches(asked, log)))
        for batch in every:
            yield batch.data.rename_columns([plan.label]) if plan.label else batch.data
        log.close(self.table.name)

    def _opened(self, data: pa.RecordBatch) -> pa.RecordBatch:
        return opening.opened(data, self._plan.opened) if self._plan.opened else data

    def _first_rows(self) -> list[pa.RecordBatch]:
        """Return the first batches, until they show types or the first few rows of text."""
        found = []
        for data in self._batches(self._reading.quiet()):
            rows = max(_LEAST_SAMPLE_ROWS, _SAMPLE_CELLS // max(data.num_columns, 1))
            found.append(data.slice(0, rows))
            shows_types = self.table.declares_types or not any(map(forms.form_of, data.schema))
            if data.num_rows or shows_types:
                break
        return found

    def lone_header(self, *, is_verbatim: bool) -> str | None:
        """Return the header of the only column, or None if there are several or no header is read.

        Plain lines, and an empty file, have an empty header.
        """
        if self._reading.no_header:
            return None
        if self.table.has_plain_lines():
            return ""
        self._plan = ScanPlan(is_verbatim=is_verbatim)
        self._sample = self._first_rows()
        if not self._sample:
            return ""
        schema = self._sample[0].schema
        if len(schema) != 1 or pa.types.is_struct(schema[0].type):
            return None
        return str(schema[0].name)

    def scanning(self, plan: ScanPlan, naming: Naming, *, is_sample: bool) -> Iterator[Task]:
        """Name every row, or only a few of the first."""
        if plan.opened != self._plan.opened:
            self._columns = KnownColumns()
        if (plan.keys, plan.expected) != (self._plan.keys, self._plan.expected):
            self._columns = KnownColumns()
            self._sample = None
        self._plan = plan
        self._is_sample = is_sample
        self._namer = _native.Namer(plan.rules, naming.key)
        self._recorder = naming.recorder(plan) if naming.fields else None
        self._recorded_checks = []
        self.summing(naming.lines)
        self._sender = None
        self._start_spools()
        self.rows_read = 0
        self.notes.clear()
        self.table.cursor.wanted = None
        if self._sample is None:
            self._sample = self._first_rows()
        for data in map(self._opened, self._sample if is_sample else self._batches(self._reading)):
            places = self._columns.places(data, plan.columns)
            start = self.rows_read
            self.rows_read += data.num_rows
            self._keep(data)
            if data.num_rows and plan.rules:
                yield functools.partial(self._name, data, places, start)

    def _keep(self, data: pa.RecordBatch) -> None:
        """Hold on to the batches of a small table, so that it need not be read again."""
        if self._kept_bytes <= _KEPT_BYTES:
            self._kept.append(data)
            self._kept_bytes += data.get_total_buffer_size()
        if self._kept_bytes > _KEPT_BYTES:
            self._kept.clear()

    def _name(self, data: pa.RecordBatch, places: list[int | None], start: int) -> None:
        names, keys, kins = self._namer.add(data, places, None)
        if self._recorder:
            names, checks = self._recorder.hashes(data, places)
            self._recorded_checks.append(int(checks.sum()))
        self.names.write(start, names)
        if len(kins):
            self._kins.write(start, kins)
        if len(keys) and not self._is_sample:
            self._repeats.add(keys)

    def scanned(self) -> Scan:
        """Return what the last scan found."""
        check, facts, uses = self._namer.summary()
        if self._recorder:
            check = sum(self._recorded_checks) % 2**64
        self._columns.add(self._plan.columns, facts)
        known = self._columns.known
        may_grow = any(own.is_json or forms.SHELL in own.hints for own in known.values())
        return Scan(
            name=self.table.name,
            rows=self.rows_read,
            check=check,
            columns=tuple(known.items()),
            has_all_columns=not self._is_sample or (self.table.has_one_schema and not may_grow),
            uses=tuple(itertools.starmap(Use, uses)),
            repeats=self._repeats.counts(),
            notes=tuple((note.kind, note) for note in self.notes),
        )

    def elements(self) -> reconcile.Elements:
        """Return the names of the rows, for a sender or a receiver."""
        return reconcile.rows_of(self.names.count, self.names.read)

    def more(self, count: int) -> bytes:
        """Return at least `count` more bytes of the stream that describes the names."""
        self._sender = self._sender or reconcile.Sender(self.elements(), 0)
        data = bytearray(self._sender.send())
        while len(data) < count:
            data += self._sender.send()
        return bytes(data)

    def summing(self, lines: int) -> None:
        """Start a table of so many lines."""
        self._lines = lines
        self._sums = None

    def sums(self, lines: int) -> reconcile.Sums:
        """Return that table, in a size that is no larger."""
        if self._sums is None:
            self._sums = reconcile.Sums(self._lines)
            for names in self.names.parts():
                self._sums.add(names)
        return summing.folded(self._sums, lines)

    def kins_of(self, names: Hashes) -> Hashes:
        """Return the kins of the rows of these names."""
        return np.unique(self._kins.at(self.names.first_rows(names)))

    def fetching(self, hashes: Hashes, most: int | None) -> Iterator[Task]:
        """Read one row of each name. With `most`, read every row of these kins, if no more."""
        self.rows_read = 0
        wanted = self.names.first_rows(hashes) if most is None else self._of_kins(hashes, most)
        self.table.cursor.wanted = wanted
        self.fetched_places = wanted
        found = []
        if self._sample:
            # An empty batch shows the types, even if no row is wanted.
            no_rows = self._sample[-1].slice(0, 0)
            found.append(typed.without_codes(self._opened(no_rows)))
        if len(wanted):
            for data in self._rows():
                found.append(typed.without_codes(data))
                self.rows_read = self.table.cursor.row
                yield lambda: None
        self._fetched = list(map(self._in_plan, joined(found)))

    def _rows(self) -> Iterator[pa.RecordBatch]:
        """Yield the rows that the table's cursor wants."""
        if not self._kept:
            yield from map(self._opened, self._batches(self._reading.quiet()))
            return
        cursor = self.table.cursor
        cursor.row = 0
        for data in self._kept:
            if len(rows := cursor.among(data.num_rows)):
                yield batches.taken(data, rows)
            cursor.row += data.num_rows

    def _of_kins(self, kins: Hashes, most: int) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
        found = [np.zeros(0, np.intp)]
        for rows, _ in self._kins.find(kins):
            found.append(rows)
            most -= len(rows)
            if most < 0:
                raise too_many_kin()
        return np.concatenate(found)

    def _in_plan(self, data: pa.RecordBatch) -> pa.RecordBatch:
        """Return only the plan's columns, under its names."""
        places = self._columns.places(data, self._plan.columns)
        if places != list(range(data.num_columns)):
            data = data.select([place for place in places if place is not None])
        pairs = zip(self._plan.columns, places, strict=True)
        names = [name for name, place in pairs if place is not None]
        return batches.renamed(data, names)

    def fetched(self) -> list[pa.RecordBatch]:
        """Return the rows that were fetched, in the plan's columns."""
        return self._fetched

    def stop(self) -> None:
        """End any wait that another thread has in one of its tasks."""
        self.table.stop()


def too_many_kin() -> CapacityError:
    """Return the error for more rows of the wanted kins than may be fetched."""
    remark = (
        "too many rows differ only in columns with a tolerance, so they cannot be "
        "paired. Compare a column that tells them apart, or give a larger `capacity`"
    )
    return CapacityError(Note("too many", remark))


def joined(found: list[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Yield the same rows in fewer batches."""
    start = 0
    size = 0
    for end, data in enumerate(found, 1):
        size += data.nbytes
        is_last = end == len(found)
        ends_schema = is_last or not found[end].schema.equals(data.schema, check_metadata=True)
        if ends_schema or size > _FETCHED_BYTES or not data.num_columns:
            parts = [own for own in found[start:end] if own.num_rows] or [data]
            if len(parts) > 1:
                parts = pa.Table.from_batches(parts).combine_chunks().to_batches()
            yield from parts
            start = end
            size = 0
