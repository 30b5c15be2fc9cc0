"""Recognising the sheets that are written for results. No command replaces a filled-in one."""

from pathlib import Path

from sparserec._io import sheets, source, text
from sparserec._io.reading import Reading
from sparserec._io.sheets import Sheet

STEM = "results"
RETEST_STEM = "retests"

COLUMNS = ["pool", "plate", "well", "plan", "result"]
RETEST_COLUMNS = ["sample", "source_plate", "source_well", *COLUMNS[1:]]

# A larger file is no results sheet, and would take long to look through.
_LARGEST = 8 << 20


def is_blank(path: Path) -> bool:
    """Whether the file is such a sheet, with nothing added."""
    found = _sheets(path)
    header = list(map(text.fold, found[0].rows[0].cells)) if len(found) == 1 else []
    if header not in (COLUMNS, list(map(text.fold, RETEST_COLUMNS))):
        return False
    body = found[0].rows[1:]
    codes = {row.cell(header.index("plan")) for row in body}
    return len(codes) <= 1 and all(len(row.cells) == len(header) - 1 for row in body)


def is_filled(path: Path) -> bool:
    """Whether the file is such a sheet, with something added."""
    heads = (set(map(text.fold, row.cells)) for sheet in _sheets(path) for row in sheet.rows[:20])
    is_ours = any("result" in head and head & {"pool", "plan"} for head in heads)
    return is_ours and not is_blank(path)


def _sheets(path: Path) -> list[Sheet]:
    if path.stat().st_size > _LARGEST:
        return []
    try:
        with source.opened(str(path)) as file:
            return [] if file.is_stored else sheets.read(file, Reading(lambda _: None))
    except ValueError:
        return []
