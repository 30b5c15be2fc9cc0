"""Plates as they lie on a sheet."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from sparserec import _wells
from sparserec._io import numbers, text
from sparserec._io.delimited import Row
from sparserec._wells import MOST_COLUMNS, Well

# The rows of a plate, times the reads that an export may give under each letter.
_MOST_ROWS = 26 * 32


class Grid(NamedTuple):
    """A plate as it lies on a sheet: each well's row and cell, its columns, and what it shows."""

    cells: dict[Well, tuple[Row, str]]
    columns: int
    top: Row
    title: str = ""


def find(rows: list[Row]) -> Iterator[Grid]:
    """Yield each block that has column numbers along its top and row letters down its side.

    Blocks may lie side by side. Where each letter has several rows, each of them makes a grid.
    """
    for index, (above, top) in enumerate(itertools.pairwise([Row(0, []), *rows])):
        for columns in _column_numbers(top):
            letters = _lettered(rows[index + 1 : index + _MOST_ROWS], columns)
            first_group = next(iter(letters.values()), [])
            for layer in range(len(first_group)):
                own = {at: group[layer] for at, group in letters.items() if layer < len(group)}
                first_row = next(iter(own.values()))
                yield _grid(own, columns, top, _title(above, top, first_row, columns))


def unlettered(top: Row, below: list[Row], step: int) -> Iterator[Grid]:
    """Yield the blocks under column numbers, with a row each `step` lines, or under wells."""
    wells = {place: well for place, well in enumerate(map(_wells.parse, top.cells)) if well}
    if wells:
        for row in below:
            cells = {well: (row, row.cell(place)) for place, well in wells.items()}
            yield Grid(cells, max(well.column for well in cells) + 1, top)
    rows = {(row.line - top.line) // step - 1: row for row in below}
    for columns in _column_numbers(top):
        # Every plate is two thirds as high as it is wide.
        if own := {at: row for at, row in rows.items() if 3 * at < 2 * len(columns)}:
            yield _grid(own, columns, top, "")


def spread(rows: list[Row], separator: str) -> list[Row]:
    """Split rows whose cells are set apart by spaces, as in a report for printing."""
    split = []
    width = 0
    for row in rows:
        cells = separator.join(row.cells).split()
        if cells[:3] == ["1", "2", "3"]:
            cells = ["", *cells]
            width = len(cells)
        elif _is_letter(cells[0]) and len(cells) != width:
            # Nothing tells which of its wells is the blank one.
            cells = cells[:1]
        split.append(Row(row.line, cells))
    return split


def _grid(rows: dict[int, Row], columns: dict[int, int], top: Row, title: str) -> Grid:
    cells = {
        Well(letter, number - 1): (row, row.cell(place))
        for letter, row in rows.items()
        for place, number in columns.items()
    }
    return Grid(cells, len(columns), top, title)


def _column_numbers(row: Row) -> list[dict[int, int]]:
    """Return each run of the numbers from 1 up, in any order, by their places in the row."""
    if not 3 <= len(row.cells) <= 16 * MOST_COLUMNS or any(map(_is_letter, row.cells[:2])):
        return []
    # A quick look spares parsing every row of a long table.
    if not {"1", "2", "3"} <= {cell.lstrip("0")[:2].rstrip(".,") for cell in row.cells}:
        return []
    runs: list[dict[int, int]] = [{}]
    for place, cell in enumerate(row.cells):
        if (number := numbers.whole(cell)) is not None:
            if number in runs[-1].values():
                runs.append({})
            runs[-1][place] = number
    are_runs = all(sorted(run.values()) == list(range(1, max(len(run), 3) + 1)) for run in runs)
    return runs if are_runs else []


def _lettered(rows: list[Row], columns: dict[int, int]) -> dict[int, list[Row]]:
    """Return the row of each letter, with the rows that go on from it."""
    letters: dict[int, list[Row]] = {}
    group: list[Row] = []
    for row in itertools.dropwhile(_is_ruled_line, rows):
        beside = [row.cell(place) for place in (min(columns) - 1, max(columns) + 1) if place >= 0]
        if letter := next(map(text.fold, filter(_is_letter, beside)), None):
            index = ord(letter) - ord("a")
            if index in letters:
                break
            group = [row]
            letters[index] = group
        elif group and not beside[0] and row.cell(max(columns) + 1):
            group.append(row)
        else:
            break
    return letters


def _is_ruled_line(row: Row) -> bool:
    return set("".join(row.cells)) <= set("_-= ")


def _title(above: Row, top: Row, first_row: Row, columns: dict[int, int]) -> str:
    """Return the label after a grid's first row, or else its corner, or else the line above."""
    label = first_row.cell(max(columns) + 1)
    if label and not _is_letter(label):
        return label
    if min(columns) and (corner := top.cell(min(columns) - 1)):
        return corner
    span = above.cells[max(min(columns) - 1, 0) : max(columns) + 1]
    return "" if _is_letter(above.cell(0)) else " ".join(filter(None, span))


def _is_letter(cell: str) -> bool:
    return bool(re.fullmatch("[a-z]", text.fold(cell)))
