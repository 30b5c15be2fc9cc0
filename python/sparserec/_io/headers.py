"""Finding the header of a table among its first rows."""

import collections
from collections.abc import Callable, Sequence

from sparserec._io import numbers, text
from sparserec._io.delimited import MOST_ROWS_ABOVE, Row
from sparserec._io.notes import Note, fault, placed
from sparserec._io.reading import Log
from sparserec._io.request import Request

# With more full rows than this above it, a row that has the wanted word in it is data.
_MOST_FULL_ROWS_ABOVE = 12

# Scores are compared part by part.
Score = tuple[int, ...]

_TOTALS = ("total", "totals", "total:", "grand total", "sum")


def best_row(rows: Sequence[Row], score: Callable[[int], Score | None]) -> int | None:
    """Return the index of the row near the top that is most like a header. The first wins a tie.

    `score` takes an index, and gives ``None`` for a row that cannot be the header.
    """
    scores = {}
    for index in range(min(len(rows), MOST_ROWS_ABOVE)):
        if (own := score(index)) is not None:
            scores[index] = own
    return max(scores, key=scores.__getitem__, default=None)


def first_row(rows: Sequence[Row], is_header: Callable[[Row], bool]) -> int | None:
    """Return the index of the first row near the top that is a header."""
    return best_row(rows, lambda index: () if is_header(rows[index]) else None)


def named_row(head: list[Row], names: Sequence[str]) -> Row | None:
    """Return the widest of the first rows that holds all these names."""
    if not names:
        return None
    wanted = set(map(text.fold, names))

    def has_names(row: Row) -> bool:
        return wanted <= set(map(text.fold, row.cells))

    # A row of data may hold the same words. It is no wider, and often has a number.
    index = best_row(head, lambda at: (extent(head[at]),) if has_names(head[at]) else None)
    if index is None:
        return None
    best = head[index]
    above = head[:index]
    if _has_number(best):
        if worded := [row for row in above if has_names(row) and len(row.cells) == len(best.cells)]:
            return worded[-1]
        if any(extent(row) >= extent(best) and not _has_number(row) for row in above):
            return None
    full = [row for row in above if len(row.filled()) >= len(best.filled())]
    most = _MOST_FULL_ROWS_ABOVE if len(best.filled()) < 3 else 1
    return best if len(full) <= most else None


def wanted_row(head: list[Row], request: Request) -> Row | None:
    """Return the row that has the names that are wanted, or else those that are expected."""
    return named_row(head, request.words or request.expected)


def extent(row: Row) -> int:
    """Return the number of a row's last cell that is not empty."""
    return max((place for place, cell in enumerate(row.cells, 1) if cell), default=0)


def _has_number(row: Row) -> bool:
    return any(map(numbers.readings, row.filled()))


def _unnamed_row(head: list[Row], request: Request) -> Row:
    """Return the first row that is as wide as most are."""
    extents = collections.Counter(map(extent, head))
    if not request.is_exact:
        usual = extents.most_common(1)[0][0]
        return next(row for row in head if extent(row) >= usual)
    # Data may end in empty cells, and so may a header. A title leaves most of them empty.
    usual = max(extents, key=lambda width: (extents[width], width))
    return next(row for row in head if extent(row) >= usual or len(row.filled()) > usual / 2)


def find(head: list[Row], request: Request, log: Log, place: Callable[[int], str]) -> Row:
    """Return the header among the first rows that are not empty. With none, it is on line 0."""
    if not head:
        raise fault(log.name, "empty", "it is empty")
    if log.reading.no_header:
        return Row(0, [""] * len(head[0].cells))
    row = wanted_row(head, request)
    is_sure = row is not None
    if row is None:
        row = _unnamed_row(head, request)
        is_sure = request.is_exact and not _has_number(row)
    columns = request.columns(log.name, row.cells)
    if above := [other for other in head if other.line < row.line]:
        remark = "left out {rows:#row} above the header: {first:quoted}"
        title = Note("title", remark, rows=len(above), first=" ".join(above[0].filled()))
        log.note(placed(place(above[0].line), title))
    if not is_sure and columns:
        remark = "{name:quoted} is read as a header. If not, give `no_header=True`"
        _, first_wanted = columns[0]
        log.note(placed(place(row.line), Note("header", remark, name=row.cells[first_wanted])))
    return row


def note_totals(last: Row, log: Log, place: Callable[[int], str]) -> None:
    """Point out a last row that looks like the sum of the others."""
    words = [text.fold(cell) for cell in last.cells if text.tidy(cell)]
    if len(words) > 1 and any(word in _TOTALS for word in words):
        remark = "{place} looks like a row of totals, and was read as data"
        log.note(Note("totals", remark, place=place(last.line)))
