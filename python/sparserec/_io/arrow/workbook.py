"""The table on one sheet of a workbook. Its cells come as JSON, since each has its own type."""

import itertools
import json
from collections.abc import Iterator

import pyarrow as pa

from sparserec._io import headers, text, workbooks
from sparserec._io.arrow import arrays, batches, forms
from sparserec._io.arrow.batches import Batch
from sparserec._io.delimited import MOST_ROWS_ABOVE, Row
from sparserec._io.notes import fault, quoted
from sparserec._io.reading import Log
from sparserec._io.request import Request
from sparserec._io.source import Source

_ROWS_AT_ONCE = 1 << 14
_EMPTY = ("null", '""')


def read(source: Source, request: Request, log: Log) -> Iterator[Batch]:
    """Yield the wanted columns."""
    with workbooks.worksheets(source, log.reading.sheet, workbooks.as_json) as sheets:
        filled = {title: filter(_is_filled, rows) for title, rows in sheets.items()}
        heads = {
            title: list(itertools.islice(filled[title], 2 * MOST_ROWS_ABOVE)) for title in filled
        }
        shown = {title: _shown(head) for title, head in heads.items() if head}
        if not shown:
            raise fault(source.name, "empty", "it is empty")
        fitting = [title for title, head in shown.items() if headers.named_row(head, request.words)]
        title, *others = fitting or shown
        if others:
            cause = "the table may be on {sheets:or}. Choose with `sheet`"
            raise fault(
                source.name, "many sheets", cause, sheets=list(map(quoted, [title, *others]))
            )

        def place(line: int) -> str:
            return f"{source.name}, sheet {quoted(title)}, row {line}"

        header = headers.find(shown[title], request, log, place)
        body = (
            row for row in itertools.chain(heads[title], filled[title]) if row.line > header.line
        )
        rows = list(itertools.islice(body, _ROWS_AT_ONCE))
        while True:
            # A cell past the header's last is in a column with no name.
            width = max((len(row.cells) for row in rows), default=0)
            names = [header.cell(column) for column in range(max(width, len(header.cells)))]
            lines = [row.line for row in rows]
            data = _columns(rows, request.columns(source.name, names), names, header)
            yield Batch(data, lambda row, lines=lines: place(lines[row]))  # type: ignore[misc]
            last = rows[-1:]
            if not (rows := list(itertools.islice(body, _ROWS_AT_ONCE))):
                break
        for row in _shown(last):
            headers.note_totals(row, log, place)


def _is_filled(row: Row) -> bool:
    return any(cell not in _EMPTY for cell in row.cells)


def _shown(rows: list[Row]) -> list[Row]:
    def shown(cell: str) -> str:
        value = json.loads(cell)
        return text.tidy(cell if isinstance(value, float) else workbooks.shown(value))

    found = (Row(row.line, list(map(shown, row.cells))) for row in rows)
    return [row for row in found if row.filled()]


def _columns(
    rows: list[Row], wanted: list[tuple[str, int]], names: list[str], header: Row
) -> pa.RecordBatch:
    fields = []
    columns = []
    for name, place in wanted:
        is_nameless = bool(header.line) and not names[place]
        hints = f"{forms.LACKS_EMPTY} {forms.NAMELESS}" if is_nameless else forms.LACKS_EMPTY
        fields.append(forms.field(name, forms.JSON, hints))
        cells = [(row.cell(place) or "null").encode("utf-8", "backslashreplace") for row in rows]
        columns.append(arrays.of_bytes(cells))
    return batches.record_batch(columns, fields, len(rows))
