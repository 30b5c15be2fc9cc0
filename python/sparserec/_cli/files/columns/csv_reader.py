"""Columns of delimited text."""

import collections
import dataclasses
import functools
import itertools
import re
from collections.abc import Generator, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.csv

from sparserec._cli.files import delimited, text
from sparserec._cli.files.columns import arrays, escapes, rows
from sparserec._cli.files.columns.request import Chunk, Cursor, Log, Request
from sparserec._cli.files.delimited import OpenQuoteError, Row
from sparserec._cli.files.reading import InputError, Reading
from sparserec._cli.files.source import Source

# What one thread parses at a time. Larger blocks leave the cache between our passes and Arrow's.
BLOCK_BYTES = 1 << 20

# NumPy splits a block that has no quotes in half the time that one of Arrow's threads takes.
_MOST_THREADS_FOR_NUMPY = 2
_MOST_COLUMNS_FOR_NUMPY = 4

# How far back from a block's end to look for a line that is outside quotes.
_MOST_LINES_BACK = 1000

# A last row that Arrow gives back only if the rows before it closed their quotes.
_END = b"\x01"


def chunks(
    source: Source,
    blocks: Iterator[tuple[int, bytes]],
    request: Request,
    reading: Reading,
    log: Log,
) -> Iterator[Chunk]:
    """Yield the wanted columns, as bytes."""
    if not request.no_quotes:
        blocks = escapes.doubled(blocks, request.escape, reading.separator, log)
    _, first = next(blocks, (1, b""))
    table, start = _open(source, first, request, reading, log)
    line, rest = start, b""
    blocks = itertools.chain([(start, _from_line(first, start - 1))], blocks)
    tail = (start, b"")
    for next_line, block in blocks:
        line, data = line if rest else next_line, rest + block
        cut = table.likely_cut(data)
        rest = (yield from table.read(data[:cut], line)) + data[cut:]
        if block and not block.isspace():
            tail = (next_line, block)
        if rest:
            line += text.line_count(data) - text.line_count(rest)
        if len(rest) > text.LONGEST_ROW:
            break
    if table.header.has_blank_rows and rest.isspace():
        log.count("blank", text.line_count(rest))
    elif rest := (yield from table.read(rest, line)):
        cause = f"{OpenQuoteError.CAUSE}. If quotes are plain characters, give --no-quotes"
        raise InputError(source.place(table.open_line), cause)
    table.note_totals(*tail)


def _from_line(data: bytes, skipped: int) -> bytes:
    parts = data.split(b"\n", skipped)
    return parts[-1] if len(parts) > skipped else b""


def _open(
    source: Source, first: bytes, request: Request, reading: Reading, log: Log
) -> tuple["_Table", int]:
    """Return the table, and the line on which its data starts."""
    end = first.find(b"\n", 2 * delimited.SAMPLE_CHARACTERS) + 1 or len(first)
    lines = text.undecoded(first[:end]).split("\n")
    declared, content = delimited.declared_separator("\n".join(map(text.as_western, lines)))
    given = reading.separator or declared or ("\t" if request.form == "tsv" else None)
    has_quotes = not request.no_quotes
    heads = {
        separator: delimited.sample(content, separator, has_quotes=has_quotes)
        for separator in (
            [given] if given else [delimited.find_separator(content), *delimited.SEPARATORS]
        )
    }
    separator = max(heads, key=lambda separator: _fit(heads[separator], request))
    header = rows.find_header(heads[separator], request, log, source.place)
    header, width = _widths(header, heads[separator])
    # CR CR LF ends each line twice.
    if width == 1 and b"\r\r\n" not in source.head.replace(b"\0", b""):
        header = header._replace(has_blank_rows=True)
    table = _Table(source, log, header, separator, has_quotes, width, request.cursor)
    if request.choose:
        names = lines[header.line - 1].rstrip("\r").split(separator)[1:] if header.line else []
        table.header = header._replace(has_empty_rows=True)
        table.is_padded = bool(names) and all(name != name.strip() for name in names if name)
        table.keeps_spaces = not table.is_padded and separator != " "
    try:
        starts = (row.line for row in delimited.rows(content, separator, has_quotes=has_quotes))
        return table, next((s for s in starts if s > max(header.line, bool(declared))), len(lines))
    except OpenQuoteError as error:
        return table, error.line


