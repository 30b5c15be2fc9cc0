"""The cells beside a result that may overrule it."""

import re
from typing import Literal, NamedTuple

from sparserec._io import numbers
from sparserec._io.notes import Note
from sparserec.lab._results import cells
from sparserec.lab._results.cells import CallingRule

YES = {"yes", "y", "true", "1", "x", "ja", "oui", "si", "sí", "wahr", "vrai"}
NO = {"no", "n", "false", "0", "-", "none", "nein", "non", "falsch", "faux", ""}

FINE = {
    "ok",
    "pass",
    "passed",
    "valid",
    "good",
    "normal",
    "done",
    "complete",
    "completed",
    "final",
}
FINE |= {"fine", "none", "-", "0", "e - extrapolated concentration in standard curve"}
_AMPLIFIED = {"amp": True, "no amp": False}
# What QuantStudio writes in place of a control's call.
_NO_CALL = re.compile(r"(negative|positive) control.*|ipc succeeded")
_ALARM = re.compile(
    r"\b(inv[aá]lid\w*|ung[uü]ltig|inconclusive|indeterminate|equivocal|omit(ted)?|excluded?|error"
    r"|fail(ed|ure)?|repeat|retest|rerun|redo|inhibit(ed|ion)|contaminated|evaporated|spilled)\b"
)

# The last cycle of most runs. An assay may well call a later Ct value negative.
_LAST_CYCLE = 40

ColumnKind = Literal["omit", "include", "status", "call", "ct", "count", "other"]


class Remark(NamedTuple):
    """A cell in a result's row, its column's title, and what kind of column that is."""

    kind: ColumnKind
    title: str | int
    cell: str


def apply(
    cell: str, outcome: bool | None, remarks: tuple[Remark, ...], rule: CallingRule
) -> tuple[bool | None, Note | None]:
    """Return the outcome that stands, and why there is none if a remark is the cause."""
    for remark in remarks:
        said = _says(remark, rule)
        if said == "nothing":
            continue
        fields = {"column": remark.title, "cell": remark.cell}
        if said == "void":
            kind = "equivocal" if cells.word(remark.cell) in cells.EQUIVOCAL else "overruled"
            return None, Note(kind, "{column:quoted} is {cell:quoted}", **fields)
        says_positive = said == "positive"
        # Only a call can disagree with a result that has no outcome.
        disagrees = remark.kind == "call" if outcome is None else outcome != says_positive
        if outcome is None and cells.is_gap(cell) and remark.kind in ("call", "status"):
            outcome = says_positive
            cell = remark.cell
        elif disagrees:
            return None, Note(
                "disagreement",
                "{column:quoted} is {cell:quoted}, and the result disagrees",
                **fields,
            )
    return outcome, None


def _says(remark: Remark, rule: CallingRule) -> Literal["positive", "negative", "void", "nothing"]:
    kind = remark.kind
    word = cells.word(remark.cell)
    if kind == "omit":
        return "nothing" if word in NO | FINE else "void"
    if kind == "include":
        return "nothing" if word in YES | (FINE - NO) else "void"
    if kind == "count":
        return "nothing" if any(value > 0 for value in numbers.readings(word).values()) else "void"
    if kind == "ct":
        if any(0 < value < _LAST_CYCLE for value in numbers.readings(remark.cell).values()):
            return "positive"
        return "void" if _ALARM.search(word) else "nothing"
    if not word or (kind == "status" and word in FINE) or _NO_CALL.fullmatch(word):
        return "nothing"
    said = rule.any_call(remark.cell) if kind == "call" else rule.plain_call(remark.cell)
    said = _AMPLIFIED.get(word, said)
    if said is not None:
        return "positive" if said else "negative"
    return "nothing" if kind == "other" and not _ALARM.search(word) else "void"
