"""Results as plate grids."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from sparserec import _wells
from sparserec._io import text
from sparserec._io.delimited import Row
from sparserec._io.notes import Note, fault, listed, noted, quoted
from sparserec._io.sheets import Sheet
from sparserec._wells import Well
from sparserec.lab._model import controls, grids, headers, named
from sparserec.lab._model.grids import Grid
from sparserec.lab._model.named import NamedDesign
from sparserec.lab._results import cells, columns, instruments
from sparserec.lab._results.entries import Entry, ResultOptions, SheetResults
from sparserec.lab._results.overruling import ColumnKind, Remark


class SheetGrid(NamedTuple):
    """A grid, and the sheet that it is on."""

    sheet: Sheet
    grid: Grid


def grids_on(sheet: Sheet) -> list[Grid]:
    """Return the labelled grids, or the one that a sheet of exactly a plate's shape is."""
    if block := instruments.of(sheet).block:
        if found := list(_blocks(sheet, block)):
            return found
        cause = "it holds no plate of endpoint readings. Export the reduced values as a table"
        raise fault(sheet.name, "not read", cause)
    found = list(grids.find(sheet.rows))
    if not found:
        found = list(grids.find(grids.spread(sheet.rows, sheet.separator or " ")))
    if found:
        return found
    shape = (len(sheet.rows), sheet.width)
    if shape not in _wells.PLATES.values() or any(map(_wells.parse, sheet.rows[-1].cells)):
        return []
    wells = {
        Well(index, column): (row, row.cell(column))
        for index, row in enumerate(sheet.rows)
        for column in range(sheet.width)
    }
    return [Grid(wells, sheet.width, Row(0, []))]


def _blocks(sheet: Sheet, opening: str) -> Iterator[Grid]:
    """Yield each plate's reads, and then the values that were reduced from them."""
    for index, row in enumerate(sheet.rows[:-2]):
        if not re.match(opening, instruments.line(row)):
            continue
        top = sheet.rows[index + 1]
        rest = list(itertools.takewhile(lambda under: not under.cell(0), sheet.rows[index + 2 :]))
        # A doubled line end doubles every distance.
        step = top.line - row.line
        # The reduced values start where the column numbers come again.
        repeats = (at for at, under in enumerate(rest) if under.cells[2:8] == top.cells[2:8])
        again = next(repeats, len(rest))
        for number, grid in enumerate(grids.unlettered(top, rest[:again], step), 1):
            yield grid._replace(title=f"{row.cell(1)}, read {number}")
        if again < len(rest):
            for grid in grids.unlettered(rest[again], rest[again + 1 :], step):
                yield grid._replace(title=f"{row.cell(1)}, reduced")


def parse(
    found: list[SheetGrid], design: NamedDesign, options: ResultOptions
) -> list[SheetResults]:
    """Read a grid for each plate, in the plates' order. For one plate, read each that may be it."""
    where = found[0].sheet.name
    places = _places(where, design, found[0].grid, options.fill)
    plates = [options.plate] if options.plate else _wells.plates_of(list(places))
    plates.sort(key=named.natural)
    if options.grid:
        if options.grid > len(found):
            cause = "there is no grid {grid}, only {count}"
            raise fault(where, "which grid", cause, grid=options.grid, count=len(found))
        numbers = [options.grid]
    else:
        numbers = _readings(found, options)
    if len(plates) > 1 and len(numbers) != len(plates):
        cause = (
            "it has {grids:#plate grid}, and the pools lie on {plates}. Give one for each, in order"
        )
        raise fault(where, "which grid", cause, grids=len(numbers), plates=len(plates))
    notes = []
    if len(plates) > 1:
        remark = "the grids are read as plates {plates:and}, in that order"
        notes.append(noted(where, "plates", remark, plates=plates))
    others = [_named(found, n) for n in range(1, len(found) + 1) if n not in numbers]
    if others and not options.grid:
        notes.append(Note("grids", "`grid` can also choose {grids:or}", grids=others))

    def read(chosen: list[int]) -> SheetResults:
        """Read the grids with these numbers, one for each plate."""
        entries: list[Entry] = []
        for plate, number in zip(plates, chosen, strict=True):
            entries += _entries(found, number, plate, places, design, options)
        what = listed(_named(found, number) for number in chosen)
        return SheetResults(found[chosen[0] - 1].sheet, entries, what, notes)

    if len(plates) > 1:
        return [read(numbers)]
    return [read([number]) for number in numbers]