def _widths(header: rows.Header, head: list[Row]) -> tuple[rows.Header, int]:
    """Return the header and the width of rows. Either alone may end in a separator."""
    names = next((row.cells for row in head if row.line == header.line), [])
    first = next((row.cells for row in head if row.line > header.line), names)
    if any(first[header.width :]) or any(names[len(first) :]) or len(first) <= max(header.wanted):
        return header, header.width
    return header._replace(width=min(header.width, len(first))), len(first)


def _fit(head: list[Row], request: Request) -> tuple[int, int]:
    """Say how well a separator does: the width of the header, and how many rows agree."""
    if request.choose:
        # No name shows which row is the header, so the rows that have one width must.
        widths = collections.Counter(len(row.cells) for row in head if len(row.cells) > 1)
        agreeing = max(widths.values(), default=0)
        return 0, agreeing if 2 * agreeing > len(head) else 0
    header = rows.named_row(head, request)
    if header is None:
        return 0, 0
    return len(header.filled()), sum(len(row.cells) == len(header.cells) for row in head)


@dataclasses.dataclass
class _Table:
    source: Source
    log: Log
    header: rows.Header
    separator: str
    has_quotes: bool
    width: int
    cursor: Cursor | None
    open_line: int = 0
    keeps_spaces: bool = False
    is_padded: bool = False

    def likely_cut(self, data: bytes) -> int:
        """Return the last line end with an even number of quotes before it."""
        # Blank lines at the end of a file are no rows, so they wait to see what follows.
        if (
            self.header.has_blank_rows
            and (last := data[-_MOST_LINES_BACK:]).rstrip() + b"\n" != last
        ):
            blank = last[len(last.rstrip()) :]
            if len(blank) == len(data):
                return 0
            data = data[: len(data) - len(blank) + blank.find(b"\n") + 1]
        if not self.has_quotes or b'"' not in data:
            return len(data)
        quotes, cut = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord('"'))), len(data)
        for _ in range(_MOST_LINES_BACK):
            if quotes % 2 == 0:
                return cut or len(data)
            start = data.rfind(b"\n", 0, cut - 1) + 1
            quotes, cut = quotes - data.count(b'"', start, cut), start
        return len(data)

    def read(self, data: bytes, line: int) -> Generator[Chunk, None, bytes]:
        """Yield the rows of whole lines. Return the lines of a row whose quote is still open."""
        block = (self.source.name, line)
        if not data or (self.cursor and self.cursor.passes(self.cursor.sizes.get(block))):
            return b""
        if (columns := self._at_once(data)) is not None:
            if self.cursor:
                self.cursor.sizes[block] = len(columns[0])
            if b'"' in data and len(columns[0]) < text.line_count(data):
                self._note_long_cells(data, line)
            blank = self.header.has_blank_rows
            lines = functools.cache(
                lambda: [row.line for row in self._rows(data, line) if row.cells or blank]
            )
            yield Chunk(
                columns,
                lambda row: self.source.place(lines()[row]),
                self.separator,
                has_blank_rows=blank,
                is_padded=self.is_padded,
            )
            return b""
        self._note_long_cells(data, line)
        self.open_line = 0
        for chunk in rows.chunks(
            self._rows(data, line), self.header, self.log, self.source.place, self.separator
        ):
            yield chunk._replace(is_padded=self.is_padded)
        return _from_line(data, self.open_line - line) if self.open_line else b""

    def note_totals(self, line: int, block: bytes) -> None:
        """Look at the last row of the last block."""
        before, _, last = block.rstrip(b" \t\r\n" + self.separator.encode()).rpartition(b"\n")
        row = Row(
            line + text.line_count(before) + bool(before),
            text.undecoded(last).split(self.separator),
        )
        rows.note_totals(row, self.log, self.source.place)

    def _rows(self, data: bytes, line: int) -> Iterator[Row]:
        try:
            yield from delimited.rows(
                text.undecoded(data),
                self.separator,
                line,
                has_quotes=self.has_quotes,
                keeps_spaces=self.keeps_spaces,
            )
        except OpenQuoteError as error:
            self.open_line = error.line

    def _note_long_cells(self, data: bytes, line: int) -> None:
        """Two stray quotes make one row of all the lines between them, which must not go unseen."""
        if self.log.has_said("quotes") or b'"' not in data:
            return
        for row in self._rows(data, line):
            if more := sum(cell.count("\n") for cell in row.cells):
                self.log.note(
                    "quotes",
                    f"{self.source.place(row.line)}: a quoted cell runs on to line "
                    f"{row.line + more}, so they are one row. If not, give --no-quotes",
                )
                return

    def _at_once(self, data: bytes) -> list[pa.Array] | None:
        """Return the wanted columns, unless the block must be read row by row."""
        is_quoted = self.has_quotes and b'"' in data
        separator = self.separator.encode()
        # Several spaces are one separator.
        if separator == b" " and b"  " in data:
            return None
        places, found = {*self.header.wanted, *range(self.header.width, self.width)}, None
        is_small = (
            pa.cpu_count() <= _MOST_THREADS_FOR_NUMPY and len(places) <= _MOST_COLUMNS_FOR_NUMPY
        )
        if is_small and not is_quoted:
            found = self._by_numpy(data, places)
        if (found := found or self._by_arrow(data, places, is_quoted=is_quoted)) is None:
            return None
        columns = [found[place] for place in self.header.wanted]
        if any(arrays.data(found[place]).size for place in range(self.header.width, self.width)):
            return None
        # Arrow keeps a quote that follows a space, and takes a row of bare separators for data.
        if self.keeps_spaces:
            return columns
        if is_quoted and any(arrays.any_matches(column, '^ +"', b" ") for column in columns):
            return None
        blank = rb'\n[ \t"%s]+\r?\n' % re.escape(separator)
        if self.width > 1 and arrays.any_blank(columns[0]) and re.search(blank, b"\n" + data):
            return None
        return columns

    def _by_numpy(self, data: bytes, places: set[int]) -> dict[int, pa.Array] | None:
        """Split a block with no quotes, if each line has the table's width."""
        letters = np.frombuffer(data, np.uint8)
        is_end = letters == ord("\n")
        count = np.count_nonzero(is_end)
        is_end |= letters == ord(self.separator)
        ends = np.flatnonzero(is_end)
        lines = ends[self.width - 1 :: self.width]
        if len(ends) != count * self.width or (letters[lines] != ord("\n")).any():
            return None
        if self.width == 1 and not self.header.has_blank_rows:
            return None
        found = {}
        for place in places:
            before = ends[place - 1 :: self.width] if place else np.append(-1, lines[:-1])
            after = ends[place :: self.width]
            if place == self.width - 1 and b"\r" in data:
                after = after - (letters[after - 1] == ord("\r"))
            found[place] = arrays.cut(data, before + 1, after)
        return found

    def _by_arrow(
        self, data: bytes, places: set[int], *, is_quoted: bool
    ) -> dict[int, pa.Array] | None:
        separator, names = self.separator.encode(), list(map(str, range(self.width)))
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(data + separator.join([_END] * self.width) if is_quoted else data),
                pyarrow.csv.ReadOptions(
                    column_names=names,
                    use_threads=pa.cpu_count() > 1,
                    block_size=len(data) // pa.cpu_count() + BLOCK_BYTES // 16,
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self.separator,
                    quote_char='"' if is_quoted else False,
                    newlines_in_values=is_quoted,
                    ignore_empty_lines=not self.header.has_blank_rows,
                ),
                pyarrow.csv.ConvertOptions(
                    include_columns=list(map(str, places)),
                    column_types=dict.fromkeys(names, pa.binary()),
                ),
            )
        except pa.ArrowInvalid:
            return None
        if is_quoted:
            if table[0][-1].as_py() != _END:
                return None
            table = table.slice(0, len(table) - 1)
        return {place: arrays.joined(table[str(place)]) for place in places}
