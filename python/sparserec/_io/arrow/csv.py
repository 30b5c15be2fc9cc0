"""Columns of delimited text."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from sparserec._core import tables as _native
from sparserec._io import delimited, escapes, headers, text
from sparserec._io.arrow import arrays, batches, dialects, kernels
from sparserec._io.arrow.batches import Batch, Cursor
from sparserec._io.arrow.dialects import Layout
from sparserec._io.delimited import Dialect, Row
from sparserec._io.notes import Note, fault, placed
from sparserec._io.reading import Log
from sparserec._io.request import Request
from sparserec._io.source import Source

# Each column of a batch costs some microseconds, so a wide table has larger blocks.
_BYTES_A_COLUMN = 4096
_LARGEST_BLOCK = 32 << 20


class _LastFile(NamedTuple):
    """The layout that was found last, and the pass that it was found for."""

    request: Request
    log: Log
    layout: Layout


class DelimitedReader:
    """Reads the delimited files of one table, which share what is learnt of their dialect.

    Args:
        all_text: Gives the blocks of each of the files afresh, if they can be read again.
    """

    def __init__(self, all_text: Callable[[], Iterator[Iterator[bytes]]] | None) -> None:
        self._all_text = all_text
        self._has_backslashes: bool | None = None
        self._last: _LastFile | None = None

    def batches(
        self, source: Source, blocks: Iterator[bytes], request: Request, log: Log, cursor: Cursor
    ) -> Iterator[Batch]:
        """Yield the wanted columns of one file. There is always a batch, which may have no rows."""
        start = _first_blocks(blocks)
        layout = self._layout(source, b"".join(start), request, log)
        blocks = _after(len(layout.top), itertools.chain(start, blocks))
        line = len(layout.top.splitlines()) + 1
        size = min(_BYTES_A_COLUMN * len(layout.schema), _LARGEST_BLOCK)
        rest = b""
        last_row_line = line
        last_block = b""
        for number, block in enumerate(_gathered(blocks, size)):
            data = rest + block
            if known := cursor.skip(number):
                _, taken, lines = known
            else:
                whole = data if request.is_exact else _without_last_blank_lines(data, layout)
                dialect = self._escaped(layout.dialect, whole, log)
                split = _native.split_columns(whole, dialect, layout.shape)
                taken = split["taken"]
                lines = split["lines"]
                cursor.remember(number, len(split["row_lines"]), taken, lines)
                if len(split["row_lines"]):
                    last_row_line = line + int(split["row_lines"][-1])
                    last_block = whole
                yield _batch(source.place, layout, split, line, request, log)
            rest = data[taken:]
            line += lines
            if len(rest) > text.LONGEST_ROW and not rest.isspace():
                break
        if rest.isspace():
            log.count("blank rows", len(rest.splitlines()))
        elif rest:
            cause = delimited.OPEN_QUOTE + ". If quotes are plain characters, give `no_quotes=True`"
            raise fault(source.place(line), "open quote", cause)
        _note_totals(source, last_row_line, last_block, layout.dialect.separator, log)

    def header(self, request: Request, log: Log) -> bytes:
        """Return the header of this pass's last file, if nothing else came before its rows."""
        if self._last is None or self._last.request != request or self._last.log is not log:
            return b""
        top = self._last.layout.top
        return top if len(top.splitlines()) == 1 and top.endswith(b"\n") else b""

    def together(
        self, files: list[tuple[str, bytes]], request: Request, log: Log
    ) -> tuple[Batch, list[int]] | None:
        """Return one batch of the lines after that `header` in some files, and each one's rows.

        Give up if any row is odd, so that the file is read alone and the message names its line.
        """
        if self._last is None:
            return None
        layout = self._last.layout
        data = b"".join(lines for _, lines in files)
        split = _native.split_columns(data, self._escaped(layout.dialect, data, log), layout.shape)
        refused_rows, _, _ = split["refused"]
        is_odd = split["taken"] < len(data) or split["long_row"] or refused_rows
        ends = np.cumsum([lines.count(b"\n") for _, lines in files])
        if is_odd or not split["is_utf8"] or split["lines"] != ends[-1]:
            return None

        def place(line: int) -> str:
            file = int(ends.searchsorted(line, "right"))
            first = int(ends[file - 1]) if file else 0
            name, _ = files[file]
            # A file's lines count from 1, and its header takes the first.
            return f"{name}, line {line - first + 2}"

        counts = np.diff(split["row_lines"].searchsorted(ends), prepend=0)
        return _batch(place, layout, split, 0, request, log), counts.tolist()

    def _layout(self, source: Source, first: bytes, request: Request, log: Log) -> Layout:
        """Return a file's layout. One that starts with the header of the last has that file's."""
        if self._last:
            asked, its_log, layout = self._last
            is_same = asked == request and its_log is log
            if is_same and first.startswith(layout.top) and len(layout.top.splitlines()) <= 1:
                return layout
        layout = dialects.layout_of(source, first, request, log)
        self._last = _LastFile(request, log, layout)
        return layout

    def _escaped(self, dialect: Dialect, data: bytes, log: Log) -> Dialect:
        """Return the dialect with its way of escaping quotes, which is settled once it matters."""
        if log.reading.escape or not dialect.has_quotes:
            return dialect._replace(has_backslashes=log.reading.escape == "backslash")
        if self._has_backslashes is False or not escapes.is_in_doubt(data):
            return dialect
        if self._has_backslashes is None:
            lead = 0
            for blocks in self._all_text() if self._all_text else [iter([data])]:
                lead += escapes.lead(blocks, dialect)
                if escapes.is_clear(lead):
                    break
            if not lead and not self._all_text:
                return dialect
            self._has_backslashes = lead > 0
        if self._has_backslashes:
            remark = '\\" is read as a quote in {name}. If not, give `escape="quote"`'
            log.note(Note("escape", remark, name=log.name))
        return dialect._replace(has_backslashes=self._has_backslashes)


