"""The sources of one call: saved sketches, and tables that can be read in passes."""

import contextlib
import dataclasses
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from sparserec import _core
from sparserec._io.notes import Note, fault
from sparserec._io.passes import File
from sparserec._io.reading import Log, Reading
from sparserec._io.request import Request
from sparserec.tables import _progress, _sources
from sparserec.tables._counts.origins import Origin
from sparserec.tables._counts.recipes import Rounding, Selection
from sparserec.tables._sources import Source

if TYPE_CHECKING:
    from sparserec._io.arrow.table import SourceTable
    from sparserec.tables._counts.batches import Keyed
    from sparserec.tables._counts.speller import Speller
    from sparserec.tables._counts.times import Times

_T = TypeVar("_T")


class Rows(NamedTuple):
    """A batch, whether it is added (1) or taken away (-1), and the log of its table."""

    batch: "Keyed"
    sign: int
    log: Log


@dataclasses.dataclass(frozen=True)
class Pass:
    """How the tables are read.

    Attributes:
        kinds: The kind of each column of the keys.
        gather: The bytes of keys to join into one batch, if any.
        is_tallied: Whether Arrow compares the keys, so that an address must be in its usual form.
        keeps_text: Whether text stays as it is written, unless another table has it typed.
        is_part: Whether the rows are to be combined with a saved sketch, now or later.
    """

    kinds: tuple[str, ...]
    gather: int = 0
    is_tallied: bool = False
    keeps_text: bool = False
    is_part: bool = False


class _StaleError(Exception):
    """Keys that were handed over turn out to have another spelling."""


