"""What every function here does first: it checks its options, and opens its sources."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from sparserec import _arguments, _core, _extras
from sparserec._io import parts, source
from sparserec._io.notes import fault
from sparserec._io.parts import Part
from sparserec._io.passes import File
from sparserec._io.reading import Reading

if TYPE_CHECKING:
    from sparserec._io.arrow.table import Table

_LARGE_BLOCK = 16 << 20


class Frame(Protocol):
    """A table of pandas, Polars, Arrow or DuckDB."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Source = str | os.PathLike[str] | Frame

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


class _Kept(str):
    """A path whose files have been listed, and copied if they are pipes."""

    files: list[tuple[Part, File]]


def kept(path: str, stack: contextlib.ExitStack) -> str:
    """Return a path that can be opened any number of times, even if it is a pipe."""
    if isinstance(path, _Kept):
        return path
    own = _Kept(path)
    own.files = files_of(path, stack)
    for _, file in own.files:
        file.keep()
    return own


def files_of(path: str, stack: contextlib.ExitStack) -> list[tuple[Part, File]]:
    """Return the files of a path, a folder or a pattern."""
    if isinstance(path, _Kept):
        return path.files
    return [(part, File(part.path, stack)) for part in parts.of(path)]


def table_of_files(path: str, found: list[tuple[Part, File]], reading: Reading) -> "Table":
    """Return the table in some of the files of a path."""
    start_arrow()
    from sparserec._io.arrow.table import Files

    return Files(source.STANDARD_INPUT if path == "-" else str(path), found, reading)


def table_of_frame(frame: Any, name: str, stack: contextlib.ExitStack) -> "Table":
    """Return a table in memory, which messages call `name`."""
    start_arrow()
    from sparserec._io.arrow.table import Frame

    return Frame(frame, name, stack)


def table_of(given: Source, name: str, reading: Reading, stack: contextlib.ExitStack) -> "Table":
    """Return any source as a table that can be read again. A pipe is copied."""
    if (path := path_of(given)) is None:
        return table_of_frame(given, name, stack)
    return table_of_files(path, files_of(kept(path, stack), stack), reading)
