"""What every reader gives, and what lets a later pass skip what it does not need."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparserec._io import text
from sparserec._io.arrow import arrays
from sparserec._io.reading import Log


class Batch(NamedTuple):
    """Some rows.

    Attributes:
        data: The wanted columns, under the names that `Request.columns` gives them.
        place: Names a row in a message.
        separator: What separates the file's cells, if it is delimited text.
        has_blank_rows: Whether an empty cell may be a blank line.
    """

    data: pa.RecordBatch
    place: Callable[[int], str]
    separator: str | None = None
    has_blank_rows: bool = False

    def take(self, rows: NDArray[np.intp]) -> "Batch":
        """Return some of the rows."""
        data = taken(self.data, rows)
        return self._replace(data=data, place=lambda row: self.place(int(rows[row])))


def record_batch(
    columns: Sequence[pa.Array], fields: Sequence[pa.Field] | pa.Schema, rows: int
) -> pa.RecordBatch:
    """Return a batch of so many rows, even if it has no columns."""
    if not columns:
        nothing = pa.Array.from_buffers(pa.struct([]), rows, [None], children=[])
        return pa.RecordBatch.from_struct_array(nothing)
    schema = fields if isinstance(fields, pa.Schema) else pa.schema(fields)
    return pa.RecordBatch.from_arrays(list(columns), schema=schema)


def taken(data: pa.RecordBatch, rows: NDArray[np.intp]) -> pa.RecordBatch:
    """Return some rows of a batch, even if it has no columns."""
    if not data.num_columns:
        return record_batch([], [], len(rows))
    return data.take(arrays.of_numbers(rows))


def renamed(data: pa.RecordBatch, names: Sequence[str]) -> pa.RecordBatch:
    """Return a batch with other names for its columns, which keep their forms and hints."""
    if list(names) == data.schema.names:
        return data
    fields = [field.with_name(name) for field, name in zip(data.schema, names, strict=True)]
    return record_batch(data.columns, fields, data.num_rows)


def as_stream(data: pa.RecordBatch) -> bytes:
    """Return a batch as an Arrow stream of its own."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, data.schema) as writer:
        writer.write(data)
    return bytes(sink.getvalue())


def of_stream(stream: bytes) -> pa.RecordBatch:
    """Return the batch that `as_stream` was given."""
    return pa.ipc.open_stream(stream).read_next_batch()


def as_utf8(cells: pa.Array, place: Callable[[int], str], log: Log) -> pa.Array:
    """Return cells as UTF-8. Other bytes are read as Windows-1252 if they look Western."""
    try:
        cells.cast(pa.string())
    except pa.ArrowInvalid:

        def mended(cell: bytes) -> str:
            def where() -> str:
                return place(cells.to_pylist().index(cell))

            return text.decoded(text.undecoded(cell), where, log.name, log.note)

        return arrays.each(cells, mended).view(pa.binary())
    return cells


class Cursor:
    """Lets a later pass over a table skip the files and the blocks that have no wanted row.

    Attributes:
        row: The number of the next row.
        wanted: The rows that are wanted, in order, or ``None`` for all.
        file: The number of the file that is being read, and that of its member.
        tick: Is called after each piece of work.
    """

    def __init__(self) -> None:
        self.row = 0
        self.wanted: NDArray[np.intp] | None = None
        self.file = (0, 0)
        self.tick: Callable[[], None] = lambda: None
        self._sizes: dict[tuple[tuple[int, int], int], tuple[int, ...]] = {}

    def remember(self, block: int, rows: int, *more: int) -> None:
        """Keep the number of rows in a block of this file, and what else it takes to skip it."""
        self._sizes[self.file, block] = (rows, *more)

    def skip(self, block: int) -> tuple[int, ...] | None:
        """Pass a known block if no row of it is wanted, and return what `remember` was told."""
        known = self._sizes.get((self.file, block))
        return known if known and self.passes(known[0]) else None

    def passes(self, count: int) -> bool:
        """Move past the next `count` rows if none of them is wanted, and say so."""
        if self.wanted is None or len(self.among(count)):
            return False
        self.row += count
        self.tick()
        return True

    def among(self, count: int) -> NDArray[np.intp]:
        """Return which of the next `count` rows are wanted."""
        if self.wanted is None:
            return np.arange(count)
        start, end = self.wanted.searchsorted([self.row, self.row + count])
        return self.wanted[start:end] - self.row

    @property
    def is_done(self) -> bool:
        """Whether no later row is wanted."""
        return self.wanted is not None and not (self.wanted[-1:] >= self.row).any()
