"""The wanted columns of any kind of file."""

import itertools
import re
import zipfile
from collections.abc import Generator, Iterator

from sparserec._io import delimited, parts, text
from sparserec._io.arrow import csv, json_lines, lines, stored, workbook
from sparserec._io.arrow.batches import Batch, Cursor
from sparserec._io.notes import Note, damaged, fault, unfit
from sparserec._io.reading import Log, Reading
from sparserec._io.request import Request
from sparserec._io.source import Source

# What is read at a time. Larger blocks leave the cache between our passes over them.
BLOCK_BYTES = 1 << 20

_FEATHER = (b"ARROW1\0\0", b"\xff\xff\xff\xff")


def members(source: Source) -> Generator[tuple[Source, dict[str, str]], None, None]:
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
                raise damaged(source.name, error) from None
            archive = None
        if archive is None or "[Content_Types].xml" in archive.namelist():
            file.seek(start)
            yield Source(source.name, file), {}
            return
        if "mimetype" in archive.namelist():
            raise unfit(source.name, "an OpenDocument file: save it as .xlsx or CSV")
        found = [
            member
            for member in archive.infolist()
            if not member.is_dir() and not any(map(parts.is_aside, member.filename.split("/")))
        ]
        if not found:
            raise fault(source.name, "no files", "it has no files")
        for member in found:
            name = f"{source.name}/{member.filename}"
            try:
                packed = archive.open(member)
            except (RuntimeError, zipfile.BadZipFile):
                cause = "it is damaged, locked or packed in a rare way"
                raise fault(name, "damaged", cause) from None
            with packed:
                folders = member.filename.split("/")[:-1]
                yield Source(name, packed, may_seek=False), parts.partitions(folders)


def binary_form(source: Source, reading: Reading) -> str | None:
    """Return the form of a file that is not text."""
    if reading.input:
        return reading.input if reading.input in ("parquet", "feather", "xlsx") else None
    if source.head.startswith(b"PAR1") and b"\x15" in source.head[4:6]:
        return "parquet"
    if source.head.startswith(_FEATHER):
        return "feather"
    return "xlsx" if source.is_workbook else None


def is_plain_lines(source: Source, reading: Reading) -> bool:
    """Whether a file is read line by line when no column is named."""
    if binary_form(source, reading):
        return False
    form = reading.input or text_form(source, source.head, Request(("",)), reading)
    return form == "lines"


def read(
    source: Source, request: Request, log: Log, cursor: Cursor, delimited_text: csv.DelimitedReader
) -> Iterator[Batch]:
    """Yield the wanted columns as the file has them."""
    reading = log.reading
    form = binary_form(source, reading)
    if form == "parquet":
        from sparserec._io.arrow import parquet  # pyarrow's part of it is slow to import.

        return parquet.read(source, request, cursor)
    if form == "feather":
        return stored.feather(source, request)
    if form == "xlsx":
        return workbook.read(source, request, log)
    blocks = text.blocks(source, reading, BLOCK_BYTES)
    first = next(blocks, None)
    if first is None:
        log.note(Note("empty", "{name} is empty", name=source.name))
        return iter(())
    form = reading.input or text_form(source, first, request, reading)
    blocks = itertools.chain([first], blocks)
    if form == "jsonl":
        return json_lines.read(source, blocks, request, log, cursor)
    whole = lines.read(source, blocks, request, log)
    if form == "log":
        return lines.access(source, whole, request, log)
    if form == "fields" or (request.names and reading.no_header and reading.separator == " "):
        return lines.fields(source, whole, request, log)
    if form != "lines":
        return delimited_text.batches(source, blocks, request, log, cursor)
    if not request.is_for_lines:
        raise fault(source.name, "no column", "plain lines have no columns")
    return whole


def text_form(source: Source, start: bytes, request: Request, reading: Reading) -> str:
    """Return the form of a file of text, from its first block."""
    if re.match(rb'\s*\[\s*\{\s*"', start):
        cause = 'it is one JSON array. Turn it into JSON Lines, as "jq -c .[]" does'
        raise fault(source.name, "not read", cause)
    if source.suffix in (".jsonl", ".ndjson"):
        return "jsonl"
    if not request.is_for_lines and re.match(rb'\s*\{\s*["}]', start):
        return "jsonl"
    if source.suffix in (".csv", ".tsv"):
        return "csv"
    if request.is_for_lines:
        return "lines"
    if (request.words or not request.names) and lines.is_access_log(start):
        return "log"
    last_number = max((int(name) for name in request.names if name.isdecimal()), default=0)
    if reading.no_header and not reading.separator and last_number > 1:
        first_line = text.undecoded(start.lstrip().partition(b"\n")[0])
        if lines.is_access_log(start) or set(first_line).isdisjoint(delimited.SEPARATORS):
            return "fields"
    return "csv"
