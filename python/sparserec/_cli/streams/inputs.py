"""The arguments of a command: saved sketches, and tables that can be read in passes."""

import contextlib
import dataclasses
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from sparserec import _core, _extras
from sparserec._cli.console import terminal
from sparserec._cli.files import source
from sparserec._cli.files.columns import parts
from sparserec._cli.files.columns.request import Log, Request
from sparserec._cli.files.reading import Reading, quoted
from sparserec._cli.files.source import Source

if TYPE_CHECKING:
    from sparserec._cli.files.columns.batches import Batch
    from sparserec._cli.files.columns.exports import Speller

_T = TypeVar("_T")
_LARGE_BLOCK = 16 << 20


def start_arrow() -> None:
    """Make sure that pyarrow is there, and prepare the process for reading large files."""
    _extras.need("pyarrow", "arrow").set_cpu_count(_core.thread_count())
    # Once glibc has freed a block this large, it stops handing smaller ones back to the system,
    # where each batch would fault them in again. No page of it is touched.
    np.empty(_LARGE_BLOCK, np.uint8)


class Rows(NamedTuple):
    """A batch, whether it is added (1) or taken away (-1), and the log of its file."""

    batch: "Batch"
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
    """

    kinds: tuple[str, ...]
    gather: int = 0
    is_tallied: bool = False
    keeps_text: bool = False


class _Argument(NamedTuple):
    name: str
    sign: int
    parts: list[parts.Part]


class _RespeltError(Exception):
    """Keys that were handed over turn out to have another spelling."""


class Inputs(contextlib.ExitStack):
    """Several arguments that are added up, or two of which the first is taken from the second."""

    def __init__(
        self, paths: Sequence[str], request: Request, reading: Reading, *, is_difference: bool
    ) -> None:
        super().__init__()
        if paths.count("-") > 1:
            raise ValueError("standard input can be read only once")
        self.request, self._reading = request, reading
        self._pipes: dict[str, Source] = {}
        self._spellers: list[Speller | None] = []
        self._has_read, self._is_drained, self._said = False, False, set[str]()
        self._saved: list[tuple[str, int]] = []
        self._tables: list[_Argument] = []
        for place, path in enumerate(paths):
            sign, tables = -1 if is_difference and place == 0 else 1, []
            for part in parts.of(path):
                if part.path == "-" or not Path(part.path).is_file():
                    self._pipes[part.path] = self.enter_context(source.opened(part.path))
                with self._opened(part.path) as file:
                    if file.is_stored:
                        self._saved.append((part.path, sign))
                    else:
                        tables.append(part)
                    name = file.name if part.path == path else path
            self._tables += [_Argument(name, sign, tables)] * bool(tables)
        # A pipe comes last, when the files have shown how keys are spelled.
        self._tables.sort(key=lambda argument: argument.parts[0].path in self._pipes)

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
        """Whether they are all tables in files."""
        return not (self._pipes or self._saved)

    def saved(self) -> Iterator[tuple[Any, str, int]]:
        """Yield each saved object, with its name and its sign."""
        for path, sign in self._saved:
            with self._opened(path) as file:
                yield file.stored(), file.name, sign

    def read(self, how: Pass, consume: Callable[[Iterator[Rows]], _T]) -> _T:
        """Return what `consume` makes of all the rows. It may be stopped, and called afresh."""
        start_arrow()
        from sparserec._cli.files.columns.exports import Speller

        if not self._spellers:
            self._spellers = [
                None
                if self.request.verbatim
                else Speller.of_every_kind()
                if self.request.typed
                else Speller(is_text=how.keeps_text, is_asked=how.keeps_text)
                for _ in how.kinds
            ]
        while True:
            for speller in filter(None, self._spellers):
                speller.start_again()
            with contextlib.suppress(_RespeltError), contextlib.closing(self._rows(how)) as rows:
                return consume(rows)

    def _opened(self, path: str) -> contextlib.AbstractContextManager[Source]:
        pipe = self._pipes.get(path)
        return contextlib.nullcontext(pipe) if pipe else source.opened(path)

    def _note(self, remark: str) -> None:
        if not self._has_read and remark not in self._said:
            self._said.add(remark)
            terminal.note(remark)

    def _note_spelling(self) -> None:
        spellers = list(filter(None, self._spellers))
        if any(speller.is_stale for speller in spellers):
            self._note(
                "the keys changed their style after a pipe was read, so one value may stand under "
                "two spellings. Settle it with --verbatim or --typed"
            )
        examples = [speller.example for speller in spellers if speller.example]
        if examples and not self.request.typed:
            before, after = map(quoted, examples[0])
            self._note(f"keys such as {before} were read as {after}. If not, give --verbatim")
        elif offers := [speller.offer for speller in spellers if speller.offer]:
            before, after = map(quoted, offers[0])
            self._note(
                f"this kind of saved sketch keeps keys such as {before} as they are written. To "
                f"match the {after} of a typed file, give --typed"
            )

    def _rows(self, how: Pass) -> Generator[Rows, None, None]:
        from sparserec._cli.files.columns import files

        reading, count = dataclasses.replace(self._reading, note=self._note), 0

        def describe() -> str:
            done = "" if share is None else f", {share:.0%}"
            return f"{log.name}: {count:,} rows{done}{', again' * self._has_read}"

        for argument in self._tables:
            log, share = Log(argument.name, self.request, reading), None
            with terminal.progress(describe):
                for path, partitions in argument.parts:
                    self._is_drained |= path in self._pipes
                    with self._opened(path) as outer:
                        for file, inner in files.members(outer):
                            log.name = file.name
                            for batch in self._batches(file, partitions | inner, how, reading, log):
                                count, share = count + batch.rows, file.share_read()
                                yield Rows(batch, argument.sign, log)
                                del batch
            log.close(argument.name)
        self._note_spelling()
        self._has_read = True

    def _batches(
        self, file: Source, partitions: dict[str, str], how: Pass, reading: Reading, log: Log
    ) -> Iterator["Batch"]:
        from sparserec._cli.files.columns import batches, files

        spellers = list(filter(None, self._spellers))
        for speller in spellers:
            speller.start_file()
        converter = batches.Converter(
            how.kinds, self._spellers, self.request, reading, log, how.is_tallied
        )

        def converted() -> Iterator["Batch"]:
            for chunk in files.partitioned(file, partitions, self.request, reading, log):
                batch = converter.batch(chunk)
                if not self._is_drained and any(speller.is_stale for speller in spellers):
                    raise _RespeltError
                yield batch

        found = batches.gathered(converted(), file.name, how.gather) if how.gather else converted()
        # A pipe may block for ever, and nothing could stop the thread that reads it.
        return _ahead(found) if file.size and _core.thread_count() > 1 else found


def _ahead(batches: Iterator["Batch"]) -> Iterator["Batch"]:
    """Read each batch while the one before it is counted."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, batches, None)
        while batch := coming.result():
            coming = reader.submit(next, batches, None)
            yield batch


@dataclasses.dataclass(frozen=True)
class Feeder:
    """Opens arguments as the options say."""

    request: Request
    reading: Reading

    def open(self, paths: Sequence[str], *, is_difference: bool = False) -> Inputs:
        """Return the inputs, as a context manager."""
        return Inputs(paths, self.request, self.reading, is_difference=is_difference)
