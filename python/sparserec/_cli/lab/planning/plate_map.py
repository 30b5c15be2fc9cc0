"""The plate map: one HTML page that prints a plate to a sheet, and needs nothing else."""

import collections
from collections.abc import Iterator
from html import escape

from sparserec import _wells
from sparserec._cli.files.reading import counted
from sparserec._cli.lab.designs import plan_file
from sparserec._cli.lab.planning.bench import Bench
from sparserec._wells import Well

_STYLE = """
@page { size: landscape; margin: 10mm }
body { font: 10pt sans-serif; color: #000; background: #fff }
section + section { break-before: page }
h2 { font-size: 14pt; margin: 0 }
p { margin: 1mm 0 2mm }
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
.pools b { font-size: 180% }
.list td, .list th { padding: 1mm 2mm; text-align: left; vertical-align: top }
.list span { display: inline-block; min-width: 17mm; white-space: nowrap }
.list span::before { content: "\\2610\\a0" }
@media screen { section { max-width: 277mm; margin: 0 auto 12mm } }
"""


def page(bench: Bench) -> bytes:
    """Return the plates of pools, the plates of samples, and a list to tick off for each pool."""
    design = bench.plan.design
    code = plan_file.code(bench.plan)
    about = f"Plan {code}: {counted(design.n, 'sample')} in {counted(design.tests, 'pool')}."
    sources, targets = _wells.labels(bench.sources), _wells.labels(bench.targets)
    members: list[list[int]] = [[] for _ in bench.targets]
    for item, pools in enumerate(bench.plan.columns):
        for pool in pools:
            members[pool].append(item)
    in_pools = {
        well: (name, counted(len(items), "sample"))
        for well, name, items in zip(bench.targets, bench.plan.pools, members, strict=True)
    }
    in_samples = {
        well: (name, " ".join(targets[pool] for pool in pools))
        for well, name, pools in zip(
            bench.sources, bench.plan.names, bench.plan.columns, strict=True
        )
    }
    ticks = "".join(
        f"<tr><td><b>{escape(name)}</b></td><td>{escape(target)}</td><td>"
        + " ".join(f"<span>{escape(sources[item])}</span>" for item in items)
        + "</td></tr>\n"
        for name, target, items in zip(bench.plan.pools, targets, members, strict=True)
    )
    parts = [
        f'<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n<title>Plan {code}</title>',
        f"<style>{_STYLE}</style>",
        *_plates("pools", in_pools, bench.target_size, f"{about} Each well shows its pool."),
        *_plates(
            "samples",
            in_samples,
            bench.source_size,
            f"{about} Each well shows its sample, and the wells of pools that it goes into.",
        ),
        f"<section><h2>What goes into each pool</h2><p>{about}</p>",
        '<table class="list"><thead><tr><th>Pool</th><th>Well</th><th>Wells of samples</th></tr>',
        f"</thead>\n{ticks}</table></section>\n</html>\n",
    ]
    return "\n".join(parts).encode()


def _plates(
    what: str, contents: dict[Well, tuple[str, str]], size: int, caption: str
) -> Iterator[str]:
    rows, columns = _wells.PLATES[size]
    cells: dict[str, dict[tuple[int, int], str]] = collections.defaultdict(dict)
    for well, (name, detail) in contents.items():
        cells[well.plate][well[:2]] = f"<b>{escape(name)}</b><span>{escape(detail)}</span>"
    for plate, filled in cells.items():
        yield f"<section><h2>{what.capitalize()}, plate {escape(plate)}</h2><p>{caption}</p>"
        yield f'<table class="plate wells{size} {what}">'
        yield f"<tr><th></th>{''.join(f'<th>{column + 1}</th>' for column in range(columns))}</tr>"
        for row in range(rows):
            line = "".join(f"<td>{filled.get((row, column), '')}</td>" for column in range(columns))
            yield f"<tr><th>{_wells.row_letter(row)}</th>{line}</tr>"
        yield "</table></section>"