def _first_blocks(blocks: Iterator[bytes]) -> list[bytes]:
    """Take enough blocks to find the header in, whatever the size of a block."""
    start: list[bytes] = []
    while sum(map(len, start)) < 2 * delimited.SAMPLE_CHARACTERS:
        block = next(blocks, b"")
        if not block:
            break
        start.append(block)
    return start


def _after(count: int, blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Yield blocks without their first `count` bytes."""
    for block in blocks:
        yield block[count:]
        count = max(count - len(block), 0)


def _gathered(blocks: Iterable[bytes], size: int) -> Iterator[bytes]:
    """Join blocks until they have `size` bytes."""
    parts: list[bytes] = []
    held = 0
    for block in blocks:
        parts.append(block)
        held += len(block)
        if held >= size:
            yield b"".join(parts)
            parts = []
            held = 0
    if parts:
        yield b"".join(parts)


def _without_last_blank_lines(data: bytes, layout: Layout) -> bytes:
    """Blank lines at the end of a file are not counted, so they wait to see what follows."""
    if not layout.shape.takes_blank_lines:
        return data
    filled = len(data.rstrip())
    if not filled:
        return b""
    end_of_last_row = data[filled:].splitlines(keepends=True)[0]
    return data[: filled + len(end_of_last_row)]


def _log_odd_rows(
    place_of: Callable[[int], str], layout: Layout, split: Any, line: int, log: Log
) -> None:
    """Tell the log of the odd rows in a block that starts on `line`."""
    width = layout.shape.most
    count, first, cells = split["refused"]
    if count:
        cause = Note(
            "width", "the row has {cells:#cell}, and the table {width}", cells=cells, width=width
        )
        log.bad_rows(functools.partial(place_of, line + first), cause, count)
    count, first, cells = split["ragged"]
    if count:
        remark = "the row has {cells:#cell}, and the table {width}. Cells are counted from the left"
        log.note(placed(place_of(line + first), Note("ragged", remark, cells=cells, width=width)))
    # Two stray quotes make one row of all the lines between them, which must not go unseen.
    if split["long_row"]:
        first, last = split["long_row"]
        remark = (
            "a quoted cell runs on to line {line}, so they are one row. "
            "If not, give `no_quotes=True`"
        )
        log.note(placed(place_of(line + first), Note("long cell", remark, line=line + last)))
    log.count("blank rows", split["blank"])


def _batch(
    place_of: Callable[[int], str],
    layout: Layout,
    split: Any,
    line: int,
    request: Request,
    log: Log,
) -> Batch:
    """Return the rows of a block that starts on `line`, and tell the log of those that are odd."""
    _log_odd_rows(place_of, layout, split, line, log)
    row_lines = split["row_lines"]
    rows = len(row_lines)

    def place(row: int) -> str:
        return place_of(line + int(row_lines[row % rows]))

    # This holds all the cells, one column after another.
    every: pa.Array = arrays.binary(*split["cells"])
    if request.is_exact and not split["is_utf8"]:
        every = batches.as_utf8(every, place, log)
    if layout.is_padded:
        every = kernels.ascii_trim_whitespace(every.view(pa.string())).view(pa.binary())
    columns = [every.slice(column * rows, rows) for column in range(len(layout.schema))]
    data = batches.record_batch(columns, layout.schema, rows)
    return Batch(data, place, layout.dialect.separator, layout.shape.takes_blank_lines)


def _note_totals(source: Source, line: int, block: bytes, separator: str, log: Log) -> None:
    end = block[-delimited.SAMPLE_CHARACTERS :].rstrip(b" \t\r\n" + separator.encode())
    last = end[max(end.rfind(b"\n"), end.rfind(b"\r")) + 1 :]
    if b"total" in last.lower() or b"sum" in last.lower():
        headers.note_totals(Row(line, text.undecoded(last).split(separator)), log, source.place)
