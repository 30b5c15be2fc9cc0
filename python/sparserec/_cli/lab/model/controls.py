"""Wells that hold no pool: what they are called, and what they should read."""

import re
from typing import NamedTuple

from sparserec import _wells
from sparserec._cli.lab.model import headers
from sparserec._wells import Well

POSITIVE = "positive control"
NEGATIVE = "negative control"
# A second target in a pool's own well, which shows that the reaction worked.
INTERNAL = "internal control"
# Standards, blanks and empty wells, of which nothing is expected.
OTHER = "other control"

_CONTROL = "(contr[oô]le?|ctrl|ctl|con|kontrolle|t[eé]moin)"
_KINDS = {
    POSITIVE: f"pos(iti(ve?|f))?{_CONTROL}?|{_CONTROL}pos(iti(v[eo]?|f))?|pt?c|pk|ncovpc",
    NEGATIVE: f"n[eé]g(ati(ve?|f))?{_CONTROL}?|{_CONTROL}n[eé]g(ati(v[eo]?|f))?|nt?c|nk|nrt|nec"
    f"|water|h2o|notemplate{_CONTROL}?",
    INTERNAL: f"ip?c|internal(positive)?{_CONTROL}",
    OTHER: f"{_CONTROL}|std|standard|calibrator|blank|blk|empty|nac|blockedipc|hsc",
}


class Control(NamedTuple):
    """A well that a plan reserves."""

    kind: str
    well: Well


def lay_out(
    count: int, size: int, fill: str, *, reserve: bool
) -> tuple[list[Well], tuple[Control, ...]]:
    """Return the wells of `count` tests, and if asked two controls at the end of each plate."""
    kinds = (NEGATIVE, POSITIVE) * reserve
    wells = _wells.in_order(count, size, fill, reserved=len(kinds))
    last = _wells.in_order(size, size, fill)[size - len(kinds) :]
    return wells, tuple(
        Control(kind, well._replace(plate=plate))
        for plate in _wells.plates_of(wells)
        for kind, well in zip(kinds, last, strict=True)
    )


def kind_of(label: str) -> str | None:
    """Return the kind of control that a name such as "NTC 2" or "Pos Ctrl" stands for."""
    name = headers.compact(label)
    for kind, pattern in _KINDS.items():
        if re.fullmatch(rf"({pattern})\d*", name):
            return kind
    # A longer name, such as "Flu A positive control", may still hold one.
    for kind, start in ((INTERNAL, "internal"), (POSITIVE, "pos"), (NEGATIVE, "neg")):
        if re.search(f"{start}(itive|ative)?(control|ctrl)", name):
            return kind
    return NEGATIVE if name.startswith("ntc") else None
