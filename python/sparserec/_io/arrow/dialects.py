"""How a file of delimited text is laid out, from its first block."""

import collections
import itertools
from typing import NamedTuple

import pyarrow as pa

from sparserec._io import delimited, headers, text
from sparserec._io.arrow import forms
from sparserec._io.delimited import Dialect, Row
from sparserec._io.notes import Note
from sparserec._io.numbers import Notation
from sparserec._io.reading import Log, Reading
from sparserec._io.request import Request
from sparserec._io.source import Source


class RowShape(NamedTuple):
    """What the rows are like. The tokenizer's `Shape` says what each field is."""

    wanted: list[int]
    least: int
    most: int
    takes_ragged: bool
    takes_blank_lines: bool
    takes_blank_cells: bool


class Layout(NamedTuple):
    """All that it takes to read the rows.

    Attributes:
        schema: That of the wanted columns.
        top: The bytes that come before the first row of data.
        is_padded: Whether the header shows that spaces round a cell are only layout.
    """

    dialect: Dialect
    shape: RowShape
    schema: pa.Schema
    top: bytes
    is_padded: bool


def layout_of(source: Source, first: bytes, request: Request, log: Log) -> Layout:
    """Find the separator and the header."""
    reading = log.reading
    start = first[: _end_of_line(first, delimited.SAMPLE_CHARACTERS)]
    lines = start.splitlines(keepends=True)
    raw = text.undecoded(b"\n".join(start.splitlines())).split("\n")
    content = "\n".join(raw if start.isascii() else map(text.as_western, raw)) + "\n"
    declared, content = delimited.declared_separator(content)
    given = reading.separator or declared
    if not given and reading.input == "tsv":
        given = "\t"
    dialect = Dialect(given or ",", has_quotes=not reading.no_quotes)
    dialect, head = _separated(content, dialect, request, is_given=bool(given), log=log)
    header = headers.find(head, request, log, source.place)
    rows, unclosed = delimited.rows(content, dialect, max(header.line, 1) + 1)
    # A declaration of the separator takes the first line, even where there is no header.
    last_top_line = max(header.line, 1) if declared else header.line
    data_lines = (row.line for row in rows if row.line > last_top_line)
    first_data_line = next(data_lines, unclosed or len(lines) + 1)
    written = raw[header.line - 1] if header.line else ""
    if not request.names:
        text.decoded(written, lambda: source.place(header.line), source.name, log.note)

    is_padded = request.is_exact and request.may_unpad and _is_padded(written, dialect.separator)
    if is_padded:
        remark = "{name} has spaces round its headers, so those round its cells were left out"
        log.note(Note("padding", remark, name=source.name))
    dialect = dialect._replace(
        skips_spaces=is_padded or not request.is_exact or dialect.separator == " ",
        marks_quotes=request.is_exact and dialect.has_quotes,
    )
    columns = request.columns(source.name, header.cells)
    schema = _schema(columns, header, written, dialect, reading)
    shape = _shape(source, header, [place for _, place in columns], request)
    top = b"".join(lines[: first_data_line - 1])
    return Layout(dialect, shape, schema, top, is_padded)


def _schema(
    columns: list[tuple[str, int]], header: Row, written: str, dialect: Dialect, reading: Reading
) -> pa.Schema:
    """Return the fields of the wanted columns. `written` is the header's line in the file."""
    form = [forms.TEXT]
    if dialect.marks_quotes:
        form.append(forms.QUOTES)
    if Notation(reading.decimal, dialect.separator).mark == ",":
        form.append(forms.COMMAS)
    hints = [forms.QUOTED_HEADER] if _is_quoted(written, dialect) else []
    if reading.decimal == ",":
        hints.append(forms.STATED_COMMA)
    fields = []
    for name, place in columns:
        is_nameless = bool(header.line) and not header.cells[place]
        own = [*hints, forms.NAMELESS] if is_nameless else hints
        fields.append(forms.field(name, " ".join(form), " ".join(own)))
    return pa.schema(fields)


def _end_of_line(data: bytes, place: int) -> int:
    for line_end in (b"\n", b"\r"):
        found = data.find(line_end, place)
        if found >= 0:
            return found + 1
    return len(data)


def _separated(
    content: str, dialect: Dialect, request: Request, *, is_given: bool, log: Log
) -> tuple[Dialect, list[Row]]:
    """Return the dialect with the separator that does best, and the first rows under it."""
    if is_given:
        return dialect, delimited.sample(content, dialect)
    likely = delimited.find_separator(content)
    present = [separator for separator in delimited.SEPARATORS if separator in content]
    # Under one that is not there, each line is one cell.
    absent = [separator for separator in delimited.SEPARATORS if separator not in present]
    ways = [dialect._replace(separator=separator) for separator in (likely, *present, *absent[:1])]
    heads = {way: delimited.sample(content, way) for way in dict.fromkeys(ways)}
    names = None if log.reading.no_header else request
    best = max(heads, key=lambda way: _fit(heads[way], names, is_exact=request.is_exact))
    return best, heads[best]


def _fit(head: list[Row], request: Request | None, *, is_exact: bool) -> tuple[int, int]:
    """Say how well a separator does: the width of the header, and how many rows agree."""
    if request and (header := headers.wanted_row(head, request)):
        as_wide = [row for row in head if len(row.cells) == len(header.cells)]
        return len(header.filled()), len(as_wide)
    if not is_exact:
        return 0, 0
    # No name shows which row is the header, so the rows that have one width must.
    widths = collections.Counter(len(row.cells) for row in head if len(row.cells) > 1)
    agreeing = max(widths.values(), default=0)
    if not widths:
        return 0, 1
    last_narrow = max((place for place, row in enumerate(head) if len(row.cells) == 1), default=-1)
    first_wide = next(place for place, row in enumerate(head) if len(row.cells) > 1)
    # A title comes before the table. A lone cell further down shows a table of one column.
    if len(head[0].cells) == 1 and last_narrow > first_wide and head[first_wide].line == 2:
        return 0, 0
    if 2 * agreeing > len(head) or first_wide == 0:
        return 0, agreeing + 1
    return 0, 0


def _is_padded(header: str, separator: str) -> bool:
    """Whether each separator has a space beside it. One at the end of the line is a slip."""
    names = header.strip().rstrip(separator).split(separator)
    pairs = itertools.pairwise(names)
    return len(names) > 1 and all(a[-1:].isspace() or b[:1].isspace() for a, b in pairs)


def _is_quoted(header: str, dialect: Dialect) -> bool:
    """Whether each name is in quotes, though one has no need of them."""
    rows, _ = delimited.rows(header + "\n", dialect._replace(marks_quotes=True))
    names = rows[0].cells if rows and dialect.has_quotes else []
    is_needless = any(not set(name[1:]) & {dialect.separator, '"'} for name in names)
    return is_needless and all(name.startswith('"') for name in names)


def _shape(source: Source, header: Row, wanted: list[int], request: Request) -> RowShape:
    width = len(header.cells)
    # CR CR LF ends each line twice.
    has_blank_rows = width == 1 and b"\r\r\n" not in source.head.replace(b"\0", b"")
    return RowShape(
        wanted,
        # A header or a row may end in a separator that the other lacks.
        least=headers.extent(header) or width,
        most=width,
        # With no header, nothing says how many cells a row should have.
        takes_ragged=not header.line and bool(request.names),
        takes_blank_lines=has_blank_rows,
        takes_blank_cells=request.is_exact,
    )
