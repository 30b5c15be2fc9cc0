"""What Parquet and Feather share, and Feather itself, which is Arrow's own file."""

import contextlib
import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sparserec import _core
from sparserec._io.arrow import arrays, batches, typed
from sparserec._io.arrow.batches import Batch
from sparserec._io.notes import fault
from sparserec._io.request import Request
from sparserec._io.source import Source

# Up to this many threads, the work on other batches keeps them all busy.
_MOST_THREADS_OUTSIDE = 2


def uses_threads() -> bool:
    """Whether Arrow may use its own threads: all of them, and only where ours leave cores idle."""
    return _core.thread_count() >= max(pa.cpu_count(), _MOST_THREADS_OUTSIDE + 1)


@contextlib.contextmanager
def parsing(source: Source, form: str) -> Iterator[None]:
    """Turn Arrow's errors into ours."""
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        cause = "it is not {form}, or is damaged ({error})"
        raise fault(source.name, "damaged", cause, form=form, error=str(error)) from None


class RangeIndex(NamedTuple):
    """An index of evenly spaced numbers, which pandas keeps only in the metadata of a schema."""

    name: str
    start: int
    step: int

    @classmethod
    def of(cls, schema: pa.Schema, rows: int) -> "RangeIndex | None":
        """Return the index if it has a name. Other programs keep the metadata as they edit rows."""
        with contextlib.suppress(KeyError, TypeError, ValueError):
            (index,) = json.loads((schema.metadata or {})[b"pandas"])["index_columns"]
            numbers = range(index["start"], index["stop"], index["step"])
            name = index["name"]
            if name is not None and str(name) not in schema.names and len(numbers) == rows:
                return cls(str(name), numbers.start, numbers.step)
        return None

    @property
    def field(self) -> pa.Field:
        """That of its column."""
        return pa.field(self.name, pa.int64())

    def added(self, data: pa.RecordBatch, before: int) -> pa.RecordBatch:
        """Return a batch that is `before` rows down in its file, with the index added last."""
        numbers = self.start + self.step * np.arange(before, before + data.num_rows, dtype=np.int64)
        columns = [*data.columns, arrays.of_numbers(numbers)]
        return batches.record_batch(columns, [*data.schema, self.field], data.num_rows)


def feather(source: Source, request: Request) -> Iterator[Batch]:
    """Yield the wanted columns of an Arrow file or stream."""
    with source.seekable() as file, parsing(source, "Feather"):
        is_file = source.head.startswith(b"ARROW1")
        start = file.tell()

        def opened(places: list[int]) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
            file.seek(start)
            options = pa.ipc.IpcReadOptions(included_fields=places, use_threads=uses_threads())
            if not is_file:
                stream = pa.ipc.open_stream(file, options=options)
                return stream.schema, iter(stream)
            whole = pa.ipc.open_file(file, options=options)
            return whole.schema, map(whole.get_batch, range(whole.num_record_batches))

        schema, _ = opened([])
        index = None
        if b'"kind": "range"' in (schema.metadata or {}).get(b"pandas", b""):
            _, data = opened([0])
            index = RangeIndex.of(schema, sum(part.num_rows for part in data))
        wanted = typed.wanted(source.name, [*schema, index.field] if index else schema, request)
        # The index has the place after the file's columns. To ask for no column is to ask for all.
        tops = sorted({path[0] for _, path in wanted} - {len(schema)}) or [0]
        places = {top: place for place, top in enumerate([*tops, len(schema)])}
        own, data = opened(tops)
        moved = [typed.Wanted(name, (places[top], *inner)) for name, (top, *inner) in wanted]
        pick = typed.Picker(own.append(index.field) if index else own, moved)

        def read() -> Iterator[pa.RecordBatch]:
            before = 0
            for part in typed.sliced(map(_checked, data), own, typed.rows_at_once(len(wanted))):
                yield pick(index.added(part, before) if index else part)
                before += part.num_rows

        yield from typed.numbered(source.name, read())


def _checked(data: pa.RecordBatch) -> pa.RecordBatch:
    # Nothing else checks the offsets that the file gives.
    data.validate(full=True)
    return data
