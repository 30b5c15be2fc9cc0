"""A table that can be read in passes: the files of one argument, or a frame."""

import contextlib
import dataclasses
import itertools
from collections.abc import Generator, Iterator
from typing import Any

import pyarrow as pa

from sparserec._io import text
from sparserec._io.arrow import arrays, batches, csv, files, forms, frames, typed
from sparserec._io.arrow.batches import Batch, Cursor
from sparserec._io.notes import fault
from sparserec._io.parts import Part
from sparserec._io.passes import File
from sparserec._io.reading import Log, Reading
from sparserec._io.request import Request, matches, paired
from sparserec._io.source import Source

# Under this number, a cursor knows the rows of a whole file.
_WHOLE_FILE = -1

_SMALL_FILE = 64 << 10


class SourceTable:
    """Rows that can be read in passes, unless they come from a pipe.

    Attributes:
        name: What messages call it.
        cursor: Says how far a pass is, and which rows it wants.
        share: How much of the file that is being read is done, if that is known.
        is_pipe: Whether it can be read only once.
        has_one_schema: Whether its first batch is sure to show all its columns.
        declares_types: Whether a batch with no rows shows all that a sample would.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.cursor = Cursor()
        self.share: float | None = None
        self.is_pipe = False
        self.has_one_schema = True
        self.declares_types = False

    def batches(self, request: Request, log: Log) -> Generator[Batch, None, None]:
        """Yield the wanted columns of the wanted rows. The caller closes the log."""
        cursor = self.cursor
        cursor.row = 0
        with contextlib.closing(self._batches(request, log)) as every:
            for batch in every:
                count = batch.data.num_rows
                if cursor.wanted is None:
                    yield batch
                elif len(rows := cursor.among(count)):
                    yield batch.take(rows)
                cursor.row += count
                cursor.tick()
                if cursor.is_done:
                    return

    def has_plain_lines(self) -> bool:
        """Whether it is lines of text with no header, unless columns are asked for."""
        return False

    def keep_step_with(self, other: "SourceTable") -> None:
        """Learn of an earlier table of the same call, before either is read."""

    def stop(self) -> None:
        """End any long wait that another thread has in a pass. The table is then of no more use."""

    def _batches(self, request: Request, log: Log) -> Any:
        raise NotImplementedError


class FrameTable(SourceTable):
    """A table in memory.

    Attributes:
        schema: Its columns.
    """

    def __init__(self, frame: Any, name: str, stack: contextlib.ExitStack) -> None:
        super().__init__(name)
        self.schema, self._data = frames.opened(frame, name, stack)

    def _batches(self, request: Request, log: Log) -> Iterator[Batch]:
        # An index with no name is only for a comparison of whole rows.
        places = [
            place
            for place, own in enumerate(self.schema)
            if not request.names or forms.INDEX not in forms.hints_of(own)
        ]
        found = typed.wanted(self.name, list(map(self.schema.field, places)), request)
        wanted = [typed.Wanted(name, (places[top], *inner)) for name, (top, *inner) in found]
        pick = typed.Picker(self.schema, wanted)
        before = 0
        for data in typed.sliced(self._data(), self.schema, typed.rows_at_once(len(wanted))):
            if not self.cursor.passes(data.num_rows):
                yield from typed.numbered(self.name, [pick(data)], before)
            before += data.num_rows


class Files(SourceTable):
    """The files of one argument."""

    def __init__(self, name: str, found: list[tuple[Part, File]], reading: Reading) -> None:
        super().__init__(name)
        self.is_pipe = any(file.is_pipe for _, file in found)
        self.has_one_schema = len(found) == 1
        self._found = found
        self._reading = reading
        self._delimited = csv.DelimitedReader(None if self.is_pipe else self._all_text)

    def has_plain_lines(self) -> bool:
        """Whether its first file is lines of text with no header, and its folders add nothing."""
        part, file = self._found[0]
        with file.opened() as outer, contextlib.closing(files.members(outer)) as members:
            source, inner = next(members)
            return not (part.partitions or inner) and files.is_plain_lines(source, self._reading)

    def _batches(self, request: Request, log: Log) -> Iterator[Batch]:
        number = 0
        while number < len(self._found):
            small = self._small_files(number, request, log)
            joined = self._delimited.together(small, request, log) if small else None
            end = number + max(len(small), 1)
            if joined is None:
                for own in range(number, end):
                    yield from self._alone(own, request, log)
            else:
                batch, counts = joined
                part, _ = self._found[number]
                yield self._with_folders(batch, part, {}, request)
                for own, count in enumerate(counts, number):
                    self.cursor.file = (own, 0)
                    self.cursor.remember(_WHOLE_FILE, count)
            number = end

    def _small_files(self, first: int, request: Request, log: Log) -> list[tuple[str, bytes]]:
        """Return the name and rows of each next file that is small and has the last one's header.

        Opening a file as a table takes longer than reading a thousand rows. Keys are not read so,
        since each file has its own style of them.
        """
        is_plain = self.cursor.wanted is None and not (request.names or log.reading.encoding)
        header = self._delimited.header(request, log) if is_plain else b""
        if not header:
            return []
        first_part, _ = self._found[first]
        found: list[tuple[str, bytes]] = []
        size = 0
        for part, file in itertools.islice(self._found, first, None):
            if size > files.BLOCK_BYTES or part.partitions != first_part.partitions:
                break
            data = file.whole(_SMALL_FILE)
            if data is None or not data.startswith(header):
                break
            lines = data[len(header) :]
            found.append((file.name, lines if data.endswith(b"\n") else lines + b"\n"))
            size += len(lines)
        return found

    def _alone(self, number: int, request: Request, log: Log) -> Iterator[Batch]:
        part, file = self._found[number]
        cursor = self.cursor
        cursor.file = (number, 0)
        if cursor.skip(_WHOLE_FILE):
            return
        first = cursor.row
        with file.opened() as outer:
            for place, (source, inner) in enumerate(files.members(outer)):
                cursor.file = (number, place)
                if source.name != outer.name:
                    self.has_one_schema = False
                yield from self._of_file(source, part, inner, request, log)
        cursor.file = (number, 0)
        cursor.remember(_WHOLE_FILE, cursor.row - first)

    def _of_file(
        self, source: Source, part: Part, inner: dict[str, str], request: Request, log: Log
    ) -> Iterator[Batch]:
        if source.is_stored:
            raise fault(source.name, "sketch", "a saved sketch has keys, and not rows")
        log.name = source.name
        given = list(part.ancestors | part.partitions | inner)
        if supplied := {name for name in request.names if matches(given, name)}:
            request = dataclasses.replace(request, supplied=frozenset(supplied))
        for batch in files.read(source, request, log, self.cursor, self._delimited):
            self.share = source.share_read()
            yield self._with_folders(batch, part, inner, request)

    def _with_folders(
        self, batch: Batch, part: Part, inner: dict[str, str], request: Request
    ) -> Batch:
        """Return a batch with the wanted columns that the folders of its file give it."""
        given = part.ancestors | part.partitions | inner
        if request.supplied:
            return batch._replace(data=_with_named(batch.data, given, request.names))
        if given and not request.names:
            ancestors = given.keys() - part.partitions.keys() - inner.keys()
            return batch._replace(data=_with_all(batch.data, given, ancestors))
        return batch

    def _all_text(self) -> Iterator[Iterator[bytes]]:
        """Yield the blocks of each delimited file."""
        for _, file in self._found:
            with file.opened() as outer:
                for source, _ in files.members(outer):
                    if files.binary_form(source, self._reading):
                        continue
                    if not source.head.lstrip().startswith(b'{"'):
                        yield text.blocks(source, self._reading, files.BLOCK_BYTES)


def _with_named(data: pa.RecordBatch, given: dict[str, str], names: tuple[str, ...]) -> Any:
    """Return the wanted columns, with those that a file lacks from its folders."""
    fields = []
    columns = []
    for name in names:
        if name in data.schema.names:
            place = data.schema.names.index(name)
            fields.append(data.schema.field(place))
            columns.append(data.column(place))
        else:
            place = matches(list(given), name)[0]
            value = list(given.values())[place]
            fields.append(forms.field(name, forms.TEXT))
            columns.append(arrays.repeated(value, data.num_rows))
    return batches.record_batch(columns, fields, data.num_rows)


def _with_all(data: pa.RecordBatch, given: dict[str, str], ancestors: set[str]) -> Any:
    """Return a file's columns, and then those of its folders that it does not have itself."""
    fields = list(data.schema)
    columns = list(data.columns)
    for name, place in zip(given, paired(list(given), data.schema.names), strict=True):
        if place is None:
            fields.append(
                forms.field(name, forms.TEXT, forms.ANCESTOR if name in ancestors else "")
            )
            columns.append(arrays.repeated(given[name], data.num_rows))
    return batches.record_batch(columns, fields, data.num_rows)
