"""What the columns of a lab's table are called."""

import re

from sparserec._cli.files import text
from sparserec._cli.files.delimited import Row


def _role(*choices: str) -> tuple[re.Pattern[str], ...]:
    return tuple(map(re.compile, choices))


_ID = "(ids?|names?|no|nr|numbers?|codes?|labels?|barcodes?|index)?"
_THING = "sample|specimen|item|patient|subject|individual|peptide|compound|clone|accession"
_TARGET = "(target|destination|dest|pool)"
_WELLS = f"wells?({_ID}|position|pos)"

# Each role lists the headers that have it, best first, as they are without spaces or punctuation.
SAMPLE = _role(f"({_THING})s?{_ID}", "barcodes?", "names?|ids?")
POOL = _role(f"pools?{_ID}", f"(test|group|tube)s?{_ID}")
WELL = _role(f"{_TARGET}{_WELLS}", "wellpos(ition)?", _WELLS, "position")
PLATE = _role(f"{_TARGET}plate{_ID}", f"plate{_ID}")
SOURCE_WELL = _role(f"source{_WELLS}", *(pattern.pattern for pattern in WELL[1:]))
SOURCE_PLATE = _role(f"source(plate|rack){_ID}", f"(plate|rack){_ID}")
PLAN = _role("plan")
CALL = _role("(test|pool)?(result|outcome|call)s?", "interpretation|detected|positive", "status")
CT = _role("c[tqpт](values?)?", "(mean)?c[tqpт](mean)?", "c[tq](?!(conf|sd|std|thr|rl)).*")
SIGNAL = _role(r"signal|spots?(count|number)?|od\d*|rfu|rlu|absorbance|fluorescence|counts?")
VALUE = _role("values?|readings?|readout")

Role = tuple[re.Pattern[str], ...]


def compact(cell: str) -> str:
    """Return a header's letters and digits."""
    return re.sub(r"\W", "", text.fold(cell))


def columns(header: Row, role: Role) -> list[int]:
    """Return the columns that have the best of the names for `role` that is there."""
    names = list(map(compact, header.cells))
    for pattern in role:
        if found := [place for place, name in enumerate(names) if pattern.fullmatch(name)]:
            return found
    return []


def column(header: Row, role: Role, wanted: str | None = None) -> int | None:
    """Return the column called `wanted`, or without that the first for `role`."""
    if wanted is None:
        return next(iter(columns(header, role)), None)
    names = list(map(text.fold, header.cells))
    return names.index(text.fold(wanted)) if text.fold(wanted) in names else None


def has_role(cell: str, *roles: Role) -> bool:
    """Whether a cell is a name for any of `roles`."""
    name = compact(cell)
    return any(pattern.fullmatch(name) for role in roles for pattern in role)
