"""Results that are placed and not named: a plate grid, or a list in the order of the pools."""

import re

from sparserec import _wells
from sparserec._cli.files.delimited import Row
from sparserec._cli.files.reading import InputError, WrongFormError, counted, listed
from sparserec._cli.files.sheets import Sheet
from sparserec._cli.lab.model import grids, named
from sparserec._cli.lab.model.grids import Grid
from sparserec._cli.lab.model.named import NamedDesign
from sparserec._cli.lab.results.result_options import Entry, Found, ResultOptions
from sparserec._wells import Well


def grids_on(sheet: Sheet) -> list[Grid]:
    """Return the labelled grids, or the one that a sheet of exactly a plate's shape is."""
    if found := list(grids.find(sheet.rows)):
        return found
    shape = (len(sheet.rows), sheet.width)
    if shape not in _wells.PLATES.values() or any(map(_wells.parse, sheet.rows[-1].cells)):
        return []
    cells = {
        Well(index, column): (row, row.cell(column))
        for index, row in enumerate(sheet.rows)
        for column in range(sheet.width)
    }
    return [Grid(cells, sheet.width, Row(0, []))]


def parse_grids(
    found: list[tuple[Sheet, Grid]], design: NamedDesign, options: ResultOptions
) -> Found:
    """Read a grid for each plate, in the plates' order."""
    where, notes = found[0][0].name, []
    if options.grid:
        if options.grid > len(found):
            raise InputError(where, f"there is no grid {options.grid}, only {len(found)}")
        found = [found[options.grid - 1]]
    places = _places(where, design, found[0][1], options.fill)
    plates = sorted(_wells.plates_of(places), key=named.natural)
    if len(found) != len(plates):
        fix = "Choose with --grid" if len(plates) == 1 else "Give one for each, in order"
        counts = f"{counted(len(found), 'plate grid')}, and the pools lie on {len(plates)}"
        raise InputError(where, f"it has {counts}. {fix}")
    if len(plates) > 1:
        notes.append(f"{where}: the grids are read as plates {listed(plates)}, in that order")
    pools = {well: pool for pool, well in enumerate(places)}
    entries = []
    for plate, (sheet, grid) in zip(plates, found, strict=True):
        for well, (row, cell) in grid.cells.items():
            own = well._replace(plate=plate)
            name = own.named(with_plate=len(plates) > 1)
            entries.append(Entry(f"{sheet.place(row)}, well {name}", name, pools.get(own), cell))
    return entries, notes


def _places(where: str, design: NamedDesign, grid: Grid, fill: str | None) -> list[Well]:
    if design.wells:
        return design.wells
    if not fill or not design.is_ordered:
        raise InputError(
            where,
            "it is a plate grid, but the design does not say which well holds which pool."
            + " If they lie in order from A1, give --fill rows or --fill columns"
            * design.is_ordered,
        )
    size = 96 if grid.columns <= 12 and max(grid.cells).row < 8 else 384
    return _wells.in_order(len(design.pools), size, fill)


def parse_list(sheet: Sheet, design: NamedDesign, options: ResultOptions) -> Found:
    """Read a column or a line of results, one for each pool."""
    is_result = options.calls.is_result
    inside = [index for index, row in enumerate(sheet.rows) if _holds_results(row, options)]
    if not inside:
        raise WrongFormError(sheet.name, "it holds no results")
    above, body = sheet.rows[: inside[0]], sheet.rows[inside[0] : inside[-1] + 1]
    below = sheet.rows[inside[-1] + 1 :]
    count = len(design.pools)
    if len(body) == 1:
        cells = [Row(body[0].line, [cell]) for cell in _along(body[0], count)]
    else:
        body = [
            Row(row.line, [",".join(row.cells)]) if _was_split(row, sheet) else row for row in body
        ]
        if wide := [row for row in body if len(row.cells) > 1 and is_result(row.cells[1])]:
            raise WrongFormError(sheet.place(wide[0]), "the row has several results and no pool")
        first = above[-1].line + 1 if above else 1
        cells = _with_blanks(body, count, range(first, below[0].line if below else sheet.lines + 1))
    if len(cells) != count:
        cause = (
            f"it has {counted(len(cells), 'result')}, but the design has {counted(count, 'pool')} "
            f"of {counted(design.design.n, 'sample')}"
        )
        hint = ". If those are the wrong way round, give --layout" * (len(cells) == design.design.n)
        for row in (above[-1:] + below)[:1]:
            hint += f". Line {row.line}, {row.shown()}, is not read as a result"
        raise WrongFormError(sheet.name, cause + hint)
    if not design.is_ordered:
        cause = "the results name no pools, and the design's pools have no one order. Name them"
        raise InputError(sheet.name, cause)
    entries = [
        Entry(sheet.place(row), design.pools[pool], pool, row.cell(0))
        for pool, row in enumerate(cells)
    ]
    return entries, sheet.skipped(above) + sheet.skipped(below)


def _holds_results(row: Row, options: ResultOptions) -> bool:
    parts = row.cells if len(row.cells) > 1 else [*row.cells, *row.cells[0].split()]
    if options.calls.is_result(parts[0]):
        return True
    return len(parts) > 2 and 3 * sum(map(options.calls.is_result, parts)) >= 2 * len(parts) - 2


def _along(row: Row, count: int) -> list[str]:
    """Return the results on one line."""
    if len(row.cells) > 1 or count == 1:
        return row.cells
    return list(row.cells[0]) if re.fullmatch("[01]+|[+-]+", row.cells[0]) else row.cells[0].split()


def _was_split(row: Row, sheet: Sheet) -> bool:
    """Whether the row is one number whose decimal comma was taken for a separator."""
    return sheet.separator == "," and bool(re.fullmatch(r"\d+,\d+", ",".join(row.cells)))


def _with_blanks(body: list[Row], count: int, lines: range) -> list[Row]:
    """Count empty lines as results only if that gives each pool exactly one."""
    by_line = {row.line: row for row in body}
    for span in range(body[0].line, body[-1].line + 1), lines:
        if len(body) < count == len(span):
            return [by_line.get(line, Row(line, [])) for line in span]
    return body
