"""HTML pages that print a plate to a sheet, and need nothing else. Users' text stays text."""

import collections
from collections.abc import Iterable, Iterator
from html import escape
from typing import NamedTuple

from sparserec import _wells
from sparserec._wells import Well

_STYLE = """
@page { size: landscape; margin: 10mm }
body { font: 10pt sans-serif; color: #000; background: #fff; print-color-adjust: exact }
section + section { break-before: page }
h1 { font-size: 16pt; margin: 0 0 3mm }
h2 { font-size: 14pt; margin: 0 }
p { margin: 1mm 0 2mm; overflow-wrap: anywhere }
table { border-collapse: collapse; width: 100% }
td { border: 0.3mm solid #777 }
tr { break-inside: avoid }
.plate { table-layout: fixed; text-align: center; overflow-wrap: anywhere }
.plate tr > :first-child { width: 6mm }
.plate b, .plate span { display: block }
.plate td { padding: 0 0.2mm }
.plate td:empty { border-color: #ccc }
.wells96 td { height: 19mm; padding: 0 1.5mm; font-size: 8pt }
.wells384 td { height: 9.5mm; font-size: 5pt; line-height: 1.05 }
.wells384 th { font-size: 8pt }
.pools td { padding: 0 }
.pools span { font-size: 90% }
.pools b { font-size: 180% }
.pools th { background: #333; color: #fff }
.list td, .list th { padding: 1mm 2mm; text-align: left; vertical-align: top }
.list span { display: inline-block; min-width: 17mm; white-space: nowrap }
.list span::before { content: "\\2610\\a0" }
.positive { background: #f4a582 }
.negative { background: #e3eef7 }
.retest, .unknown, .doubtful { background: #ffe98a }
.control { background: #ddd; font-style: italic }
.counts { display: flex; gap: 4mm; margin: 0 0 3mm }
.counts p { flex: 1; margin: 0; padding: 2mm 3mm; border: 0.3mm solid #777 }
.counts b { font-size: 20pt }
h3 { font-size: 11pt; margin: 4mm 0 1mm; break-after: avoid }
ul { margin: 0; padding-left: 5mm; overflow-wrap: anywhere }
.record { break-inside: avoid; font-size: 9pt }
.sign { display: flex; gap: 8mm; margin-top: 12mm }
.sign span { flex: 1; border-top: 0.3mm solid #000 }
@media screen { section { max-width: 277mm; margin: 0 auto 12mm } }
"""


class Spot(NamedTuple):
    """What a well shows: a name, lines under it, and the class that colours it."""

    name: str
    details: list[str]
    style: str = "plain"


def page(title: str, parts: Iterable[str]) -> bytes:
    """Return a whole page of `parts`, which are HTML."""
    head = (
        f'<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n<title>{escape(title)}</title>'
    )
    return "\n".join([head, f"<style>{_STYLE}</style>", *parts, "</html>\n"]).encode(
        errors="backslashreplace"
    )


def plates(what: str, contents: dict[Well, Spot], size: int | None, caption: str) -> Iterator[str]:
    """Yield a section for each plate of `what`, "pool" or "sample". With no `size`, one fits."""
    size = size or _wells.smallest_plate(contents)
    rows, columns = _wells.PLATES.get(size or 0, (26, _wells.MOST_COLUMNS))
    cells: dict[str, dict[tuple[int, int], str]] = collections.defaultdict(dict)
    for well, (name, details, style) in contents.items():
        lines = "".join(f"<span>{escape(detail)}</span>" for detail in details)
        cell = f'<td class="{style}"><b>{escape(name)}</b>{lines}</td>'
        cells[well.plate][well.row, well.column] = cell
    numbers = "".join(f"<th>{column + 1}</th>" for column in range(columns))
    for plate, filled in cells.items():
        yield f"<section><h2>{what.capitalize()} plate {escape(plate)}</h2><p>{escape(caption)}</p>"
        yield f'<table class="plate wells{size or 384} {what}s">'
        yield f"<tr><th></th>{numbers}</tr>"
        for row in range(rows):
            line = "".join(filled.get((row, column), "<td></td>") for column in range(columns))
            yield f"<tr><th>{_wells.row_letter(row)}</th>{line}</tr>"
        yield "</table></section>"
