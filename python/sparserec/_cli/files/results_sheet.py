"""Recognising the sheet that `plan` writes for the results. No command replaces a filled-in one."""

from pathlib import Path

from sparserec._cli.files import sheets, source, text
from sparserec._cli.files.reading import Reading
from sparserec._cli.files.sheets import Sheet

STEM = "results"

COLUMNS = ["pool", "plate", "well", "plan", "result"]

# A larger file is no results sheet, and would take long to look through.
_LARGEST = 8 << 20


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
    return list(map(text.fold, sheet.rows[0].cells)) == COLUMNS


def _has_results(sheet: Sheet) -> bool:
    codes = {row.cell(COLUMNS.index("plan")) for row in sheet.rows[1:]}
    return len(codes) > 1 or any(len(row.cells) != len(COLUMNS) - 1 for row in sheet.rows[1:])
