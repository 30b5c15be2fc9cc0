"""The sheet that `plan` writes for the results, and whether anyone has written on one."""

from collections.abc import Sequence
from pathlib import Path

from sparserec._tables import sheets, source, text
from sparserec._tables.pooling import plan_file
from sparserec._tables.pooling.named import NamedDesign
from sparserec._tables.reading import Reading
from sparserec._tables.sheets import Sheet
from sparserec._tables.writing import Cell

STEM = "results"

_COLUMNS = ["pool", "plate", "well", "plan", "result"]

# A larger file is no results sheet, and would take long to look through.
_LARGEST = 8 << 20


def blank(plan: NamedDesign) -> list[Sequence[Cell]]:
    """Return its rows."""
    code = plan_file.code(plan)
    places = zip(plan.pools, plan.wells or [], strict=True)
    return [[*_COLUMNS], *([name, well.plate, well.label, code, None] for name, well in places)]


def is_blank(path: Path) -> bool:
    """Whether the file is such a sheet, with nothing added."""
    found = _sheets(path)
    return len(found) == 1 and _starts_with_header(found[0]) and not _has_results(found[0])


def is_filled(path: Path) -> bool:
    """Whether the file is such a sheet, with something added."""
    is_ours = any(_is_header(row.cells) for sheet in _sheets(path) for row in sheet.rows[:20])
    return is_ours and not is_blank(path)


def _sheets(path: Path) -> list[Sheet]:
    if path.stat().st_size > _LARGEST:
        return []
    try:
        with source.opened(str(path)) as file:
            return [] if file.is_stored else sheets.read(file, Reading(lambda _: None))
    except ValueError:
        return []


def _is_header(cells: list[str]) -> bool:
    return {"pool", "result"} <= set(map(text.fold, cells))


def _starts_with_header(sheet: Sheet) -> bool:
    return list(map(text.fold, sheet.rows[0].cells)) == _COLUMNS


def _has_results(sheet: Sheet) -> bool:
    codes = {row.cell(_COLUMNS.index("plan")) for row in sheet.rows[1:]}
    return len(codes) > 1 or any(len(row.cells) != len(_COLUMNS) - 1 for row in sheet.rows[1:])
