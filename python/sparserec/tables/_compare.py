"""`diff`."""

import contextlib
import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Unpack

from sparserec import _arguments
from sparserec._io.notes import Notes
from sparserec._io.reading import Reading, ReadingOptions
from sparserec.tables import _sources
from sparserec.tables._diff.terms import Terms, tolerances_of
from sparserec.tables._results import Diff
from sparserec.tables._sources import Columns, Source

if TYPE_CHECKING:
    from sparserec.tables._diff.local import LocalSide

Tolerance = float | Decimal


def diff(
    first: Source,
    second: Source,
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
    threads: int | None = None,
    **options: Unpack[ReadingOptions],
) -> Diff:
    r"""Return the rows and columns in which two tables differ, whatever the order of either.

    Values are compared, and not their widths, units or spellings. Null, empty text and NaN are
    three values. Memory follows the difference, and not the tables.

    Args:
        first: A file, a folder or a pattern, or a table of pandas, Polars, Arrow or DuckDB. The
            levels of a pandas index are columns if they have names.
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
        capacity: The most rows that may differ. The default is 2,000,000.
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
    _sources.check_pipes([first, second])
    with _sources.on_threads(threads), contextlib.ExitStack() as stack:
        here = stack.enter_context(side_of(first, "the first table", options))
        there = stack.enter_context(side_of(second, "the second table", options))
        from sparserec.tables._diff import comparing, typed_rows

        return typed_rows.diff_of(comparing.compared(here, there, fitted(terms, [here, there])))


@contextlib.contextmanager
def side_of(source: Source, name: str, options: ReadingOptions) -> Iterator["LocalSide"]:
    """Open one table of a comparison. Messages call it `name`, unless it has a path."""
    notes = Notes()
    reading = Reading.of(notes.add, options)
    with contextlib.ExitStack() as stack:
        table = _sources.table_of(source, name, reading, stack)
        from sparserec.tables._diff.local import LocalSide

        yield stack.enter_context(LocalSide(table, reading, notes))


def has_sketch(paths: Sequence[str]) -> bool:
    """Whether the first file of any of these `kept` paths is a saved sketch."""
    for path in paths:
        with contextlib.ExitStack() as stack:
            _, file = _sources.files_of(path, stack)[0]
            if stack.enter_context(file.opened()).is_stored:
                return True
    return False


def fitted(terms: Terms, sides: Sequence["LocalSide"]) -> Terms:
    """Return terms that compare keys, if each table has one column and no option names any."""
    if terms.keys or terms.tolerances or any(terms.named.values()):
        return terms
    headers = []
    for side in sides:
        header = side.lone_header(is_verbatim=terms.verbatim)
        if header is None:
            return terms
        headers.append(header)
    return dataclasses.replace(terms, keys=("",), headers=tuple(headers), shows_writing=False)
