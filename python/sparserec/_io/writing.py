"""Tables for spreadsheets, in which text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from sparserec import _extras

Cell = str | int | float | None

# A spreadsheet would run this as a formula, or it is such text already escaped. A signed number
# and a lone sign are harmless, and programs that read the table want them as they are.
_FORMULA = re.compile(r"'*(?![+-]\d*\.?\d*\Z)(?:\s*[=+\-@]|[\t\r])")

# A row with none of these needs neither an escape nor more quotes.
_NEEDS_CARE = re.compile(r"[=+\-@;\t\r]")

# What XML cannot hold or would change, and the start of text that looks like such an escape.
_NOT_XML = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_MOST_ROWS = 1 << 20
_LONGEST_CELL = 32_767


def escaped(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would take for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unescaped(text: str) -> str:
    """Undo `escaped`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_text(rows: Iterable[Sequence[Cell]]) -> str:
    """Return rows as CSV."""
    stream = io.StringIO()
    plain = csv.writer(stream, lineterminator="\n")
    # A spreadsheet that splits on another character would start a new cell in mid-name.
    guarded = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        if not _NEEDS_CARE.search("\n".join(map(str, row))):
            plain.writerow(row)
            continue
        cells = [escaped(cell) if isinstance(cell, str) else cell for cell in row]
        splits = any(isinstance(cell, str) and re.search("[;\t\r]", cell) for cell in cells)
        writer = guarded if splits else plain
        writer.writerow(cells)
    return stream.getvalue()


def csv_bytes(rows: Iterable[Sequence[Cell]]) -> bytes:
    """Return a CSV file. If it is not ASCII, a byte-order mark tells Excel that it is UTF-8."""
    content = csv_text(rows)
    return content.encode("utf-8" if content.isascii() else "utf-8-sig")


def xlsx_bytes(rows: Iterable[Sequence[Cell]]) -> bytes:
    """Return a workbook of one sheet, whose first row stays in view."""
    book = _extras.need("openpyxl", "xlsx").Workbook()
    sheet = book.active
    widths = dict[str, int]()
    for line, row in enumerate(rows, 1):
        if line > _MOST_ROWS:
            raise ValueError(f"a workbook holds {_MOST_ROWS:,} rows: write CSV instead")
        for column, value in enumerate(map(_for_workbook, row), 1):
            cell = sheet.cell(line, column, value)
            if isinstance(value, str):
                cell.data_type = "s"
                cell.number_format = "@"
            widths[cell.column_letter] = max(widths.get(cell.column_letter, 8), len(str(value)))
    for letter, width in widths.items():
        sheet.column_dimensions[letter].width = min(width, 60) + 2
    sheet.freeze_panes = "A2"
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _for_workbook(value: Cell) -> Cell:
    """Return a cell that a spreadsheet reads back whole. It keeps 15 digits of a number."""
    if isinstance(value, int | float):
        return value if abs(value) < 10**15 else str(value)
    if value is None:
        return None
    text = _NOT_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", value)
    if len(text) > _LONGEST_CELL:
        raise ValueError(f"a workbook's cell holds {_LONGEST_CELL:,} characters: write CSV instead")
    return text


SHEETS = {"csv": csv_bytes, "xlsx": xlsx_bytes}
