"""The wanted columns of any kind of file."""

import dataclasses
import itertools
import re
import zipfile
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparserec._cli.files import delimited, text, workbooks
from sparserec._cli.files.columns import arrays, csv_reader, json_reader, lines, parts, rows, tables
from sparserec._cli.files.columns.request import Chunk, Log, NoColumnError, Request, matches
from sparserec._cli.files.delimited import MOST_ROWS_ABOVE, Row
from sparserec._cli.files.reading import InputError, Reading, listed, quoted
from sparserec._cli.files.source import Source, opened

# Past this many threads, the reading of the file is what takes the time.
_MOST_BLOCKS_AT_ONCE = 8

_FEATHER = (b"ARROW1\0\0", b"\xff\xff\xff\xff")


def members(source: Source) -> Iterator[tuple[Source, dict[str, str]]]:
    """Yield each file of a zip archive with its partitions, or else the source itself."""
    if not source.is_workbook:
        yield source, {}
        return
    with source.seekable() as file:
        start = file.tell()
        try:
            archive = zipfile.ZipFile(file)
        except zipfile.BadZipFile as error:
            if source.suffix == ".zip":
                raise InputError(source.name, f"it is damaged or cut short ({error})") from None
            archive = None
        if archive is None or "[Content_Types].xml" in archive.namelist():
            file.seek(start)
            yield Source(source.name, file), {}
            return
        if "mimetype" in archive.namelist():
            raise InputError(source.name, "this is an OpenDocument file: save it as .xlsx or CSV")
        found = [
            member
            for member in archive.infolist()
            if not member.is_dir() and not any(map(parts.is_aside, member.filename.split("/")))
        ]
        if not found:
            raise InputError(source.name, "it has no files")
        for member in found:
            name = f"{source.name}/{member.filename}"
            try:
                packed = archive.open(member)
            except (RuntimeError, zipfile.BadZipFile):
                raise InputError(name, "it is damaged, locked or packed in a rare way") from None
            with packed:
                yield Source(name, packed, may_seek=False), parts.partitions(member.filename)


def partitioned(
    source: Source, partitions: dict[str, str], request: Request, reading: Reading, log: Log
) -> Iterator[Chunk]:
    """Yield the wanted columns, of which some may be `partitions`. The file's own come first."""
    names, values = list(partitions), list(partitions.values())
    given = {name: values[found[0]] for name in request.names if (found := matches(names, name))}
    if given and source.size is not None:
        given = {n: v for n, v in given.items() if not _has(source.name, n, request, reading)}
    if not given:
        yield from chunks(source, request, reading, log)
        return
    own = tuple(name for name in request.names if name not in given)
    # With no column of its own to read, any one tells how many rows the file has.
    inner = dataclasses.replace(request, keys=own or ("1",), weight=None)
    for chunk in chunks(source, inner, reading, log):
        count, places = len(chunk.columns[0]), {name: place for place, name in enumerate(own)}
        yield chunk._replace(
            columns=[
                pa.repeat(given[name], count) if name in given else chunk.columns[places[name]]
                for name in request.names
            ],
            literal=chunk.literal
            and [
                np.zeros(count, bool) if name in given else chunk.literal[places[name]]
                for name in request.names
            ],
        )


def _has(path: str, name: str, request: Request, reading: Reading) -> bool:
    """Whether the start of a file shows that it has a column."""
    request = dataclasses.replace(request, keys=(name,), weight=None, skip_bad_rows=True)
    reading = dataclasses.replace(reading, note=lambda _: None)
    try:
        with opened(path) as source:
            first = next(chunks(source, request, reading, Log(path, request, reading)), None)
    except NoColumnError:
        return False
    return first is not None and first.columns[0].null_count < len(first.columns[0])


def chunks(source: Source, request: Request, reading: Reading, log: Log) -> Iterator[Chunk]:
    """Yield the wanted columns as the file has them."""
    is_parquet = source.head.startswith(b"PAR1") and (b"\x15" in source.head[4:6])
    if request.form == "parquet" or (is_parquet and not request.form):
        return tables.parquet(source, request)
    if request.form == "feather" or (source.head.startswith(_FEATHER) and not request.form):
        return tables.feather(source, request)
    if request.form == "xlsx" or (source.is_workbook and not request.form):
        return map(_with_numbers, _workbook(source, request, log))
    size = csv_reader.BLOCK_BYTES * min(pa.cpu_count(), _MOST_BLOCKS_AT_ONCE)
    blocks = text.blocks(source, reading, size)
    first = next(blocks, None)
    if first is None:
        log.note("empty", f"{source.name} is empty")
        return iter(())
    form = request.form or _form(source, first[1], request, reading)
    blocks = itertools.chain([first], blocks)
    if form == "jsonl":
        read = json_reader.whole_rows if request.choose else json_reader.chunks
        return read(source, blocks, request, log)
    whole = (lines.whole(source, line, block) for line, block in blocks)
    if form == "log":
        return lines.access(source, whole, request, log)
    if request.choose:
        if form in ("fields", "lines"):
            raise InputError(source.name, "plain lines have no columns to compare")
    elif (request.no_header and reading.separator == " ") or form == "fields":
        return lines.fields(source, whole, request, log)
    if form != "lines":
        return csv_reader.chunks(source, blocks, request, reading, log)
    if request.names:
        raise InputError(source.name, "plain lines have no columns for --key or --weight")
    return whole


def _form(source: Source, start: bytes, request: Request, reading: Reading) -> str:
    if re.match(rb'\s*\[\s*\{\s*"', start):
        cause = "it is one JSON array. Turn it into JSON Lines, as `jq -c .[]` does"
        raise InputError(source.name, cause)
    is_json = source.suffix in (".jsonl", ".ndjson")
    wants_columns = request.names or request.choose
    if is_json or (wants_columns and re.match(rb'\s*\{\s*["}]', start)):
        return "jsonl"
    if source.suffix in (".csv", ".tsv"):
        return "csv"
    if (request.choose or not all(map(str.isdecimal, request.names))) and lines.is_access_log(
        start
    ):
        return "log"
    if (
        request.no_header
        and not reading.separator
        and max(map(int, filter(str.isdecimal, request.names)), default=0) > 1
    ):
        first = text.undecoded(start.lstrip().partition(b"\n")[0])
        if lines.is_access_log(start) or not set(first) & set(delimited.SEPARATORS):
            return "fields"
    return "csv" if wants_columns else "lines"


def _with_numbers(chunk: Chunk) -> Chunk:
    """Mark a workbook's fractions. Its reader gives those of three decimals a fourth, of 0."""
    literal = [
        arrays.flags(pc.match_substring_regex(column, r"^-?\d+\.(\d\d?|\d{4,})$"))
        for column in chunk.columns
    ]
    columns = [
        pc.replace_substring_regex(c, r"^(-?\d+\.\d\d[1-9])0$", r"\1") for c in chunk.columns
    ]
    return chunk._replace(columns=columns, literal=literal)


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
