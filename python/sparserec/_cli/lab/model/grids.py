"""Plates as they lie on a sheet."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from sparserec._cli.files import numbers, text
from sparserec._cli.files.delimited import Row
from sparserec._wells import MOST_COLUMNS, Well


class Grid(NamedTuple):
    """A plate as it lies on a sheet: each well's row and cell, and its number of columns."""

    cells: dict[Well, tuple[Row, str]]
    columns: int
    top: Row


def find(rows: list[Row]) -> Iterator[Grid]:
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
    if not 3 <= len(row.cells) <= 2 * MOST_COLUMNS or any(map(_is_letter, row.cells[:2])):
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
