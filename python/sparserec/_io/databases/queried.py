"""What the tables of all databases share."""

import contextlib
import tempfile
from collections.abc import Iterator, Sequence

import pyarrow as pa

from sparserec._io import request
from sparserec._io.arrow import typed
from sparserec._io.arrow.batches import Batch
from sparserec._io.arrow.table import SourceTable
from sparserec._io.notes import Note, fault
from sparserec._io.reading import Log
from sparserec._io.request import Request


class Queried(SourceTable):
    """The result of a query. A database may give its rows in any order, so they are copied.

    Attributes:
        fields: Its columns. Their types are final only in `_schema`.
        notes: What a user should know of how it is read.
    """

    def __init__(self, name: str, fields: Sequence[pa.Field], stack: contextlib.ExitStack) -> None:
        super().__init__(name)
        self.declares_types = True
        self.fields = list(fields)
        self.notes: list[Note] = []
        self._file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._copied: list[int] | None = None
        # Where each batch of the copy starts, and its number of rows.
        self._blocks: list[tuple[int, int]] = []

    def _schema(self, places: list[int]) -> pa.Schema:
        """Return the types of some columns."""
        return pa.schema([self.fields[place] for place in places])

    def _read(self, places: list[int]) -> Iterator[pa.RecordBatch]:
        """Yield every row of some columns."""
        raise NotImplementedError

    def _batches(self, request: Request, log: Log) -> Iterator[Batch]:
        for note in self.notes:
            log.note(note)
        wanted = typed.wanted(self.name, self.fields, request)
        places = sorted({path[0] for _, path in wanted})

        def picked(data: pa.RecordBatch, held: list[int]) -> pa.RecordBatch:
            where = {place: at for at, place in enumerate(held)}
            moved = [typed.Wanted(name, (where[top], *inner)) for name, (top, *inner) in wanted]
            return typed.Picker(data.schema, moved)(data)

        yield from typed.numbered(self.name, [picked(typed.empty(self._schema(places)), places)])
        held = self._copy(places)
        before = 0
        for start, rows in self._blocks:
            if not self.cursor.passes(rows):
                self._file.seek(start)
                data = pa.ipc.open_stream(self._file).read_next_batch()
                yield from typed.numbered(self.name, [picked(data, held)], before)
            before += rows

    def _copy(self, places: list[int]) -> list[int]:
        """Make sure that the copy has these columns, and return all that it has."""
        if self._copied is not None and set(places) <= set(self._copied):
            return self._copied
        self._copied = None
        self._blocks = []
        self._file.seek(0)
        # Rows are counted even where no column is wanted.
        places = places or list(range(len(self.fields)))[:1]
        for data in self._read(places):
            self._blocks.append((self._file.tell(), data.num_rows))
            # Each batch has a stream of its own, since a later one may need another type.
            with pa.ipc.new_stream(self._file, data.schema) as writer:
                writer.write(data)
            self.cursor.tick()
        self._copied = places
        return places


def chosen_table(where: str, names: Sequence[str], wanted: str | None) -> int:
    """Return the place of the table of this name, or else of the only one."""
    if not names:
        raise fault(where, "no table", "it has no tables")
    if wanted is None and len(names) > 1:
        cause = "say which table to read with `table`. It has {tables:names}"
        raise fault(where, "many tables", cause, tables=list(names))
    found = [0] if wanted is None else request.matches(names, wanted)
    if len(found) != 1:
        cause = "it has no table {name:quoted}, only {tables:names}"
        raise fault(where, "no table", cause, name=wanted, tables=list(names))
    return found[0]


def quoted_name(name: str) -> str:
    """Return a name as SQL takes it for nothing but a name."""
    return '"{}"'.format(name.replace('"', '""'))


def statement(query: str) -> str:
    """Return a query that can stand inside another, even if it ends in a comment."""
    return query.strip().rstrip("; \t\r\n") + "\n"