def _named(found: list[SheetGrid], number: int) -> str:
    title = found[number - 1].grid.title
    return f"grid {number} ({quoted(title)})" if title else f"grid {number}"


def _readings(found: list[SheetGrid], options: ResultOptions) -> list[int]:
    """Return the numbers of the grids that hold readings, and not a layout or derived values."""
    known = instruments.of(found[0].sheet)
    filled = [[cell for _, cell in grid.cells.values() if cell] for _, grid in found]
    # A dash is a minus beside a plus. Elsewhere a grid of dashes is an empty plate map.
    has_signs = any("+" in own for own in filled)

    def is_reading(grid: Grid, own: list[str]) -> bool:
        if len(found) > 1 and headers.has_role(grid.title, headers.OMIT, headers.INCLUDE):
            return False
        if known.grids:
            return bool(re.fullmatch(known.grids, text.fold(grid.title)))
        if len(found) == 1:
            return True
        is_empty = all(map(cells.is_gap, own)) and not has_signs
        return 2 * sum(map(options.rule.is_result, own)) > len(own) and not is_empty

    numbers = [at + 1 for at, (_, grid) in enumerate(found) if is_reading(grid, filled[at])]
    if not numbers:
        titles = [_named(found, number) for number in range(1, len(found) + 1)]
        cause = "the results may be {grids:or}. Choose with `grid`"
        raise fault(found[0].sheet.name, "which grid", cause, grids=titles)
    return numbers


def _entries(
    found: list[SheetGrid],
    number: int,
    plate: str,
    places: dict[Well, int],
    design: NamedDesign,
    options: ResultOptions,
) -> Iterator[Entry]:
    sheet, grid = found[number - 1]
    known = instruments.of(sheet)
    header = "signal" if known.grids else grid.title
    columns.check_kind(sheet.name, _named(found, number), header, options)
    layout = _layout(found[:number], known.layout or "layout")
    flags = list(_flags(found))
    reserved = {well: kind for kind, well in design.controls}
    for well, (row, cell) in grid.cells.items():
        own = well._replace(plate=plate)
        name = own.named(with_plate=len(design.plates) > 1)
        label = layout.get(well, "")
        place = f"{sheet.place(row)}, well {name}"
        pool = places.get(own)
        labels = frozenset(map(named.key, {name, well.label, label} - {""}))
        given = [kind for key, kind in options.controls.items() if key in labels]
        kind = next(iter(given), None) or controls.kind_of(label)
        if kind in (None, controls.UNCLEAR):
            kind = reserved.get(own, kind)
        if pool is None:
            kind = kind or controls.kind_in(label)
        if kind and pool is not None:
            cause = (
                "it is a control, but the design has pool {pool} there. "
                "Give the results as a table with the pools' names"
            )
            raise fault(place, "control in pool", cause, pool=design.pool_label(pool))
        if pool is None and not kind and cell in ("", "0"):
            # It is an unused well.
            continue
        if known.has_error_codes and cell.startswith("-"):
            cell = f"code {cell}"
        remarks = tuple(flag[well] for flag in flags if well in flag)
        yield Entry(place, name, pool, cell, kind, named.key(plate), remarks, labels)


def _layout(found: list[SheetGrid], title: str) -> dict[Well, str]:
    """Return what each well holds, by the last grid that has this title."""
    for _, grid in reversed(found):
        if text.fold(grid.title) == title:
            return {well: cell for well, (_, cell) in grid.cells.items()}
    return {}


def _flags(found: list[SheetGrid]) -> Iterator[dict[Well, Remark]]:
    """Yield the remarks of each grid that says which wells to omit, or which to include."""
    roles: dict[ColumnKind, headers.Role] = {"omit": headers.OMIT, "include": headers.INCLUDE}
    for _, grid in found:
        for kind, role in roles.items():
            if headers.has_role(grid.title, role):
                yield {
                    well: Remark(kind, grid.title, cell) for well, (_, cell) in grid.cells.items()
                }


def _places(where: str, design: NamedDesign, grid: Grid, fill: str | None) -> dict[Well, int]:
    if design.places:
        return design.places
    if not fill or not design.is_ordered:
        cause = "it is a plate grid, but the design does not say which well holds which pool"
        if design.is_ordered:
            cause += '. If they lie in order from A1, give `fill="rows"` or `fill="columns"`'
        raise fault(where, "which wells", cause)
    size = 96 if grid.columns <= 12 and max(grid.cells).row < 8 else 384
    return {well: pool for pool, well in enumerate(_wells.in_order(len(design.pools), size, fill))}
