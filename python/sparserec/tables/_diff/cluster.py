"""One side of a comparison, whose partitions Dask or Spark hashes where they lie.

Each pass is one job of the engine. A worker treats each of its batches as a small local table, and
reports on it. The engine adds the reports up, so the driver gets one.
"""

import contextlib
import dataclasses
import functools
import pickle
import zlib
from collections.abc import Iterable, Iterator
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from sparserec._core import CapacityError, reconcile
from sparserec._io import request
from sparserec._io.arrow import batches
from sparserec._io.arrow.table import FrameTable
from sparserec._io.notes import InputError, Notes
from sparserec._io.reading import Reading
from sparserec.distributed import _engines
from sparserec.tables._diff import local, summing
from sparserec.tables._diff.local import LocalSide
from sparserec.tables._diff.naming import Naming
from sparserec.tables._diff.plan import Hashes, Scan, ScanPlan, Task

# The first table finds about 1,100 rows, in 14 kB.
FIRST_LINES = 512

_BYTES_A_LINE = 48

_NONE = np.zeros(0, np.uint64)


@dataclasses.dataclass
class _Report:
    """What some partitions gave.

    Attributes:
        rows: Each Arrow stream of fetched rows, with their names.
        fault: Why the tables cannot be compared. An engine would wrap it in an error of its own.
    """

    scan: Scan | None = None
    sums: bytes = b""
    kins: Hashes = dataclasses.field(default_factory=_NONE.copy)
    rows: list[tuple[bytes, Hashes]] = dataclasses.field(default_factory=list)
    fault: InputError | CapacityError | None = None

    def packed(self) -> bytes:
        return zlib.compress(pickle.dumps(self), 1)

    @staticmethod
    def unpacked(data: bytes) -> "_Report":
        report: _Report = pickle.loads(zlib.decompress(data))
        return report


@dataclasses.dataclass(frozen=True)
class _Pass:
    """The `Work` of one pass.

    Attributes:
        wanted: Names, or kins if there is a `most`.
    """

    name: str
    plan: ScanPlan
    naming: Naming
    task: Literal["sums", "kins", "rows"]
    lines: int = 0
    wanted: Hashes = dataclasses.field(default_factory=_NONE.copy)
    most: int | None = None

    @property
    def size(self) -> int:
        return max(_BYTES_A_LINE * self.lines, 1)

    def report(self, parts: Iterable[Any]) -> bytes:
        total = _Total(self)
        try:
            for part in parts:
                with _side_of(part, self.name) as side:
                    _do(side.scanning(self.plan, self.naming, is_sample=False))
                    if side.rows_read:
                        self._add(side, total)
        except (InputError, CapacityError) as error:
            return _Report(fault=error).packed()
        return total.report().packed()

    def _add(self, side: LocalSide, total: "_Total") -> None:
        if self.task == "sums":
            for names in side.names.parts():
                total.sums.add(names)
            total.add(_Report(side.scanned()))
        elif self.task == "kins":
            total.add(_Report(kins=side.kins_of(self.wanted)))
        else:
            _do(side.fetching(self.wanted, self.most))
            names = side.names.at(side.fetched_places)
            for data in filter(len, side.fetched()):
                total.add(_Report(rows=[(batches.as_stream(data), names[: len(data)])]))
                names = names[len(data) :]

    def merged(self, reports: Iterable[bytes]) -> bytes:
        total = _Total(self)
        for report in reports:
            total.add(_Report.unpacked(report))
        return total.report().packed()


class _Total:
    """A sum of reports."""

    def __init__(self, work: _Pass) -> None:
        self.sums = reconcile.Sums(work.lines or 1)
        self._work = work
        self._own = _Report()
        self._kins = [_NONE]
        self._seen: set[int] = set()
        self._count = 0

    def add(self, other: _Report) -> None:
        own = self._own
        own.fault = own.fault or other.fault
        if other.scan:
            own.scan = _joined(own.scan, other.scan) if own.scan else other.scan
        if other.sums:
            self.sums.merge(reconcile.Sums.from_bytes(other.sums, 8, False))
        self._kins.append(other.kins)
        for stream, names in other.rows:
            self._add_rows(stream, names)

    def _add_rows(self, stream: bytes, names: Hashes) -> None:
        most = self._work.most
        self._count += len(names)
        if most is not None and self._count > most:
            self._own = _Report(fault=local.too_many_kin())
            return
        if most is None:
            # One row of a name is enough, however many partitions have it.
            listed = names.tolist()
            is_new = np.array([name not in self._seen for name in listed])
            self._seen.update(listed)
            if not is_new.all():
                data = batches.of_stream(stream)
                stream = batches.as_stream(data.filter(is_new))
                names = names[is_new]
        if len(names):
            self._own.rows.append((stream, names))

    def report(self) -> _Report:
        sums = self.sums.to_bytes() if self._work.lines else b""
        return dataclasses.replace(self._own, sums=sums, kins=np.unique(np.concatenate(self._kins)))


