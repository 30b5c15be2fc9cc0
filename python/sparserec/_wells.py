"""The wells of lab plates, for the plots and the command line."""

import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

# Rows and columns, by the number of wells.
PLATES = {96: (8, 12), 384: (16, 24)}

MOST_COLUMNS = 48

_PADDING = r"[\s_\0\u200b\ufeff]*"
_WELL = re.compile(rf"{_PADDING}([a-z])[\s_]*0?([1-9][0-9]?){_PADDING}")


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
    match = _WELL.fullmatch(unicodedata.normalize("NFKC", cell).casefold())
    if not match or int(match[2]) > MOST_COLUMNS:
        return None
    return Well(ord(match[1]) - ord("a"), int(match[2]) - 1, plate)


def in_order(count: int, size: int, fill: str, *, reserved: int = 0) -> list[Well]:
    """Return the first `count` wells of plates 1, 2, ... that are filled by "rows" or "columns".

    The last `reserved` wells of each plate are passed over.
    """
    rows, columns = PLATES[size]
    wells = []
    for index in range(count):
        plate, place = divmod(index, size - reserved)
        if fill == "rows":
            row, column = divmod(place, columns)
        else:
            column, row = divmod(place, rows)
        wells.append(Well(row, column, str(plate + 1)))
    return wells


def smallest_plate(wells: Collection[Well]) -> int | None:
    """Return the size of the smallest plate that has all of `wells`."""
    for size, (rows, columns) in PLATES.items():
        if all(well.row < rows and well.column < columns for well in wells):
            return size
    return None


def labels(wells: list[Well]) -> list[str]:
    """Name each well, with its plate if they lie on several."""
    with_plate = len(plates_of(wells)) > 1
    return [well.named(with_plate=with_plate) for well in wells]


def plates_of(wells: list[Well]) -> list[str]:
    """Return the plates that hold `wells`, in the order in which they first appear."""
    return list(dict.fromkeys(well.plate for well in wells))
