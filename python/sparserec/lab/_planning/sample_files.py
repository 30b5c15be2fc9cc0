"""The samples to be pooled: a list of names, a table of names and wells, or a grid of names."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from sparserec import _wells
from sparserec._io import sheets, source, text
from sparserec._io.delimited import Row
from sparserec._io.headers import Score, best_row
from sparserec._io.notes import Note, fault, noted, quoted
from sparserec._io.reading import Reading
from sparserec._io.sheets import Sheet
from sparserec._names import Names
from sparserec._wells import Well
from sparserec.lab._model import grids, headers

# What a rack scanner writes in place of a barcode.
_NO_TUBE = re.compile("no ?tube|empty")
_NO_READ = re.compile("no ?read|read ?error|decode ?fail(ure|ed)?")


class SampleOptions(NamedTuple):
    """The user's word on a file of samples. ``None`` means to find out."""

    sample_column: str | None = None
    well_column: str | None = None
    ignore_column: tuple[str, ...] = ()
    sheet: str | None = None


class Samples(NamedTuple):
    """Their names, and where each is if the file says."""

    names: list[str]
    wells: list[Well] | None


class _Entry(NamedTuple):
    row: Row
    name: str
    well: Well | None = None


def read(path: str, reading: Reading, options: SampleOptions) -> Samples:
    """Read the samples. Each must have a name, and a well if any has, that no other has."""
    column = options.sample_column
    with source.opened(path) as file:
        if file.is_workbook:
            table = _one_sheet(file.name, sheets.read(file, reading, sheet=options.sheet), column)
        else:
            content = sheets.content(file, reading)
            table = sheets.parse(file.name, content, reading.separator)
            is_table = file.suffix in (".csv", ".tsv") or reading.separator or column
            if not (is_table or _header(table, None) or any(grids.find(table.rows))):
                # A plain list, in which a comma is a part of the name.
                table = sheets.parse(file.name, content, "\x1f")
    entries = _entries(table, options, reading) if table.rows else []
    if not entries:
        raise fault(table.name, "empty", "it names no samples")
    _check(table, entries)
    places = [entry.well for entry in entries if entry.well]
    return Samples([entry.name for entry in entries], places or None)


def of_names(names: Iterable[object]) -> Samples:
    """Check the names that a program gives. Whole numbers stand for their digits."""
    rows = []
    for line, name in enumerate(Names(names).all, 1):
        if isinstance(name, bool) or not isinstance(name, str | int):
            raise TypeError(f"a sample's name must be text or a whole number, not {name!r}")
        rows.append(Row(line, [text.tidy(str(name))]))
    _check(Sheet("samples", rows, len(rows), ","), [_Entry(row, row.cells[0]) for row in rows])
    return Samples([row.cells[0] for row in rows], None)


def _one_sheet(name: str, found: list[Sheet], column: str | None) -> Sheet:
    fitting = [sheet for sheet in found if _header(sheet, column) or any(grids.find(sheet.rows))]
    fitting = fitting or found
    if len(fitting) > 1:
        titles = [sheet.title for sheet in fitting]
        cause = "the samples may be on {titles:any}. Choose with `sheet`"
        raise fault(name, "which sheet", cause, titles=titles)
    return fitting[0]


def _header(sheet: Sheet, wanted: str | None) -> tuple[int, int] | None:
    """Return the header's row and the samples' column. A title such as "Samples" is narrower."""

    def score(index: int) -> Score | None:
        row = sheet.rows[index]
        if headers.column(row, headers.SAMPLE, wanted) is None:
            return None
        return (len(row.filled()),)

    index = best_row(sheet.rows, score)
    if index is None:
        return None
    column = headers.column(sheet.rows[index], headers.SAMPLE, wanted)
    return None if column is None else (index, column)


def _entries(sheet: Sheet, options: SampleOptions, reading: Reading) -> list[_Entry]:
    wanted = options.sample_column
    if not wanted and (found := list(grids.find(sheet.rows))):
        return [
            _Entry(row, name, well._replace(plate=str(plate)))
            for plate, grid in enumerate(found, 1)
            for well, (row, name) in grid.cells.items()
            if name
        ]
    if place := _header(sheet, wanted):
        start, column = place
        for note in sheet.skipped(sheet.rows[:start]):
            reading.note(note)
        return _under_header(sheet, start, column, options, reading)
    if wanted or sheet.width > 1:
        cause = "no column is called {column:quoted}" if wanted else "it has several columns"
        cause += ". Name the one that holds the samples with `sample_column`"
        raise fault(sheet.name, "no column", cause, column=wanted)
    remark = "{file} has no header, so {name:quoted} is a sample"
    reading.note(Note("header", remark, file=sheet.name, name=sheet.rows[0].cells[0]))
    return [_Entry(row, row.cells[0]) for row in sheet.rows]


