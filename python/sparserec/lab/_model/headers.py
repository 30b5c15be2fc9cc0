"""What the columns of a lab's table are called."""

import functools
import re
from collections.abc import Iterable
from typing import NamedTuple

from sparserec import _wells
from sparserec._io import text
from sparserec._io.delimited import Row


def _role(*choices: str) -> tuple[re.Pattern[str], ...]:
    return tuple(map(re.compile, choices))


def _measured(*choices: str) -> tuple[re.Pattern[str], ...]:
    """Return a role whose headers may also number a replicate, as "Rep1 Ct" and "Ct 1" do."""
    return _role(*(f"({_REPLICATE})?({choice})({_REPLICATE}|[1-9])?" for choice in choices))


_REPLICATE = r"rep(?:l|licate)?(?:[1-9]\d?|[a-f])|(?:r|well)[1-9]"
_ID = "(ids?|names?|no|nr|numbers?|codes?|labels?|barcodes?|index)?"
_THING = "sample|specimen|item|patient|subject|individual|peptide|compound|clone|accession"
_TARGET = "(target|destination|dest|pool)"
_HOLDER = "(source|sample|tube|rack|plate|box|well)?"
_WELLS = f"wells?({_ID}|position|pos)"

# Each role lists the headers that have it, best first, as they are without spaces or punctuation.
SAMPLE = _role(f"({_THING})s?{_ID}", "barcodes?|tube(barcode|code)", "names?|ids?")
POOL = _role(f"pools?{_ID}", f"(test|group|tube)s?{_ID}")
WELL = _role(f"{_TARGET}{_WELLS}", "wellpos(ition)?", _WELLS, "position|pos")
PLATE = _role(f"{_TARGET}plate{_ID}", f"plate{_ID}")
ROW = _role(f"{_HOLDER}(row|zeile|reihe){_ID}")
COLUMN = _role(f"{_HOLDER}(col(umn)?|spalte){_ID}")
SOURCE = _role("source.*")
SOURCE_WELL = _role(
    f"source{_WELLS}",
    *(pattern.pattern for pattern in WELL[1:]),
    f"{_HOLDER}(pos(ition)?|location(cell)?|slot|coordinates?|well){_ID}",
)
SOURCE_PLATE = _role(f"source(plate|rack){_ID}", f"(plate|rack|box){_ID}")
INDEX = _role("index|no|nr|n|line")
PLAN = _role("plan")
CALL = _measured(
    "(test|pool|final|qualitative|consolidated)?(result|outcome|call)s?",
    "interpretation|detected|positive|befund|ergebnis|r[eé]sultat|resultado|risultato|uitslag",
)
CT = _measured(
    "cr?[tqpт](values?|wert)?|(threshold|quantification)cycle|crossingpoint",
    "(mean)?cr?[tqpт](mean)?",
    "c[tq](?!conf|s[de]|std|thr|rl|fail|cut|flag|err).*",
)
SIGNAL = _measured(
    r"signal|spots?(counts?|number)?|od\d*(nm)?|rfu|rlu|absorbance|fluorescence|counts?"
    "|spotformingunits(sfu)?|sfu"
)
VALUE = _measured("values?|readings?|readout") + _role(_REPLICATE)
REPLICATE = _role(f"rep(l|licate)?s?{_ID}")
# What a well holds, and which of its reactions a row is for.
TASK = _role("task|content|role|(sample|well)?type")
TARGET = _role(
    f"(target|detector|gene|assay|analyte|virus|pathogen){_ID}", "fluor|reporter|channel|dye"
)
# What may overrule a result. The last line has QuantStudio's flags for a failed reading.
OMIT = _role(
    "(is)?(omit(ted)?|excluded?|invalid|inconclusive|masked|ignored?|fail(ed)?|error"
    "|reject(ed)?|repeat|retest|rerun|flag(ged|s)?|inhibit(ed|ion))(wells?)?"
    "|badrox|nosignal|offscale|blfail|tholdfail|ctfail"
)
INCLUDE = _role("(is)?(included?|valid|used?|accept(ed)?|(qc)?pass(ed)?|ok)")
STATUS = _role(
    "(amp|well|qc|result|run)?status|qc|quality|validity|(result)?qualityissues?|warnings?"
)
COMMENT = _role("(well)?(comments?|notes?|remarks?|bemerkung)")
# How much of a digital PCR well could be read.
PARTITIONS = _role(
    "(valid|accepted|total)(partitions|droplets)|(partitions|droplets)(valid|accepted|total)?"
)
# Headers that are not known, but have a word that says what they are about.
LIKE_STATUS = _role(".*(flag|error|warning|valid|status|exclu|omit).*|qc.*|.*qc")
LIKE_CALL = _role(".*(result|interpret).*|call.*|.*call")
# What bears on no result. QuantStudio raises the flags of the last line for sound wells too.
HARMLESS = _role(
    "(positive|negative|invalid)(partitions|droplets)|(partitions|droplets)(positive|negative|invalid)"
    "|operator|user|technician|.*(date|time)|.*colou?r|quencher|bio(group|logicalset).*|auto.*"
    "|ampnc|ampscore|cqconf|drnmin|expfail|highsd|highqt|mtp|noamp|noise|outlierrg|spike|prf.*"
)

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


