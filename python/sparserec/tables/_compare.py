"""`diff`."""

import contextlib
import dataclasses
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Protocol, Unpack, cast

from sparserec import _arguments
from sparserec._io.notes import Notes
from sparserec._io.reading import Reading, ReadingOptions
from sparserec.distributed import _engines
from sparserec.tables import _sources
from sparserec.tables._diff.terms import Terms, tolerances_of
from sparserec.tables._results import Diff
from sparserec.tables._sources import Columns, Source, SourceOptions

if TYPE_CHECKING:
    from sparserec.tables._diff.cluster import ClusterSide
    from sparserec.tables._diff.local import LocalSide
    from sparserec.tables._diff.postgres import ServerSide

    OpenSide = LocalSide | ServerSide | ClusterSide

Tolerance = float | Decimal


class Partitioned(Protocol):
    """A DataFrame of Dask or Spark."""

    @property
    def columns(self) -> Any: ...


def diff(
    first: Source | Partitioned,
    second: Source | Partitioned,
    *,
    by: Columns = (),
    ignore: Columns = (),
    rename: Mapping[str, str] | None = None,
    tolerance: Tolerance | Mapping[str, Tolerance] | Mapping[str | None, Tolerance] | None = None,
    ignore_case: Columns = (),
    trim: Columns = (),
    assume_utc: bool = False,
    key: Columns = (),
    verbatim: bool = False,
    typed: bool = False,
    capacity: int | None = None,
    pull: bool = False,
    threads: int | None = None,
    **options: Unpack[SourceOptions],
) -> Diff:
    r"""Return the rows and columns in which two tables differ, whatever the order of either.

    Values are compared, and not their widths, units or spellings. Null, empty text and NaN are
    three values. Memory follows the difference, and not the tables. So do the bytes from
    PostgreSQL, Dask and Spark, which hash their rows where they lie.

    Args:
        first: A file, a folder or a pattern; a `Database`; or a table of pandas, Polars, Arrow,
            DuckDB, Dask or Spark. The levels of a pandas index are columns if they have names,
            or if both tables have one that is not of integers.
        second: The same.
        by: The columns that pair the rows. Without them, a changed row is removed and added.
        ignore: Columns to leave out. Here and elsewhere, ``"user.id"`` reaches into a struct.
        rename: For some columns of the first, their names in the second.
        tolerance: How much numbers may differ by: in every column that is not in `by`, or in each
            of a mapping. There, ``None`` stands for the other columns, and times count seconds.
        ignore_case: Columns in which letter case does not matter.
        trim: Those in which spaces at the ends of text do not.
        assume_utc: Whether times with no zone are in UTC.
        key: Compare only these columns, and pair no rows.
        verbatim: Whether text is compared only as it is written.
        typed: Whether any text that looks like a number, a time, a boolean or a UUID is one.
        capacity: The most rows that may differ, where a changed row counts twice. The default is
            2,000,000.
        pull: Whether to read every row of a PostgreSQL table. On a fast link that is quicker.
        threads: The default is one for each core.
        **options: Those of ``sparserec diff`` that say how to read, such as ``no_header=True``.

    Raises:
        InputError: A table cannot be read, or lacks a column that an argument names.
        CapacityError: More rows differ than `capacity`.

    Example:
        >>> import pathlib, tempfile
        >>> ours, theirs = (pathlib.Path(tempfile.mkdtemp(), "t.csv") for _ in range(2))
        >>> _ = ours.write_text("id,price\n1,0.50\n2,0.20\n")
        >>> _ = theirs.write_text("id,price\n2,0.25\n1,0.5\n")
        >>> found = sr.tables.diff(ours, theirs, by="id")
        >>> found.same, found.columns, found.after.to_pylist()
        (False, {'id': 0, 'price': 1}, [{'id': 2, 'price': 0.25}])
    """
    if not isinstance(rename or {}, Mapping):
        raise TypeError(f"rename must be a mapping, not {type(rename).__name__}")
    terms = Terms(
        by=_sources.names_of(by, "by"),
        ignore=_sources.names_of(ignore, "ignore"),
        rename=tuple((str(old), str(new)) for old, new in (rename or {}).items()),
        tolerances=tolerances_of(tolerance),
        ignore_case=_sources.names_of(ignore_case, "ignore_case"),
        trim=_sources.names_of(trim, "trim"),
        assume_utc=bool(assume_utc),
        keys=_sources.names_of(key, "key"),
        verbatim=bool(verbatim),
        typed=bool(typed),
        capacity=_arguments.optional(capacity, "capacity", 1),
    )
    both = cast("list[Source]", [first, second])
    _sources.check_pipes(both)
    given: dict[str, Any] = dict(options)
    with _sources.on_threads(threads), contextlib.ExitStack() as stack:
        sources = _sources.resolved(both, given, stack, keeps_pipes=True)
        sides = sides_of(sources, cast("ReadingOptions", given), stack, pull=bool(pull))
        from sparserec.tables._diff import comparing, typed_rows

        return typed_rows.diff_of(comparing.compared(sides[0], sides[1], fitted(terms, sides)))


def sides_of(
    sources: Sequence[Source], options: ReadingOptions, stack: contextlib.ExitStack, *, pull: bool
) -> list["OpenSide"]:
    """Open the `resolved` tables of a comparison. With `pull`, no server hashes its own rows."""
    _sources.start_arrow()
    from sparserec._io.databases.postgres.table import PostgresTable
    from sparserec.tables._diff import cluster, postgres

    sides: list[OpenSide] = []
    for source, name in zip(sources, ("the first table", "the second table"), strict=False):
        if _engines.is_frame(source):
            reader = reader_of(cluster.empty_table(source, name), name, options, stack)
            sides.append(cluster.ClusterSide(reader, source))
            continue
        reader = reader_of(source, name, options, stack)
        for earlier in sides:
            reader.table.keep_step_with(earlier.reader.table)
        if isinstance(reader.table, PostgresTable) and not pull:
            sides.append(postgres.ServerSide(reader, reader.table))
        else:
            sides.append(reader)
    return sides


def reader_of(
    source: Source, name: str, options: ReadingOptions, stack: contextlib.ExitStack
) -> "LocalSide":
    """Open a `resolved` table to read every row. Messages call it `name`, unless it has its own."""
    notes = Notes()
    reading = Reading.of(notes.add, options)
    table = _sources.table_of(source, name, reading, stack)
    from sparserec.tables._diff.local import LocalSide

    return stack.enter_context(LocalSide(table, reading, notes))


def has_sketch(sources: Sequence[Source]) -> bool:
    """Whether the first file of any of these `resolved` sources is a saved sketch."""
    for path in filter(None, map(_sources.path_of, sources)):
        with contextlib.ExitStack() as stack:
            _, file = _sources.files_of(path, stack)[0]
            if stack.enter_context(file.opened()).is_stored:
                return True
    return False


def fitted(terms: Terms, sides: Sequence["OpenSide"]) -> Terms:
    """Return terms that compare keys, if each table has one column and no option names any."""
    if terms.keys or terms.tolerances or any(terms.named.values()):
        return terms
    headers = []
    for side in sides:
        header = side.reader.lone_header(is_verbatim=terms.verbatim)
        if header is None:
            return terms
        headers.append(header)
    return dataclasses.replace(terms, keys=("",), headers=tuple(headers), shows_writing=False)
