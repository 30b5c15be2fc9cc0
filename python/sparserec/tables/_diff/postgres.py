"""One side of a comparison, whose rows a PostgreSQL server hashes where they lie."""

import secrets
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from sparserec._core import reconcile
from sparserec._core import tables as _native
from sparserec._io.arrow import arrays, batches, typed
from sparserec._io.databases.postgres import rows
from sparserec._io.databases.postgres.columns import ServerColumn
from sparserec._io.databases.postgres.table import PostgresTable
from sparserec._io.request import Request
from sparserec.tables._diff import postgres_sql, profiles
from sparserec.tables._diff.local import LocalSide
from sparserec.tables._diff.naming import MustReadError, Naming
from sparserec.tables._diff.plan import Hashes, Placed, Scan, ScanPlan, Task, Use
from sparserec.tables._diff.postgres_sql import HashedColumn
from sparserec.tables._diff.profiles import Facts
from sparserec.tables._diff.summing import LINES_A_STEP

# The first table finds about 9,500 rows, and takes 5 MB on the server.
FIRST_LINES = 4096

# Before this version, a list of wanted names is searched from its start for every row.
_OLDEST_VERSION = 14_0000

# So many rows are fetched to guess others from, if there are several times as many to fetch.
_EXAMPLES = 16
_LEAST_GUESSED = 256

_CURSOR = "sparserec_sums"
_CHECK = ServerColumn(pa.field("", pa.int64()), "tag", "int8")

# Its place among the core's leniencies.
_EMPTY = 2


