"""What is particular to each instrument's export. Nothing is assumed of one that is not here."""

import dataclasses
import re

from sparserec._io import text
from sparserec._io.delimited import MOST_ROWS_ABOVE, Row
from sparserec._io.sheets import Sheet
from sparserec.lab._model import headers


@dataclasses.dataclass(frozen=True)
class Instrument:
    """How an export is recognised, and what it means. Patterns are for folded text.

    Attributes:
        name: What messages call it.
        header: The export is its own if one row has all these headers,
        mark: or if a row near the top starts so.
        no_amplification: What it writes for a Ct value where nothing amplified.
        grids: The titles of the grids that hold its readings. Others are derived from those.
        layout: The title of the grid that says what each well holds.
        has_error_codes: Whether a negative number stands for a well that was not read.
        block: The row that opens a plate whose rows have no letters.
    """

    name: str
    header: tuple[str, ...] = ()
    mark: str | None = None
    no_amplification: tuple[str, ...] = ()
    grids: str | None = None
    layout: str | None = None
    has_error_codes: bool = False
    block: str | None = None


UNKNOWN = Instrument("")

_INSTRUMENTS = (
    Instrument("QuantStudio", header=("wellposition", "task")),
    Instrument(
        "Bio-Rad CFX",
        header=("well", "fluor", "content", "cq"),
        no_amplification=("NaN", "N/A", ""),
    ),
    Instrument("LightCycler", header=("include", "pos", "name", "cp"), no_amplification=("",)),
    Instrument(
        "SoftMax Pro",
        mark=r"##blocks=",
        block=r"plate: .* [\d.]+ \w+format endpoint",
        grids=r".*, read \d+",
    ),
    Instrument(
        "ImmunoSpot",
        mark=r"software version: immunospot",
        grids=r"spot counts|.*plate code.*",
        has_error_codes=True,
    ),
    Instrument(
        "Gen5",
        mark=r"experiment file path:|procedure details|reader type:",
        # A read is named by its wavelengths, as in "450", "Read 1:485/20,528/20" or "LUM:Lum".
        grids=r"(?!blank|delta|corrected)([^\[]*:)?(\d{3}[\d/,]*|lum|alpha)",
        layout="well id",
    ),
)

# The sections and sheets that stand beside the results, in QuantStudio's and Mabtech's exports.
OTHER_PARTS = re.compile(
    "sample setup|raw data|amplification data|multicomponent( data)?|melt curve .*|control status"
    "|reagent information|(replicate group|.* analysis|standard curve|primary|rq .*) result"
    "|genotyping result|(well|sample) call"
    "|layouts?|(calibrated )?exposure|(average|sum.*) rsv.*|.* sensor values"
)


def of(sheet: Sheet) -> Instrument:
    """Return the instrument that wrote a sheet."""
    top = sheet.rows[:MOST_ROWS_ABOVE]
    lines = [line(row) for row in top]
    names = [set(map(headers.compact, row.cells)) for row in top]
    for known in _INSTRUMENTS:
        if known.header and any(row.issuperset(known.header) for row in names):
            return known
        if known.mark and any(re.match(known.mark, start) for start in lines):
            return known
    return UNKNOWN


def line(row: Row) -> str:
    """Return a row as the patterns see it."""
    return text.fold(" ".join(row.cells))


def results_section(sheet: Sheet) -> Sheet:
    """Leave out the sections of a text export, such as [Raw Data], that hold no results."""
    kept = []
    is_kept = True
    for row in sheet.rows:
        if len(row.cells) == 1 and (title := re.fullmatch(r"\[(.*)\]", row.cells[0])):
            is_kept = not OTHER_PARTS.fullmatch(text.fold(title[1]))
        elif is_kept:
            kept.append(row)
    return dataclasses.replace(sheet, rows=kept or sheet.rows[:1])