class Inputs(contextlib.ExitStack):
    """Several sources that are added up, or two of which the first is taken from the second.

    Attributes:
        times: What the values have shown, if they were read as numbers that may be times.
        rounding: What the weights lost when they were rounded, in the last pass.
        saved_origin: How the rows of the saved sketches were read, once those are added up.
    """

    def __init__(
        self,
        sources: Sequence[Source],
        selection: Selection,
        reading: Reading,
        *,
        is_difference: bool = False,
    ) -> None:
        super().__init__()
        selection.check(reading)
        self.selection = selection
        self.reading = reading
        self.times: Times | None = None
        self.rounding = Rounding()
        self.saved_origin = Origin()
        self._spellers: list[Speller] = []
        self._has_read = False
        self._is_drained = False
        self._saved: list[tuple[File, int]] = []
        self._tables: list[tuple[SourceTable, int]] = []
        with contextlib.ExitStack() as stack:
            stack.push(self)
            for place, source in enumerate(sources):
                name = "the table" if len(sources) == 1 else f"table {place + 1}"
                sign = -1 if is_difference and place == 0 else 1
                self._open(source, name, sign)
            stack.pop_all()
        # A pipe comes last, when the files have shown how keys are spelled.
        self._tables.sort(key=lambda pair: pair[0].is_pipe)

    def _open(self, source: Source, name: str, sign: int) -> None:
        if (path := _sources.path_of(source)) is None:
            table = _sources.table_of(source, name, self.reading, self)
            if self._tables:
                earlier, _ = self._tables[-1]
                table.keep_step_with(earlier)
            self._tables.append((table, sign))
            return
        tables = []
        for part, file in _sources.files_of(path, self):
            with file.opened() as opened:
                if opened.is_stored:
                    self._saved.append((file, sign))
                else:
                    tables.append((part, file))
        if tables:
            self._tables.append((_sources.table_of_files(path, tables, self.reading), sign))

    @property
    def has_saved(self) -> bool:
        """Whether there is a saved sketch among them."""
        return bool(self._saved)

    @property
    def has_tables(self) -> bool:
        """Whether there is anything else among them."""
        return bool(self._tables)

    @property
    def can_reread(self) -> bool:
        """Whether they are all tables that are not pipes."""
        return not (self._saved or any(table.is_pipe for table, _ in self._tables))

    @property
    def origin(self) -> Origin:
        """How all the rows were read: those of the saved sketches, and those of the last pass."""
        if not self._spellers:
            return self.saved_origin
        own = Origin(
            tuple(speller.marks() for speller in self._spellers),
            frozenset([self.selection.weight_scale or 1]),
            is_rounded=self.rounding.rows > 0,
        )
        return self.saved_origin | own

    @property
    def is_one_sketch(self) -> bool:
        """Whether there is a saved sketch and nothing else."""
        return len(self._saved) == 1 and not self._tables

    def saved(self) -> Iterator[tuple[Any, bytes, str, int]]:
        """Yield each saved object, with its record, its name and its sign."""
        for file, sign in self._saved:
            with file.opened() as opened:
                yield *opened.stored(), file.name, sign

    def read(self, how: Pass, consume: Callable[[Iterator[Rows]], _T]) -> _T:
        """Return what `consume` makes of all the rows. It may be stopped, and called afresh."""
        from sparserec.tables._counts.times import Times

        self._spellers = self._spellers or [self._speller(how, kind) for kind in how.kinds]
        times = self.times or Times()
        self.times = times
        while True:
            for speller in self._spellers:
                speller.start_again()
            times.start_again()
            self.rounding = Rounding()
            with (
                contextlib.suppress(_StaleError),
                contextlib.closing(self._rows(how, times)) as rows,
            ):
                return consume(rows)

    def _speller(self, how: Pass, kind: str) -> "Speller":
        from sparserec.tables._counts.speller import Speller

        if kind != "str":
            return Speller()
        if self.selection.verbatim:
            return Speller(is_text=True, is_verbatim=True, is_watched=how.is_part)
        if self.selection.typed:
            return dataclasses.replace(Speller.of_every_kind(), is_watched=how.is_part)
        return Speller(is_text=how.keeps_text, is_asked=how.keeps_text, is_watched=how.is_part)

    def _rows(self, how: Pass, times: "Times") -> Generator[Rows, None, None]:
        from sparserec.tables._counts import batches

        progress = _progress.current()
        for table, sign in self._tables:
            log = Log(table.name, self.reading.quiet() if self._has_read else self.reading)
            self._is_drained |= table.is_pipe
            progress.start(table.name)
            found = self._converted(table, how, log, times)
            if how.gather:
                found = batches.gathered(found, table.name, how.gather)
            # A pipe may block for ever, and nothing could stop the thread that reads it.
            if not table.is_pipe and _core.thread_count() > 1:
                found = _ahead(found, table)
            for batch in found:
                progress.rows += batch.rows
                progress.share = table.share
                yield Rows(batch, sign, log)
                del batch
            log.close(table.name)
        if not self._has_read:
            self._note_spelling()
            self.rounding.report(self.selection, self.reading.note)
        self._has_read = True

    def _converted(
        self, table: "SourceTable", how: Pass, log: Log, times: "Times"
    ) -> Iterator["Keyed"]:
        from sparserec.tables._counts.batches import Converter

        spellers = self._spellers
        file = None
        for batch in table.batches(Request(self.selection.names), log):
            if file != table.cursor.file:
                file = table.cursor.file
                for speller in spellers:
                    speller.start_file()
                converter = Converter(
                    how.kinds,
                    self._spellers,
                    self.selection,
                    log,
                    times,
                    self.rounding,
                    how.is_tallied,
                )
            if not batch.data.num_rows:
                continue
            keyed = converter.keyed(batch)
            if times.is_stale and self._is_drained:
                raise fault(
                    log.name, "bad value", "a late time has nanoseconds: read it from a file"
                )
            if not self._is_drained and (times.is_stale or any(own.is_stale for own in spellers)):
                raise _StaleError
            yield keyed

    def _note_spelling(self) -> None:
        note = self.reading.note
        spellers = self._spellers
        if any(speller.is_stale for speller in spellers):
            remark = (
                "the keys changed their style after a pipe was read, so one value may stand under "
                "two spellings. Settle it with `verbatim=True` or `typed=True`"
            )
            note(Note("mixed styles", remark))
        examples = [speller.example for speller in spellers if speller.example]
        if examples and not self.selection.typed:
            before, after = examples[0]
            remark = (
                "keys such as {before:quoted} were read as {after:quoted}. "
                "If not, give `verbatim=True`"
            )
            note(Note("respelled", remark, before=before, after=after))
        elif offers := [speller.offer for speller in spellers if speller.offer]:
            before, after = offers[0]
            remark = (
                "this kind of saved sketch keeps keys such as {before:quoted} as they are written. "
                "To match the {after:quoted} of a typed file, give `typed=True`"
            )
            note(Note("as written", remark, before=before, after=after))


def _ahead(batches: Iterator["Keyed"], table: "SourceTable") -> Iterator["Keyed"]:
    """Read each batch while the one before it is counted."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, batches, None)
        try:
            while batch := coming.result():
                coming = reader.submit(next, batches, None)
                yield batch
        except KeyboardInterrupt:
            table.stop()
            raise