class ServerSide:
    """A `Side` of which only sums, and the rows that differ, leave the server.

    Attributes:
        reader: The same table and snapshot, as a side that reads every row.
    """

    def __init__(self, reader: LocalSide, table: PostgresTable) -> None:
        self.rows_read = 0
        self.reader = reader
        self.table = table
        self._link = table.link
        self._plan = ScanPlan()
        self._naming = Naming(b"")
        self._parts: list[HashedColumn] = []
        self._is_sample = True
        self._is_waiting = False
        self._query = ""
        self._is_first = True
        self._totals = (0, 0)
        self._cells = bytearray()
        self._fetched: list[pa.RecordBatch] = []
        self._hashes: list[tuple[Hashes, Hashes]] = []
        self._asked = np.zeros(0, np.uint64)

    def hashable(self) -> dict[str, ServerColumn]:
        """Return its columns by the names that plans have, unless the server is too old to hash."""
        if self._link.version < _OLDEST_VERSION:
            raise MustReadError("a server before PostgreSQL 14 cannot hash them")
        header = [field.name for field in self.table.fields]
        found = Request(self._plan.keys).columns(self.table.name, header)
        return {self._plan.label or name: self.table.columns[place] for name, place in found}

    def scanning(self, plan: ScanPlan, naming: Naming, *, is_sample: bool) -> Iterator[Task]:
        """Start the sums. The types of the columns are all the sample that there is."""
        self._plan = plan
        self._naming = naming
        self._is_sample = is_sample
        if not is_sample:
            hashable = self.hashable()
            described = [hashable[name] for name in plan.columns]
            self._parts = list(map(HashedColumn, described, plan.rules, naming.fields))
            self.summing(naming.lines)
        return self.reader.scanning(plan, naming, is_sample=True)

    def scanned(self) -> Scan:
        """Return what that found."""
        scan = self.reader.scanned()._replace(
            has_all_columns=True, notes=tuple((note.kind, note) for note in self.table.notes)
        )
        if self._is_sample:
            return scan
        self._wait_for_sums()
        count, check = self._totals
        scan = scan._replace(rows=count, check=check, repeats=self._repeats())
        return self._surveyed(scan) if self._naming.is_surveyed else scan

    def _repeats(self) -> tuple[int, int]:
        keys = [part for part in self._parts if part.rule.is_key]
        exact = [part for part in keys if not part.rule.trims and not part.rule.ignores_case]
        if not keys or self.table.is_unique([part.column.field.name for part in exact]):
            return 0, 0
        ((repeated, count),) = self._link.run(postgres_sql.repeats(self._parts, self.table.source))
        return int(repeated), int(count)

    def _surveyed(self, scan: Scan) -> Scan:
        """Return a scan with the facts and the leniencies that reading every cell would show."""
        (row,) = self._link.run(postgres_sql.survey(self._parts, self.table.source))
        # The last cell is the count of rows.
        found = row[:-1]
        known = dict(scan.columns)
        uses = []
        for place, (name, text) in enumerate(zip(self._plan.columns, found, strict=True)):
            empties, words, longest, nans = map(int, text.split())
            facts = Facts(profiles.NAN if nans else 0, string_words=words, longest=longest)
            known[name] = known[name]._replace(facts=known[name].facts.joined(facts))
            if empties and self._plan.rules[place].merges_empty:
                # The server has no trace. One that matches none makes sure that the rule is named.
                uses.append(Use(place, _EMPTY, empties, secrets.randbits(64), '""'))
        return scan._replace(columns=tuple(known.items()), uses=tuple(uses))

    def summing(self, lines: int) -> None:
        """Start a table of so many lines, unless that is the one at hand."""
        self._is_first = lines == self._naming.lines
        query = postgres_sql.sums(
            self._parts, self.table.source, self._naming.key, lines, is_first=self._is_first
        )
        if query == self._query:
            return
        if self._query:
            self._link.run(f"close {_CURSOR}")
        self._query = query
        self._cells = bytearray()
        self._link.run(f"declare {_CURSOR} no scroll cursor for {query}")
        # Of the first table, only the totals and one step of lines are sure to be needed.
        count = "2" if self._is_first else "all"
        self._link.send(f"fetch {count} {_CURSOR}", is_binary=True)
        self._is_waiting = True

    def _wait_for_sums(self) -> None:
        if self._is_waiting:
            self._is_waiting = False
            totals, *cells = (bytes(row[0] or b"") for row in self._link.received())
            count, check = map(int, totals.split() or (0, 0))
            self._totals = (count, check % 2**64)
            self._cells += b"".join(cells)

    def sums(self, lines: int) -> reconcile.Sums:
        """Return the table of `summing`. The first may be cut to a whole number of steps."""
        self._wait_for_sums()
        if not self._is_first:
            return reconcile.Sums.from_bytes(bytes(self._cells), 8, False)
        line_bytes = 3 * (8 + postgres_sql.FIRST_COUNT_BYTES)
        missing = (lines - len(self._cells) // line_bytes) // LINES_A_STEP
        if missing > 0:
            self._link.send(f"fetch {missing} {_CURSOR}", is_binary=True)
            self._cells += b"".join(row[0] or b"" for row in self._link.received())
        cells = bytes(self._cells[: lines * line_bytes])
        return reconcile.Sums.from_bytes(cells, postgres_sql.FIRST_COUNT_BYTES, True)

    def may_guess(self, count: int) -> bool:
        """Whether `guess` is worth trying for so many rows."""
        return count >= _LEAST_GUESSED and all(part.is_hashed_whole for part in self._parts)

    def guess(self, names: Hashes, other_plan: ScanPlan, others: list[Placed]) -> Hashes:
        """Make what rows it can out of the other side's, and return the names that are left."""
        self.fetching(names[:_EXAMPLES], None)
        examples = self._plan.placed(self.fetched())
        copy, (guessed, checks) = _native.guess_rows(
            (self._naming.recorder(other_plan), others),
            (self._naming.recorder(self._plan), examples),
            names[_EXAMPLES:],
        )
        wanted = [part.column for part in self._parts]
        for data, places in rows.batches_of(self.table.name, copy, len(guessed), wanted):
            self._keep(data, guessed[places], checks[places])
        return np.setdiff1d(names[_EXAMPLES:], guessed)

    def fetching(self, hashes: Hashes, most: int | None) -> Iterator[Task]:
        """Ask for one row of each name."""
        self._asked = np.sort(hashes)
        if len(hashes):
            names = self._asked.tolist()
            query = postgres_sql.rows(self._parts, self.table.source, self._naming.key, names)
            self._link.start_copy(query)
        return iter(())

    def fetched(self) -> list[pa.RecordBatch]:
        """Return all the rows that were fetched or guessed."""
        wanted = [part.column for part in self._parts]
        names = self._asked
        self._asked = names[:0]
        copies = self._link.copied() if len(names) else ()
        for copy, count in copies:
            for data, places in rows.batches_of(self.table.name, copy, count, [*wanted, _CHECK]):
                checks = arrays.numbers(data.column(len(wanted)), np.uint64)
                self._keep(data.select(range(len(wanted))), names[places], checks)
            names = names[count:]
        if not self._fetched:
            # An empty batch shows the types.
            self._keep(typed.empty(pa.schema(own.field for own in wanted)), names[:0], names[:0])
        return self._fetched

    def _keep(self, data: pa.RecordBatch, names: Hashes, checks: Hashes) -> None:
        self._fetched.append(batches.renamed(data, self._plan.columns))
        self._hashes.append((names, checks))

    def hashes(self) -> tuple[Hashes, Hashes]:
        """Return the names and the checks of those rows."""
        names, checks = zip(*self._hashes, strict=True)
        return np.concatenate(names), np.concatenate(checks)

    def stop(self) -> None:
        """It never keeps another thread waiting."""
