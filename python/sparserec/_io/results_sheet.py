"""The sheets that are written for results. A filled-in one is never replaced unasked."""

from collections.abc import Iterable
from pathlib import Path

from sparserec._io import sheets, source, text
from sparserec._io.notes import fault
from sparserec._io.reading import Reading
from sparserec._io.sheets import Sheet

STEM = "results"
RETEST_STEM = "retests"

COLUMNS = ["pool", "plate", "well", "plan", "result"]
RETEST_COLUMNS = ["sample", "source_plate", "source_well", *COLUMNS[1:]]
# With several targets, a retest sheet has this column before its last.
TARGET = "target"

# A larger file is no results sheet, and would take long to look through.
_LARGEST = 8 << 20


def is_blank(path: Path) -> bool:
    """Whether the file is such a sheet, with nothing added."""
    found = _sheets(path)
    header = list(map(text.fold, found[0].rows[0].cells)) if len(found) == 1 else []
    if [name for name in header if name != TARGET] not in (COLUMNS, RETEST_COLUMNS):
        return False
    body = found[0].rows[1:]
    codes = {row.cell(header.index("plan")) for row in body}
    return len(codes) <= 1 and all(len(row.cells) == len(header) - 1 for row in body)


def protect(path: str, inputs: Iterable[str] = (), *, force: bool) -> None:
    """Refuse to replace one of `inputs`, or a results sheet that is filled in, unless forced."""
    target = Path(path)
    if force or not target.is_file():
        return
    if any(Path(name).exists() and target.samefile(name) for name in inputs):
        cause = "{path} is an input of this command. To replace it, give `force=True`"
        raise fault(None, "overwrite", cause, path=path)
    if _is_filled(target):
        cause = "{path} is a results sheet that is filled in. To replace it, give `force=True`"
        raise fault(None, "overwrite", cause, path=path)


def _is_filled(path: Path) -> bool:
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