def is_result_of(cell: str, target: str) -> bool:
    """Whether a header is that of one target's results, as "RP" and "Ct RP" are."""
    header = compact(cell)
    name = compact(target)
    rests = {header.removeprefix(name), header.removesuffix(name)} - {header}
    return any(not rest or has_role(rest, CALL, CT, SIGNAL, VALUE) for rest in rests)


class ResultHeader(NamedTuple):
    """The target that a column of results is of, and whether its header numbers a replicate."""

    target: str
    is_replicate: bool


def target_in(cell: str) -> ResultHeader:
    """Read the header of a column of results.

    "Ct FluA rep 2" gives "FluA" and true, and "Spots 2" gives no target and true.
    """
    words = re.sub(r"[\s_():\[\]]+", " ", cell)
    rest, marks = re.subn(
        r"(?i)\brep(l|licate)?[ .#-]*([1-9]\d?|[a-f])\b|(?<=\bc[tqp]) ?[1-9]$", "", words
    )
    name = compact(rest)
    if not name or has_role(name, CALL, CT[:1], SIGNAL, VALUE):
        is_numbered = re.fullmatch(r"\D+[1-9]|(r|well)[1-9]\D+", name) or "rep" in name
        return ResultHeader("", bool(marks or is_numbered))
    target = re.sub(r"(?i)^ *c[tqp]\b|\bc[tqp] *$", "", rest).strip(" -.")
    return ResultHeader(target, bool(marks))


def without(ignored: Iterable[str], header: Row, body: list[Row]) -> tuple[Row, list[Row]]:
    """Empty the columns that have these headers or numbers. The others keep their places."""
    names = set(map(text.fold, ignored))
    gone = {at for at, cell in enumerate(header.cells) if {text.fold(cell), str(at + 1)} & names}

    def rest(row: Row) -> Row:
        return Row(row.line, ["" if at in gone else cell for at, cell in enumerate(row.cells)])

    return (rest(header), list(map(rest, body))) if gone else (header, body)


def with_wells(header: Row, body: list[Row]) -> tuple[Row, list[Row]]:
    """Give a table that has a column of rows and one of columns a last column of wells."""
    down = column(header, ROW)
    across = column(header, COLUMN)
    if down is None or across is None:
        return header, body

    def well(row: Row) -> str:
        letter = row.cell(down)
        if letter.isdecimal() and 1 <= int(letter) <= 26:
            letter = _wells.row_letter(int(letter) - 1)
        return letter + row.cell(across)

    return (
        Row(header.line, [*header.cells, "well"]),
        [Row(row.line, [*map(row.cell, range(len(header.cells))), well(row)]) for row in body],
    )


@functools.lru_cache(1 << 14)
def has_role(cell: str, *roles: Role) -> bool:
    """Whether a cell is a name for any of `roles`."""
    name = compact(cell)
    return any(pattern.fullmatch(name) for role in roles for pattern in role)
