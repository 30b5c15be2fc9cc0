"""What settles how a design's table is read."""

import dataclasses
from collections.abc import Callable

from sparserec._cli.files import writing
from sparserec._cli.lab.model.named import NamedDesign
from sparserec._io import text
from sparserec._io.delimited import Row
from sparserec._io.sheets import Sheet

LAYOUTS = ("pools-by-samples", "samples-by-pools", "long", "pools-per-sample", "samples-per-pool")

# A design, and what to tell the user if it is the one that is used.
Parsed = tuple[NamedDesign, list[str]]


@dataclasses.dataclass(frozen=True)
class DesignOptions:
    """The user's word on a design's table. ``None`` means to find out.

    Attributes:
        layout: One of `LAYOUTS`.
        design_sheet: The sheet of a workbook.
        sample_column: The header of a long table's samples.
        pool_column: The header of a long table's pools.
        has_result: Whether the results name this pool, which tells a matrix's sides apart.
    """

    layout: str | None = None
    design_sheet: str | None = None
    sample_column: str | None = None
    pool_column: str | None = None
    has_result: Callable[[str], bool] = lambda _: False


def name_in(sheet: Sheet, row: Row, cell: str) -> str:
    """Return the name of a sample or a pool as it was typed. A workbook needs no escapes."""
    name = cell if text.is_legible(cell) else text.legible(cell, sheet.place(row))
    return writing.unescaped(name) if sheet.separator else name
