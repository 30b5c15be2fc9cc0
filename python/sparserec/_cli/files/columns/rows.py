"""Finding the header of a table, and reading the rows under it one at a time."""

import collections
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import pyarrow as pa

from sparserec._cli.files import numbers, text
from sparserec._cli.files.columns.request import Chunk, Log, Request, matches
from sparserec._cli.files.delimited import MOST_ROWS_ABOVE, Row
from sparserec._cli.files.reading import InputError, counted, quoted

# With more full rows than this above it, a row that has the wanted word in it is data.
_MOST_FULL_ROWS_ABOVE = 12

_ROWS_AT_ONCE = 1 << 16
_TOTALS = ("total", "totals", "total:", "grand total", "sum")


class Header(NamedTuple):
    """Where a table starts, how many columns it has, and which of them are wanted.

    Attributes:
        has_blank_rows: Whether a blank line is a row. That is how most programs write a null in a
            table of one column.
        has_empty_rows: Whether a line of bare separators is a row.
    """

    line: int
    width: int
    wanted: list[int]
    has_blank_rows: bool = False
    has_empty_rows: bool = False


def named_row(head: list[Row], request: Request) -> Row | None:
    """Return the widest of the first rows that holds every column that is wanted by name."""
    names = [name for name in request.names if not name.isdecimal()]
    if not names or request.no_header:
        return None
    found = [row for row in head[:MOST_ROWS_ABOVE] if all(matches(row.cells, n) for n in names)]
    # A row of data may hold the same words. It is no wider, and often has a number.
    best = max(found, key=_extent, default=None)
    if best is None:
        return None
    above = [row for row in head if row.line < best.line]
    if _has_number(best):
        if worded := [row for row in above if row in found and len(row.cells) == len(best.cells)]:
            return worded[-1]
        if any(_extent(row) >= _extent(best) and not _has_number(row) for row in above):
            return None
    full = [row for row in above if len(row.filled()) >= len(best.filled())]
    return best if len(full) <= (_MOST_FULL_ROWS_ABOVE if len(best.filled()) < 3 else 1) else None


def _extent(row: Row) -> int:
    return max(place for place, cell in enumerate(row.cells, 1) if cell)


def _has_number(row: Row) -> bool:
    return any(map(numbers.readings, row.filled()))


def find_header(head: list[Row], request: Request, log: Log, place: Callable[[int], str]) -> Header:
    """Find the header among the first rows that are not empty."""
    if not head:
        raise InputError(log.name, "it is empty")
    if request.no_header:
        width = len(head[0].cells)
        return Header(0, width, request.columns(log.name, [""] * width))
    row = named_row(head, request)
    is_named = row is not None
    if request.choose:
        # Data may end in empty cells, and so may a header. A title leaves most of them empty.
        width = max(map(_extent, head))
        usual = max(collections.Counter(map(_extent, head)).items(), key=lambda p: p[::-1])[0]
        wide = (row for row in head if _extent(row) >= usual or len(row.filled()) > usual / 2)
        row = next(wide)
        row, is_named = Row(row.line, row.cells[:width]), not _has_number(row)
    elif row is None:
        usual = collections.Counter(map(_extent, head)).most_common(1)[0][0]
        row = next(row for row in head if _extent(row) >= usual)
    wanted = request.columns(log.name, row.cells)
    if above := [other for other in head if other.line < row.line]:
        count, first = counted(len(above), "row"), above[0].shown()
        log.note("title", f"{place(above[0].line)}: left out {count} above the header: {first}")
    if not is_named:
        remark = f"{quoted(row.cells[wanted[0]])} is read as a header. If not, give --no-header"
        log.note("header", f"{place(row.line)}: {remark}")
    return Header(row.line, len(row.cells), wanted)


def chunks(
    rows: Iterable[Row],
    header: Header,
    log: Log,
    place: Callable[[int], str],
    separator: str | None,
) -> Iterator[Chunk]:
    """Yield the wanted cells of rows. In a workbook, whose separator is none, rows may be short."""

    def fits(row: Row) -> bool:
        is_long = any(map(text.tidy, row.cells[header.width :]))
        if not any(map(text.tidy, row.cells)):
            if header.has_empty_rows and len(row.cells) >= header.width:
                return True
            log.count("blank", len(row.cells) == header.width > 1)
            return header.has_blank_rows
        if separator is None or not (is_long or len(row.cells) < header.width):
            return True
        cause = f"the row has {counted(len(row.cells), 'cell')}, and the table {header.width}"
        # With no header, nothing says how many cells a row should have.
        if not header.line and len(row.cells) > max(header.wanted):
            log.note("ragged", f"{place(row.line)}: {cause}. Cells are counted from the left")
            return True
        log.bad_rows(lambda: place(row.line), cause)
        return False

    whole = filter(fits, rows)
    while batch := list(itertools.islice(whole, _ROWS_AT_ONCE)):
        yield chunk_of(
            [[row.cell(column) for row in batch] for column in header.wanted],
            [row.line for row in batch],
            place,
            separator,
        )._replace(has_blank_rows=header.has_blank_rows)


def chunk_of(
    columns: list[list[str]], lines: list[int], place: Callable[[int], str], separator: str | None
) -> Chunk:
    """Make a chunk of text that may hold undecoded bytes."""
    arrays = [
        pa.array([cell.encode("utf-8", "surrogateescape") for cell in cells], pa.binary())
        for cells in columns
    ]
    return Chunk(arrays, lambda row: place(lines[row]), separator)


def note_totals(last: Row, log: Log, place: Callable[[int], str]) -> None:
    """Point out a last row that looks like the sum of the others."""
    words = [text.fold(cell) for cell in last.cells if text.tidy(cell)]
    if len(words) > 1 and any(word in _TOTALS for word in words):
        log.note("totals", f"{place(last.line)} looks like a row of totals, and was read as data")
