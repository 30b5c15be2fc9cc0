"""``sparserec plan``."""

import dataclasses
import re
import shlex
from collections.abc import Iterator
from pathlib import Path

import click

import sparserec as sr
from sparserec import _wells
from sparserec._cli.console import options, terminal
from sparserec._cli.console.output import Answer, Output, protect
from sparserec._cli.files import results_sheet, writing
from sparserec._cli.files.reading import Reading, counted, listed
from sparserec._cli.files.writing import Cell
from sparserec._cli.lab import shared
from sparserec._cli.lab.designs import plan_file
from sparserec._cli.lab.model import named
from sparserec._cli.lab.model.named import NamedDesign
from sparserec._cli.lab.planning import bench, plate_map, sample_files
from sparserec._cli.lab.planning.bench import Bench
from sparserec._cli.lab.planning.choosing import Wishes
from sparserec._cli.lab.planning.sample_files import Samples

# Past these, the sheets no longer open in a spreadsheet.
MOST_SAMPLES = 100_000
MOST_TRANSFERS = 1_000_000

_COLUMNS = ["choice", "design", "pools", "pool_size", "splits", "errors", "chosen"]
_PLATE = click.Choice(list(_wells.PLATES))


@dataclasses.dataclass(frozen=True)
class _Plates:
    plate: int
    source_plate: int | None
    fill: str

    def lay_out(self, design: sr.designs.Design, samples: Samples) -> Bench:
        targets = _wells.in_order(design.tests, self.plate, self.fill)
        plan = NamedDesign(design, samples.names, named.numbered(design.tests), targets)
        size = self.source_plate or self.plate
        if not samples.wells:
            return Bench(plan, _wells.in_order(design.n, size, self.fill), size, self.plate)
        for size, (rows, columns) in _wells.PLATES.items():
            outside = [well for well in samples.wells if well.row >= rows or well.column >= columns]
            if not outside and self.source_plate in (None, size):
                return Bench(plan, samples.wells, size, self.plate)
        raise ValueError(
            f"the samples' wells are not all on a {self.source_plate or 384}-well plate"
        )


@click.command(short_help="Choose how to pool samples, and write the sheets for the bench.")
@click.option(
    "--samples", required=True, metavar="N|FILE", help="How many samples, or a file of their names."
)
@options.bundle(
    "wishes",
    Wishes,
    click.option(
        "--positives", type=options.COUNT, metavar="K", help="The most positives to always find."
    ),
    click.option(
        "--prevalence",
        type=options.Number(0, 1),
        metavar="P",
        help="The share of positives, as 0.01 or 1%, in place of K.",
    ),
    click.option(
        "--risk",
        type=options.Number(0, 1),
        default=0.01,
        show_default=True,
        metavar="P",
        help="With --prevalence, the chance of too many positives.",
    ),
    shared.ERRORS,
    click.option("--max-pool-size", type=options.COUNT, metavar="N", help="The most in a pool."),
    click.option(
        "--max-splits", type=options.COUNT, metavar="N", help="The most pools a sample is in."
    ),
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder to write. Without it, the designs are only compared.",
)
@click.option("--choose", type=options.COUNT, default=1, metavar="N", help="Use the Nth design.")
@options.bundle(
    "plates",
    _Plates,
    click.option("--plate", type=_PLATE, default=96, show_default=True, help="Wells on a plate."),
    click.option("--source-plate", type=_PLATE, help="Wells on a plate of samples, if different."),
    click.option(
        "--fill", type=shared.FILL, default="rows", show_default=True, help="How plates are filled."
    ),
)
@click.option(
    "--sheets",
    type=click.Choice(list(writing.SHEETS)),
    default="csv",
    show_default=True,
    help="The kind of sheets to write. Excel keeps the zeros of 007 only in xlsx.",
)
@click.option("--sample-column", metavar="NAME", help="FILE's column of names.")
@click.option("--sheet", metavar="NAME", help="FILE's sheet, in a workbook.")
@options.text_reading
@options.printing
@options.force
def plan(
    samples: str,
    wishes: Wishes,
    out: Path | None,
    choose: int,
    plates: _Plates,
    sheets: str,
    sample_column: str | None,
    sheet: str | None,
    reading: Reading,
    output: Output,
    force: bool,
) -> None:
    """Compare the designs that fit, and write out the one with the fewest pools.

    The folder gets the design, a pipetting list, a results sheet to fill in and a plate map to
    print. FILE is a list of names, a table with a column of them and perhaps their plates and
    wells, or a plate grid of names.

    \b
    Examples:
      sparserec plan --samples 384 --positives 2 --out run1
      sparserec plan --samples names.csv --positives 3 --errors 1 --max-pool-size 48 --out run2
      sparserec plan --samples 1000 --prevalence 0.5% --plate 384
    """
    if out and not force:
        bench.protect(out)
    given = _samples(samples, reading, sample_column, sheet)
    with terminal.progress(lambda: "Planning"):
        found = wishes.fitting(len(given.names))
        if choose > len(found):
            raise ValueError(
                f"--choose {choose} is past the {counted(len(found), 'design')} that fit"
            )
        chosen = found[choose - 1]
        written = (
            _write(out, plates.lay_out(chosen.design, given), sheets, samples, force) if out else []
        )
    rows: list[list[Cell]] = [
        [
            number,
            option.name,
            option.tests,
            option.largest_pool,
            option.splits,
            min(option.false_positives, option.false_negatives),
            option is chosen,
        ]
        for number, option in enumerate(found, 1)
    ]
    output.write(Answer(_COLUMNS, rows, lambda: _text(rows, chosen.design, wishes, given, written)))


