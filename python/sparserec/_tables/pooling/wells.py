"""Wells, and grids of them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from sparserec._tables import numbers, text
from sparserec._tables.delimited import Row

# Rows and columns, by the number of wells.
PLATES = {96: (8, 12), 384: (16, 24)}

_MOST_COLUMNS = 48
_WELL = re.compile(r"([a-z]) ?0?([1-9]\d?)", re.ASCII)


class Well(NamedTuple):
    """A place on a plate. Rows and columns count from 0, and the plate may have no name."""

    row: int
    column: int
    plate: str = ""

    @property
    def label(self) -> str:
        """Its name on its plate, such as "A1"."""
        return f"{row_letter(self.row)}{self.column + 1}"

    def named(self, *, with_plate: bool) -> str:
        """Return its label, or that after its plate: "2:A1"."""
        return f"{self.plate}:{self.label}" if with_plate else self.label


def row_letter(row: int) -> str:
    """Return the letter of a row."""
    return chr(ord("A") + row)


def parse(cell: str, plate: str = "") -> Well | None:
    """Read a well's name. A1, A01 and " a1" are one well."""
    match = _WELL.fullmatch(text.fold(cell))
    if not match or int(match[2]) > _MOST_COLUMNS:
        return None
    return Well(ord(match[1]) - ord("a"), int(match[2]) - 1, plate)


def in_order(count: int, size: int, fill: str) -> list[Well]:
    """Return the first `count` wells of plates 1, 2, ... that are filled by "rows" or "columns"."""
    rows, columns = PLATES[size]
    wells = []
    for index in range(count):
        plate, place = divmod(index, size)
        row, column = divmod(place, columns) if fill == "rows" else divmod(place, rows)[::-1]
        wells.append(Well(row, column, str(plate + 1)))
    return wells


def plates_of(wells: list[Well]) -> list[str]:
    """Return the plates that hold `wells`, in the order in which they first appear."""
    return list(dict.fromkeys(well.plate for well in wells))


class Grid(NamedTuple):
    """A plate as it lies on a sheet: each well's row and cell, and its number of columns."""

    cells: dict[Well, tuple[Row, str]]
    columns: int
    top: Row


def grids(rows: list[Row]) -> Iterator[Grid]:
    """Yield each block that has column numbers along its top and row letters down its side."""
    for index, top in enumerate(rows):
        if columns := _column_numbers(top):
            cells = {
                Well(letter, number - 1): (row, row.cell(place))
                for letter, row in _lettered(rows[index + 1 : index + 27], columns)
                for place, number in columns.items()
            }
            if cells:
                yield Grid(cells, max(columns.values()), top)


def _column_numbers(row: Row) -> dict[int, int]:
    if not 3 <= len(row.cells) <= 2 * _MOST_COLUMNS or any(map(_is_letter, row.cells[:2])):
        return {}
    found = {
        place: number
        for place, cell in enumerate(row.cells)
        if (number := numbers.whole(cell)) is not None
    }
    is_run = len(found) >= 3 and sorted(found.values()) == list(range(1, len(found) + 1))
    return found if is_run else {}


def _lettered(rows: list[Row], columns: dict[int, int]) -> Iterator[tuple[int, Row]]:
    seen = set()
    for row in rows:
        beside = [row.cell(place) for place in (min(columns) - 1, max(columns) + 1) if place >= 0]
        letter = next(map(text.fold, filter(_is_letter, beside)), None)
        if letter is None or letter in seen:
            return
        seen.add(letter)
        yield ord(letter) - ord("a"), row


def _is_letter(cell: str) -> bool:
    return bool(re.fullmatch("[a-z]", text.fold(cell)))
