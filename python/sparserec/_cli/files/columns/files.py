"""The wanted columns of any kind of file."""

import functools
import itertools
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparserec._cli.files import text, workbooks
from sparserec._cli.files.columns import arrays, csv_reader, json_reader, rows
from sparserec._cli.files.columns.request import Chunk, Log, Request
from sparserec._cli.files.delimited import MOST_ROWS_ABOVE, Row
from sparserec._cli.files.reading import InputError, Reading, listed, quoted
from sparserec._cli.files.source import Source

_PARQUET_ROWS = 1 << 17
_PARQUET_BUFFER = 1 << 20

# Past this many threads, the reading of the file is what takes the time.
_MOST_BLOCKS_AT_ONCE = 8


def chunks(source: Source, request: Request, reading: Reading, log: Log) -> Iterator[Chunk]:
    """Yield the wanted columns as the file has them."""
    is_parquet = source.head.startswith(b"PAR1") and (b"\x15" in source.head[4:6])
    if request.form == "parquet" or (is_parquet and not request.form):
        return _parquet(source, request)
    if request.form == "xlsx" or (source.is_workbook and not request.form):
        return _workbook(source, request, log)
    size = csv_reader.BLOCK_BYTES * min(pa.cpu_count(), _MOST_BLOCKS_AT_ONCE)
    blocks = text.blocks(source, reading, size)
    first = next(blocks, None)
    if first is None:
        log.note("empty", f"{source.name} is empty")
        return iter(())
    form = request.form or _form(source, first[1], request)
    blocks = itertools.chain([first], blocks)
    if form == "jsonl":
        return json_reader.chunks(source, blocks, request, log)
    if form != "lines":
        return csv_reader.chunks(source, blocks, request, reading, log)
    if request.names:
        raise InputError(source.name, "plain lines have no columns for --key or --weight")
    return (_lines(source, line, block) for line, block in blocks)


def _form(source: Source, start: bytes, request: Request) -> str:
    if re.match(rb'\s*\[\s*\{\s*"', start):
        cause = "it is one JSON array. Turn it into JSON Lines, as `jq -c .[]` does"
        raise InputError(source.name, cause)
    is_json = source.suffix in (".jsonl", ".ndjson")
    if is_json or (request.names and re.match(rb'\s*\{\s*["}]', start)):
        return "jsonl"
    return "csv" if request.names or source.suffix in (".csv", ".tsv") else "lines"


def _lines(source: Source, first: int, block: bytes) -> Chunk:
    ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n")) + 1
    buffers = [None, pa.py_buffer(np.append(0, ends).astype(np.int32)), pa.py_buffer(block)]
    keys = pc.ascii_rtrim(pa.Array.from_buffers(pa.string(), len(ends), buffers), "\r\n")
    kept = np.arange(len(keys))
    if arrays.any_blank(keys):
        kept = np.flatnonzero(np.diff(arrays.offsets(pc.ascii_trim_whitespace(keys))))
        keys = keys.take(kept)
    return Chunk([keys.view(pa.binary())], lambda row: source.place(first + int(kept[row])))


def _parquet(source: Source, request: Request) -> Iterator[Chunk]:
    import pyarrow.parquet

    def place(before: int, row: int) -> str:
        return f"{source.name}, row {before + row + 1}"

    with source.seekable() as file:
        try:
            parquet = pyarrow.parquet.ParquetFile(
                file, buffer_size=_PARQUET_BUFFER, pre_buffer=False
            )
            empty = _flat(parquet.schema_arrow.empty_table())
            names = empty.column_names
            wanted = [names[column] for column in request.columns(source.name, names)]
            before = 0
            for batch in parquet.iter_batches(_PARQUET_ROWS, columns=list(set(wanted))):
                table = _flat(pa.Table.from_batches([batch]))
                columns = [arrays.joined(table[name]) for name in wanted]
                yield Chunk(columns, functools.partial(place, before))
                before += len(table)
        except (pa.ArrowException, OSError) as error:
            raise InputError(source.name, f"it is not Parquet, or is damaged ({error})") from None


def _flat(table: pa.Table) -> pa.Table:
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    return table


def _workbook(source: Source, request: Request, log: Log) -> Iterator[Chunk]:
    with workbooks.worksheets(source, request.sheet) as sheets:
        filled = {
            title: (row for row in all_rows if any(row.cells)) for title, all_rows in sheets.items()
        }
        heads = {
            title: list(itertools.islice(found, 2 * MOST_ROWS_ABOVE))
            for title, found in filled.items()
        }
        tidied = {
            title: [Row(row.line, list(map(text.tidy, row.cells))) for row in head]
            for title, head in heads.items()
            if head
        }
        if not tidied:
            raise InputError(source.name, "it is empty")
        fitting = [title for title, head in tidied.items() if rows.named_row(head, request)]
        title, *others = fitting or tidied
        if others:
            titles = listed(map(quoted, [title, *others]), word="or")
            raise InputError(source.name, f"the table may be on {titles}. Choose with --sheet")

        def place(line: int) -> str:
            return f"{source.name}, sheet {quoted(title)}, row {line}"

        def body() -> Iterator[Row]:
            row = heads[title][0]
            for row in itertools.chain(heads[title], filled[title]):
                if row.line > header.line:
                    yield row
            rows.note_totals(row, log, place)

        header = rows.find_header(tidied[title], request, log, place)
        yield from rows.chunks(body(), header, log, place, None)