def _samples(given: str, reading: Reading, column: str | None, sheet: str | None) -> Samples:
    is_count = re.fullmatch(r"[+-]?\d[\d,_]*", given)
    samples = None if is_count else sample_files.read(given, reading, column=column, sheet=sheet)
    count = len(samples.names) if samples else int(re.sub("[,_]", "", given))
    if not 1 <= count <= MOST_SAMPLES:
        raise ValueError(f"a plan takes from 1 to {MOST_SAMPLES:,} samples, not {count:,}")
    return samples or Samples(named.numbered(count), None)


def _write(folder: Path, laid_out: Bench, form: str, source: str, force: bool) -> list[Path]:
    if sum(map(len, laid_out.plan.columns)) > MOST_TRANSFERS:
        raise ValueError(f"the plan is past the limit of {MOST_TRANSFERS:,} transfers")
    sheet = writing.SHEETS[form]
    files = {
        plan_file.NAME: plan_file.to_bytes(laid_out.plan),
        f"{bench.PIPETTING}.{form}": sheet(laid_out.pipetting()),
        f"{results_sheet.STEM}.{form}": sheet(laid_out.results()),
        bench.PLATE_MAP: plate_map.page(laid_out),
    }
    paths = [folder / name for name in files]
    for path in paths:
        protect(str(path), [source], force=force)
    old = paths[0].is_file() and paths[0].read_bytes()
    bench.write(folder, files)
    if old and old != files[plan_file.NAME]:
        terminal.note(f"this replaces a different plan in {folder}")
        others = [path.with_suffix(f".{other}") for path in paths[1:3] for other in writing.SHEETS]
        if stale := [path for path in others if path not in paths and path.exists()]:
            terminal.note(f"do not use {listed(stale)}, of the old plan")
    return paths


def _text(
    rows: list[list[Cell]],
    design: sr.designs.Design,
    wishes: Wishes,
    samples: Samples,
    written: list[Path],
) -> Iterator[str]:
    n, k = design.n, wishes.most_positives(design.n)
    yield f"{counted(n, 'sample')}, from {samples.names[0]} to {samples.names[-1]}."
    if (chance := wishes.chance_of_more(n, k)) is not None:
        yield f"The chance of more than {counted(k, 'positive')} is {100 * chance:.2g}%."
    yield ""
    titles = ["", "design", "pools", "pool size", "splits per sample", "errors tolerated", ""]
    yield from terminal.table(titles, [[*row[:-1], "<- chosen" * bool(row[-1])] for row in rows])
    yield ""
    wrong = f", even with {counted(wishes.errors, 'wrong result')}" * bool(wishes.errors)
    if design.guarantee == "for-all":
        yield f"{counted(design.tests, 'pool')} find any {counted(k, 'positive')} or fewer{wrong}."
    else:
        sure = f"in at least {100 * (1 - wishes.risk):g}% of runs"
        yield f"{counted(design.tests, 'pool')} find every positive {sure}{wrong}."
    if design.tests >= n:
        yield "Pooling saves no tests here."
    if not written:
        yield "Give --out FOLDER to write its sheets, and --choose N for another design."
        return
    uses = ("the design: keep it", "what to pipette", "to fill in", "to print")
    yield ""
    yield from terminal.pairs(map(str, written), uses)
    yield ""
    yield f"Then run: sparserec decode {shlex.join(map(str, written[::2]))}"