def _under_header(
    sheet: Sheet, start: int, column: int, options: SampleOptions, reading: Reading
) -> list[_Entry]:
    header = sheet.rows[start]
    body = sheet.rows[start + 1 :]
    for row in body:
        if len(row.cells) > len(header.cells):
            cause = "the row has more cells than the header. Put a name with a comma in quotes"
            raise fault(sheet.place(row), "bad row", cause)
    header, body = headers.without(options.ignore_column, header, body)
    header, body = headers.with_wells(header, body)
    well = _well_column(sheet, header, body, column, options.well_column)
    plate = headers.column(header, headers.SOURCE_PLATE)
    placing = [headers.column(header, role) for role in (headers.ROW, headers.COLUMN)]
    entries = []
    empty = []
    for row in body:
        place = None
        if well is not None:
            place = _wells.parse(row.cell(well), "1" if plate is None else row.cell(plate))
            if not place:
                cause = "{cell:quoted} is not a well. "
                cause += "If {column:quoted} holds none, give it to `ignore_column`"
                fields = {"cell": row.cell(well), "column": header.cell(well)}
                raise fault(sheet.place(row), "bad cell", cause, **fields)
            rest = [cell for at, cell in enumerate(row.cells) if at not in (well, plate, *placing)]
            if not any(rest) or _NO_TUBE.fullmatch(text.fold(row.cell(column))):
                empty.append(place.label)
                continue
        entries.append(_Entry(row, row.cell(column), place))
    if empty:
        remark = "left out {count:#empty well}: {wells:and}"
        reading.note(noted(sheet.name, "left out", remark, count=len(empty), wells=empty))
    return entries


def _well_column(
    sheet: Sheet, header: Row, body: list[Row], names: int, wanted: str | None
) -> int | None:
    """Return the column of wells. No other column that could place a sample is passed over."""
    chosen = headers.column(header, headers.SOURCE_WELL, wanted)
    if wanted:
        if chosen is None:
            raise fault(
                sheet.name, "no column", "no column is called {column:quoted}", column=wanted
            )
        return chosen

    def wells(column: int) -> list[Well | None]:
        return [_wells.parse(row.cell(column)) for row in body]

    def is_mostly_wells(column: int) -> bool:
        return 2 * wells(column).count(None) < len(body)

    filled = [c for c in range(len(header.cells)) if any(row.cell(c) for row in body)]
    # A rack may be called R1.
    racks = [c for c in filled if headers.has_role(header.cell(c), headers.SOURCE_PLATE)]
    placing = [c for c in filled if c not in (names, *racks) and is_mostly_wells(c)]
    known = [c for c in placing if headers.has_role(header.cell(c), headers.SOURCE_WELL)]
    # Beside "Well Position", a column "Well" may only count the wells.
    if known and chosen not in placing:
        chosen = known[0]
    if chosen is None:
        halves = [
            c for c in filled if headers.has_role(header.cell(c), headers.ROW, headers.COLUMN)
        ]
        placing += [column for column in racks + halves if column != names]
    elif headers.has_role(header.cell(chosen), headers.SOURCE):
        return chosen
    for column in placing:
        if chosen is None or wells(column) != wells(chosen):
            cause = "column {column:quoted} may say where the samples are"
            if chosen is not None:
                cause += ", and differs from {chosen:quoted}"
            cause += ". Name the column of wells with `well_column`, or give `ignore_column`"
            title = header.cell(column) or str(column + 1)
            other = None if chosen is None else header.cell(chosen)
            raise fault(sheet.name, "which column", cause, column=title, chosen=other)
    return chosen


def _check(sheet: Sheet, entries: list[_Entry]) -> None:
    lines: dict[str | Well, int] = {}
    for row, name, well in entries:
        if not name:
            raise fault(sheet.place(row), "bad cell", "the sample has no name")
        if _NO_READ.fullmatch(text.fold(name)):
            cause = "{name:quoted} is no name. Scan the tube again"
            raise fault(sheet.place(row), "bad cell", cause, name=name)
        text.legible(name + (well.plate if well else ""), sheet.place(row))
        if any(ord(character) < 32 and character not in "\t\n" for character in name):
            cause = "the name {name!r} holds a control character"
            raise fault(sheet.place(row), "bad cell", cause, name=name)
        owned: list[str | Well] = [name, well] if well else [name]
        for own in owned:
            if own in lines:
                what = f"the well {own.label}" if isinstance(own, Well) else quoted(own)
                cause = "{what} is on line {line} too"
                raise fault(sheet.place(row), "repeat", cause, what=what, line=lines[own])
            lines[own] = row.line
