"""Results as plate grids."""

import itertools
import re
from collections.abc import Iterator

from sparserec import _wells
from sparserec._cli.lab.model import controls, grids, headers, named
from sparserec._cli.lab.model.grids import Grid
from sparserec._cli.lab.model.named import NamedDesign
from sparserec._cli.lab.results import instruments, result_columns
from sparserec._cli.lab.results.overruling import Kind, Remark
from sparserec._cli.lab.results.result_options import Entry, Found, ResultOptions
from sparserec._io import text
from sparserec._io.delimited import Row
from sparserec._io.notes import InputError, counted, listed, quoted
from sparserec._io.sheets import Sheet
from sparserec._wells import Well

Placed = tuple[Sheet, Grid]


def grids_on(sheet: Sheet) -> list[Grid]:
    """Return the labelled grids, or the one that a sheet of exactly a plate's shape is."""
    if block := instruments.of(sheet).block:
        if found := list(_blocks(sheet, block)):
            return found
        cause = "it holds no plate of endpoint readings. Export the reduced values as a table"
        raise InputError(sheet.name, cause)
    found = list(grids.find(sheet.rows))
    if found := found or list(grids.find(grids.spread(sheet.rows, sheet.separator or " "))):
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


def _blocks(sheet: Sheet, opening: str) -> Iterator[Grid]:
    """Yield each plate's reads, and then the values that were reduced from them."""
    for index, row in enumerate(sheet.rows[:-2]):
        if not re.match(opening, instruments.line(row)):
            continue
        top = sheet.rows[index + 1]
        rest = list(itertools.takewhile(lambda under: not under.cell(0), sheet.rows[index + 2 :]))
        # A doubled line end doubles every distance.
        step = top.line - row.line
        again = next((i for i, r in enumerate(rest) if r.cells[2:8] == top.cells[2:8]), len(rest))
        for number, grid in enumerate(grids.unlettered(top, rest[:again], step), 1):
            yield grid._replace(title=f"{row.cell(1)}, read {number}")
        for grid in grids.unlettered(rest[again], rest[again + 1 :], step) if rest[again:] else []:
            yield grid._replace(title=f"{row.cell(1)}, reduced")


def parse(found: list[Placed], design: NamedDesign, options: ResultOptions) -> list[Found]:
    """Read a grid for each plate, in the plates' order. For one plate, read each that may be it."""
    where = found[0][0].name
    places = _places(where, design, found[0][1], options.fill)
    plates = [options.plate] if options.plate else _wells.plates_of(list(places))
    plates.sort(key=named.natural)
    if options.grid:
        if options.grid > len(found):
            raise InputError(where, f"there is no grid {options.grid}, only {len(found)}")
        numbers = [options.grid]
    else:
        numbers = _readings(found, options)
    if len(plates) > 1 and len(numbers) != len(plates):
        counts = f"{counted(len(numbers), 'plate grid')}, and the pools lie on {len(plates)}"
        raise InputError(where, f"it has {counts}. Give one for each, in order")
    notes = []
    if len(plates) > 1:
        notes.append(f"{where}: the grids are read as plates {listed(plates)}, in that order")
    if others := [n for n in range(1, len(found) + 1) if n not in numbers and not options.grid]:
        notes.append(
            f"--grid can also choose {listed((_named(found, n) for n in others), word='or')}"
        )
    ways = [numbers] if len(plates) > 1 else [[number] for number in numbers]
    return [
        Found(
            found[way[0] - 1][0],
            [
                entry
                for plate, number in zip(plates, way, strict=True)
                for entry in _entries(found, number, plate, places, design, options)
            ],
            listed(_named(found, number) for number in way),
            notes,
        )
        for way in ways
    ]


def _named(found: list[Placed], number: int) -> str:
    title = found[number - 1][1].title
    return f"grid {number}" + f" ({quoted(title)})" * bool(title)


def _readings(found: list[Placed], options: ResultOptions) -> list[int]:
    """Return the numbers of the grids that hold readings, and not a layout or derived values."""
    numbers, known = [], instruments.of(found[0][0])
    for number, (_, grid) in enumerate(found, 1):
        cells = [cell for _, cell in grid.cells.values() if cell]
        if len(found) > 1 and headers.has_role(grid.title, headers.OMIT, headers.INCLUDE):
            is_reading = False
        elif known.grids:
            is_reading = bool(re.fullmatch(known.grids, text.fold(grid.title)))
        else:
            is_reading = len(found) == 1 or 2 * sum(map(options.calls.is_result, cells)) > len(
                cells
            )
        numbers += [number] * is_reading
    if not numbers:
        titles = listed((_named(found, n) for n in range(1, len(found) + 1)), word="or")
        raise InputError(found[0][0].name, f"the results may be {titles}. Choose with --grid")
    return numbers


def _entries(
    found: list[Placed],
    number: int,
    plate: str,
    places: dict[Well, int],
    design: NamedDesign,
    options: ResultOptions,
) -> Iterator[Entry]:
    sheet, grid = found[number - 1]
    known = instruments.of(sheet)
    header = "signal" if known.grids else grid.title
    result_columns.check_kind(sheet.name, _named(found, number), header, options)
    layouts = [g for _, g in found[:number] if text.fold(g.title) == (known.layout or "layout")]
    layout = {well: cell for g in layouts[-1:] for well, (_, cell) in g.cells.items()}
    kinds: dict[Kind, headers.Role] = {"omit": headers.OMIT, "include": headers.INCLUDE}
    flags = [(k, g) for _, g in found for k in kinds if headers.has_role(g.title, kinds[k])]
    reserved = {well: kind for kind, well in design.controls}
    for well, (row, cell) in grid.cells.items():
        own = well._replace(plate=plate)
        name, label = own.named(with_plate=len(design.plates) > 1), layout.get(well, "")
        place, pool = f"{sheet.place(row)}, well {name}", places.get(own)
        labels = frozenset(map(named.key, {name, well.label, label} - {""}))
        given = [kind for key, kind in options.controls.items() if key in labels]
        kind = next(iter(given), None) or controls.kind_of(label) or reserved.get(own)
        if kind and pool is not None:
            cause = f"it is a control, but the design has pool {design.pool_label(pool)} there"
            raise InputError(place, f"{cause}. Give the results as a table with the pools' names")
        if known.has_error_codes and cell.startswith("-"):
            cell = f"code {cell}"
        remarks = (
            Remark(k, quoted(g.title), g.cells[well][1]) for k, g in flags if well in g.cells
        )
        yield Entry(place, name, pool, cell, kind, named.key(plate), tuple(remarks), labels)


def _places(where: str, design: NamedDesign, grid: Grid, fill: str | None) -> dict[Well, int]:
    if design.places:
        return design.places
    if not fill or not design.is_ordered:
        raise InputError(
            where,
            "it is a plate grid, but the design does not say which well holds which pool."
            + " If they lie in order from A1, give --fill rows or --fill columns"
            * design.is_ordered,
        )
    size = 96 if grid.columns <= 12 and max(grid.cells).row < 8 else 384
    return {well: pool for pool, well in enumerate(_wells.in_order(len(design.pools), size, fill))}
