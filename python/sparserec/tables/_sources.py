"""What every function here does first: it checks its options, and opens its sources."""

import contextlib
import itertools
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from sparserec import _arguments, _core, _extras
from sparserec._io import parts, source
from sparserec._io.databases import addresses
from sparserec._io.notes import fault
from sparserec._io.parts import Part
from sparserec._io.passes import File
from sparserec._io.reading import Reading, ReadingOptions
from sparserec.tables import _database
from sparserec.tables._database import Database

if TYPE_CHECKING:
    from sparserec._io.arrow.table import SourceTable

_LARGE_BLOCK = 16 << 20


class Frame(Protocol):
    """A table of pandas, Polars, Arrow or DuckDB."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Source = str | os.PathLike[str] | Frame | Database


class SourceOptions(ReadingOptions, total=False):
    """Those that say how to read files, and what to read of each database that is only an address.

    One text is for every such database. Otherwise each has its own, in the order given.
    """

    table: str | Sequence[str] | None
    query: str | Sequence[str] | None


# A column's header, or its number from 1.
Column = str | int
Columns = Column | Iterable[Column]


def names_of(columns: Columns | None, option: str) -> tuple[str, ...]:
    """Return the columns of an option as text."""
    if columns is None:
        return ()
    every = [columns] if isinstance(columns, str) or not isinstance(columns, Iterable) else columns
    return tuple(
        name if isinstance(name, str) else str(_arguments.integer(name, option, 1))
        for name in every
    )


def path_of(given: object) -> str | None:
    """Return the path that a source is, if it is one."""
    return os.fsdecode(given) if isinstance(given, str | os.PathLike) else None


def check_pipes(sources: Iterable[Source]) -> None:
    """Refuse to read standard input twice."""
    if list(map(path_of, sources)).count("-") > 1:
        raise fault(None, "misfit", "standard input can be read only once")


def check_spelling(*, verbatim: bool, typed: bool) -> None:
    """Refuse two options that contradict each other."""
    if verbatim and typed:
        raise fault(None, "option", "give `verbatim=True` or `typed=True`, and not both")


@contextlib.contextmanager
def on_threads(threads: int | None) -> Iterator[None]:
    """Use so many threads inside the block."""
    if threads is None:
        yield
        return
    before = _core.thread_count()
    _core.set_thread_count(_arguments.integer(threads, "threads", 1))
    try:
        yield
    finally:
        _core.set_thread_count(before)


def start_arrow() -> None:
    """Make sure that pyarrow is there, and prepare the process for reading large files."""
    _extras.need("pyarrow", "arrow")
    # Once glibc has freed a block this large, it stops handing smaller ones back to the system,
    # where each batch would fault them in again. No page of it is touched.
    np.empty(_LARGE_BLOCK, np.uint8)


class _Listed(str):
    """A path whose files have been listed. A pipe among them is opened only once."""

    files: list[tuple[Part, File]]


def _listed(path: str, stack: contextlib.ExitStack) -> _Listed:
    if isinstance(path, _Listed):
        return path
    own = _Listed(path)
    own.files = [(part, File(part.path, stack)) for part in parts.of(path)]
    return own


def files_of(path: str, stack: contextlib.ExitStack) -> list[tuple[Part, File]]:
    """Return the files of a path, a folder or a pattern."""
    return _listed(path, stack).files


def paths_in(sources: Iterable[Source]) -> list[str]:
    """Return the files of some sources. Those that are `resolved` are not listed again."""
    found = []
    for given in sources:
        path = path_of(given.url if isinstance(given, Database) else given)
        if isinstance(path, _Listed):
            found += [file.path for _, file in path.files]
        elif path is not None and not addresses.is_address(path):
            found += parts.paths([path])
    return found


def resolved(
    sources: Iterable[Source],
    options: dict[str, Any],
    stack: contextlib.ExitStack,
    *,
    keeps_pipes: bool = False,
) -> list[Source]:
    """Return sources in which each database is a `Database`, and take its options out of `options`.

    With `keeps_pipes`, a pipe is copied, so that any path can be opened any number of times.
    """
    found = [_resolved(given, stack, keeps_pipes=keeps_pipes) for given in sources]
    chosen: list[dict[str, str]] = []
    for name in [name for name in options if name in ("table", "query")]:
        texts = options.pop(name)
        every = texts if isinstance(texts, list | tuple) else [texts]
        chosen += [{name: text} for text in every if text is not None]
    bare = {
        place: own
        for place, own in enumerate(found)
        if isinstance(own, Database) and own.table is None and own.query is None
    }
    if chosen and not bare:
        raise fault(None, "option", "`table` and `query` are for a database, and none needs them")
    if len(chosen) not in (0, 1, len(bare)):
        cause = "give `table` or `query` once, or once for each of the {count:#database}"
        if len(bare) == 1:
            cause = "there is one database, so give `table` or `query` once"
        raise fault(None, "option", cause, count=len(bare))
    for (place, own), choice in zip(bare.items(), itertools.cycle(chosen), strict=False):
        found[place] = Database(own.url, **choice)
    return found


def _resolved(given: Source, stack: contextlib.ExitStack, *, keeps_pipes: bool) -> Source:
    if (path := path_of(given)) is None:
        return given
    if addresses.is_address(path):
        return Database(path)
    listed = _listed(path, stack)
    if keeps_pipes:
        for _, file in listed.files:
            file.keep()
    if len(listed.files) > 1:
        return listed
    _, file = listed.files[0]
    with file.opened() as opened:
        return Database(listed) if opened.database else listed


def is_empty(given: Source) -> bool:
    """Whether a `resolved` source is one file with no bytes."""
    if not isinstance(given, _Listed) or len(given.files) > 1:
        return False
    _, file = given.files[0]
    with file.opened() as opened:
        return not opened.head


def table_of_files(path: str, found: list[tuple[Part, File]], reading: Reading) -> "SourceTable":
    """Return the table in some of the files of a path."""
    start_arrow()
    from sparserec._io.arrow.table import Files

    return Files(source.STANDARD_INPUT if path == "-" else str(path), found, reading)


def table_of(
    given: Source, name: str, reading: Reading, stack: contextlib.ExitStack
) -> "SourceTable":
    """Return a `resolved` source as a table. Messages call it `name`, unless it has its own."""
    if (path := path_of(given)) is not None:
        return table_of_files(path, files_of(path, stack), reading)
    start_arrow()
    if not isinstance(given, Database):
        from sparserec._io.arrow.table import FrameTable

        return FrameTable(given, name, stack)
    if _database.is_on_server(given):
        return _database.on_server(given, stack)
    (_, file), *others = files_of(os.fsdecode(given.url), stack)
    if others:
        raise fault(
            os.fsdecode(given.url), "not read", "a database is one file, and this is several"
        )
    return _database.in_file(given, file, stack)