def _joined(first: Scan, second: Scan) -> Scan:
    """Return the scan of two parts of a table. Keys that repeat across parts are not known."""
    columns = dict(first.columns)
    for name, profile in second.columns:
        columns[name] = columns[name].joined(profile) if name in columns else profile
    uses = {use.subject: use for use in first.uses}
    for use in second.uses:
        if old := uses.get(use.subject):
            use = old._replace(cells=old.cells + use.cells, trace=(old.trace + use.trace) % 2**64)
        uses[use.subject] = use
    return first._replace(
        rows=first.rows + second.rows,
        check=(first.check + second.check) % 2**64,
        columns=tuple(columns.items()),
        uses=tuple(uses.values()),
        repeats=(0, 0),
    )


@contextlib.contextmanager
def _side_of(frame: Any, name: str) -> Iterator[LocalSide]:
    notes = Notes()
    with contextlib.ExitStack() as stack:
        yield stack.enter_context(
            LocalSide(FrameTable(frame, name, stack), Reading(notes.add), notes)
        )


def _do(tasks: Iterable[Task]) -> None:
    for task in tasks:
        task()


def _types_of(name: str, frame: Any) -> pa.Schema | InputError:
    """Return the types that a few rows have in Arrow."""
    try:
        with contextlib.ExitStack() as stack:
            return FrameTable(frame, name, stack).schema
    except InputError as error:
        return error


def empty_table(frame: Any, name: str) -> pa.Table:
    """Return the columns of a frame, with no rows."""
    schema = _engines.of(frame).from_first_rows(frame, functools.partial(_types_of, name))
    if isinstance(schema, InputError):
        raise schema
    return schema.empty_table()


class ClusterSide:
    """A `Side` of which only sums, and the rows that differ, reach the driver.

    Attributes:
        reader: A side with the same columns and no rows.
    """

    def __init__(self, reader: LocalSide, frame: Any) -> None:
        self.rows_read = 0
        self.reader = reader
        self._frame = frame
        self._work = _Pass(reader.table.name, ScanPlan(), Naming(b""), "sums")
        self._is_sample = True
        self._sums = reconcile.Sums(1)
        self._fetched: list[pa.RecordBatch] = []

    def _run(self, **changes: Any) -> _Report:
        work = dataclasses.replace(self._work, **changes)
        header = list(map(str, self._frame.columns))
        # An engine need not read a column that is left out, unless another's name depends on it.
        skipped = work.plan.skipped if request.distinct(header) == header else ()
        places = [place for place, name in enumerate(header) if name not in skipped]
        report = _Report.unpacked(_engines.of(self._frame).total(self._frame, places, work))
        if report.fault:
            raise report.fault
        if report.sums:
            self._sums = reconcile.Sums.from_bytes(report.sums, 8, False)
        return report

    def scanning(self, plan: ScanPlan, naming: Naming, *, is_sample: bool) -> Iterator[Task]:
        """The types of the columns are all the sample that there is."""
        self._work = dataclasses.replace(self._work, plan=plan, naming=naming)
        self._is_sample = is_sample
        return self.reader.scanning(plan, naming, is_sample=True)

    def scanned(self) -> Scan:
        """Have the workers name every row, and return what they found."""
        scan = self.reader.scanned()
        if self._is_sample:
            return scan
        whole = self._run(lines=self._work.naming.lines).scan
        if whole:
            scan = _joined(scan, whole)
        return scan._replace(has_all_columns=True)

    def summing(self, lines: int) -> None:
        """Have the workers fill a table of so many lines."""
        self._run(lines=lines)

    def sums(self, lines: int) -> reconcile.Sums:
        """Return that table, in a size that is no larger."""
        return summing.folded(self._sums, lines)

    def kins_of(self, names: Hashes) -> Hashes:
        """Return the kins of the rows of these names."""
        return self._run(task="kins", wanted=names).kins if len(names) else _NONE

    def fetching(self, hashes: Hashes, most: int | None) -> Iterator[Task]:
        """Read one row of each name. With `most`, read every row of these kins, if no more."""
        _do(self.reader.fetching(_NONE, None))
        found = self._run(task="rows", wanted=hashes, most=most).rows if len(hashes) else []
        rows = [batches.of_stream(stream) for stream, _ in found]
        self._fetched = list(local.joined(rows)) or self.reader.fetched()
        return iter(())

    def fetched(self) -> list[pa.RecordBatch]:
        """Return those rows."""
        return self._fetched

    def stop(self) -> None:
        """It never keeps another thread waiting."""
