"""Small tables, read whole: delimited text or the sheets of a workbook."""

import dataclasses
import functools
import re
from collections.abc import Iterable

from sparserec._io import delimited, text, workbooks
from sparserec._io.delimited import Row
from sparserec._io.notes import Note, fault, noted, quoted, unfit
from sparserec._io.reading import Reading
from sparserec._io.source import Source

# Every cell becomes a Python object. A matrix of 1,000 pools by 30,000 samples fits.
LARGEST_FILE = 64 << 20

# Files that labs have and that hold no table, by a pattern in their first bytes or their extension.
_NOT_READ = {
    "an RDML file": (rb"rdml_data\.xml|<rdml\b", ".rdml .rdm .lc96p"),
    "a MATLAB .mat file": (rb"\AMATLAB \d\.\d MAT-file", ".mat"),
    "an instrument's own run file": (rb"\APK.*apldbio/", ".eds .pcrd .zpcr .ixo .sda .pda .xpt"),
}


@dataclasses.dataclass(frozen=True)
class Sheet:
    """The rows of a table that are not empty, with their cells trimmed.

    Attributes:
        name: What messages call it.
        rows: None of them ends in an empty cell.
        lines: How many lines it has, with the empty ones.
        separator: What separated the cells, or ``None`` in a workbook.
        title: Its title in a workbook.
    """

    name: str
    rows: list[Row]
    lines: int
    separator: str | None
    title: str = ""

    @property
    def file(self) -> str:
        """What messages call its file."""
        return self.name.removesuffix(f", sheet {quoted(self.title)}")

    @property
    def width(self) -> int:
        """The most cells in a row."""
        return max(len(row.cells) for row in self.rows)

    def place(self, row: Row) -> str:
        """Name a row in a message."""
        unit = "line" if self.separator else "row"
        return f"{self.name}, {unit} {row.line}"

    def skipped(self, rows: list[Row]) -> list[Note]:
        """Return a note that these rows are not a part of the table, if there are any."""
        if not rows:
            return []
        remark = "left out {rows:#row} outside the table: {first:quoted}"
        first = " ".join(rows[0].filled())
        return [noted(self.place(rows[0]), "title", remark, rows=len(rows), first=first)]


def read(
    source: Source,
    reading: Reading,
    *,
    sheet: str | None = None,
    skip: re.Pattern[str] | None = None,
) -> list[Sheet]:
    """Return the file's table, or each sheet of a workbook that has anything on it.

    Sheets whose folded title matches `skip` are left out, unless there is no other.
    """
    if source.is_workbook:
        _check_kind(source)
        with workbooks.worksheets(source, sheet, workbooks.shown) as found:
            kept = [title for title in found if not (skip and skip.fullmatch(text.fold(title)))]
            sheets = [
                _sheet(f"{source.name}, sheet {quoted(title)}", found[title], None, title)
                for title in kept or found
            ]
    else:
        sheets = [parse(source.name, content(source, reading), reading.separator)]
    sheets = [sheet for sheet in sheets if sheet.rows]
    if not sheets:
        raise fault(source.name, "empty", "it is empty")
    return sheets


def content(source: Source, reading: Reading) -> str:
    """Return the whole of a small text file."""
    _check_kind(source)
    data = bytearray()
    for _, block in text.numbered(text.blocks(source, reading, 1 << 20)):
        data += block
        if len(data) > LARGEST_FILE:
            cause = "it is past the limit of {mebibytes} MiB"
            raise fault(source.name, "too large", cause, mebibytes=LARGEST_FILE >> 20)
    raw = text.undecoded(bytes(data))
    if (decoded := text.as_western(raw)) != raw:
        reading.note(text.western_note(source.name))
    return decoded


def _check_kind(source: Source) -> None:
    for kind, (start, suffixes) in _NOT_READ.items():
        # A text file with such an extension may well be a table.
        is_named = source.name.lower().endswith(tuple(suffixes.split())) and b"\0" in source.head
        if is_named or re.search(start, source.head, re.DOTALL):
            what = f"{kind}, which is not read. Export its table as CSV, text or .xlsx"
            raise unfit(source.name, what)


def parse(name: str, content: str, separator: str | None) -> Sheet:
    """Split text into cells."""
    declared, content = delimited.declared_separator(content)
    separator = separator or declared or delimited.find_separator(content)
    rows, unclosed = delimited.rows(content, delimited.Dialect(separator))
    if unclosed:
        raise fault(f"{name}, line {unclosed}", "open quote", delimited.OPEN_QUOTE)
    return _sheet(name, rows, separator)


def _sheet(name: str, rows: Iterable[Row], separator: str | None, title: str = "") -> Sheet:
    tidy = functools.cache(text.tidy)
    kept = []
    line = 0
    for line, raw in rows:
        cells = list(map(tidy, raw))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append(Row(line, cells))
    # The columns at the left that are empty in every row are left out.
    margin = min((row.cells.index(row.filled()[0]) for row in kept), default=0)
    return Sheet(name, [Row(row.line, row.cells[margin:]) for row in kept], line, separator, title)
