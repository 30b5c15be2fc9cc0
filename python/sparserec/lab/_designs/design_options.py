"""What settles how a design's table is read."""

import dataclasses
from collections.abc import Callable
from typing import Literal, get_args

from sparserec import _arguments
from sparserec._io import text, writing
from sparserec._io.delimited import Row
from sparserec._io.notes import Note
from sparserec._io.sheets import Sheet
from sparserec.lab._model.named import NamedDesign

Layout = Literal[
    "pools-by-samples", "samples-by-pools", "long", "pools-per-sample", "samples-per-pool"
]
LAYOUTS = get_args(Layout)

# A design, and what to tell the user if it is the one that is used.
Parsed = tuple[NamedDesign, list[Note]]


@dataclasses.dataclass(frozen=True)
class DesignOptions:
    """The user's word on a design's table, as `sparserec.lab.load` takes it.

    `has_result` says whether the results name a pool, which tells a matrix's sides apart.
    """

    layout: str | None = None
    design_sheet: str | None = None
    sample_column: str | None = None
    pool_column: str | None = None
    has_result: Callable[[str], bool] = lambda _: False

    def __post_init__(self) -> None:
        if self.layout is not None:
            _arguments.choice(self.layout, "layout", LAYOUTS)


def name_in(sheet: Sheet, row: Row, cell: str) -> str:
    """Return the name of a sample or a pool as it was typed. A workbook needs no escapes."""
    name = cell if text.is_legible(cell) else text.legible(cell, sheet.place(row))
    return writing.unescaped(name) if sheet.separator else name
