"""``sparserec plan``."""

import contextlib
import dataclasses
import math
import re
from collections.abc import Iterator
from pathlib import Path

import click

import sparserec as sr
from sparserec import _wells
from sparserec._cli.console import options, terminal
from sparserec._cli.console.output import Answer, Output, protect
from sparserec._cli.files import results_sheet, writing
from sparserec._cli.files.writing import Cell
from sparserec._cli.lab import shared
from sparserec._cli.lab.designs import plan_file
from sparserec._cli.lab.model import controls, named
from sparserec._cli.lab.model.named import NamedDesign
from sparserec._cli.lab.planning import bench, plate_map, sample_files, summary
from sparserec._cli.lab.planning.bench import Bench
from sparserec._cli.lab.planning.choosing import Wishes
from sparserec._cli.lab.planning.sample_files import SampleOptions, Samples
from sparserec._io.notes import counted, listed
from sparserec._io.reading import Reading

# Past these, the sheets no longer open in a spreadsheet.
MOST_SAMPLES = 100_000
MOST_TRANSFERS = 1_000_000

_COLUMNS = ["choice", "design", "pools", "pool_size", "splits", "errors", "chosen"]
_COLUMNS += ["stages", "mean_tests"]
_PLATE = click.Choice(list(_wells.PLATES))

# A larger pool costs more than three cycles, which is a weak sample's whole margin in many assays.
_LARGEST_UNDILUTED = 8


@dataclasses.dataclass(frozen=True)
class _Plates:
    plate: int
    source_plate: int | None
    fill: str
    with_controls: bool
    volume: float | None

    def lay_out(self, design: sr.designs.Design, samples: Samples, stages: int) -> Bench:
        sources, size = samples.wells, self.source_plate or self.plate
        if sources:
            least = _wells.smallest_plate(sources)
            if not least or least > (size := self.source_plate or least):
                plate = f"{self.source_plate or 384}-well plate"
                raise ValueError(f"the samples' wells are not all on a {plate}")
        else:
            sources = _wells.in_order(design.n, size, self.fill)
            terminal.note(
                f"the samples' wells are not given, so they are assumed to fill {size}-well plates "
                f"by {self.fill} ({', '.join(well.label for well in sources[:3])}, ...). If not, "
                "give --fill, --source-plate or a file with a column of wells"
            )
        targets, reserved = controls.lay_out(
            design.tests, self.plate, self.fill, reserve=self.with_controls
        )
        plan = NamedDesign(
            design,
            samples.names,
            named.numbered(design.tests),
            targets,
            sources=sources,
            controls=reserved,
            stages=stages,
            plate_size=self.plate,
        )
        return Bench(plan, size, self.volume)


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
    click.option(
        "--stages",
        type=click.IntRange(1, 2),
        default=1,
        metavar="1|2",
        help="2 takes far fewer tests: pool once, then retest singly what no pool clears.",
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
    click.option(
        "--controls",
        "with_controls",
        is_flag=True,
        help="Reserve each pool plate's last two wells for a negative and a positive control.",
    ),
    click.option("--volume", type=options.Number(0), metavar="UL", help="Microlitres a transfer."),
)
@click.option(
    "--sheets",
    type=click.Choice(list(writing.SHEETS)),
    default="csv",
    show_default=True,
    help="The kind of sheets to write. Excel keeps the zeros of 007 only in xlsx.",
)
@options.bundle(
    "sample_options",
    SampleOptions,
    click.option("--sample-column", metavar="NAME", help="FILE's column of names."),
    click.option("--well-column", metavar="NAME", help="FILE's column of wells."),
    shared.IGNORE_COLUMN,
    click.option("--sheet", metavar="NAME", help="FILE's sheet, in a workbook."),
)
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
    sample_options: SampleOptions,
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
      sparserec plan --samples rack.csv --prevalence 1% --stages 2 --controls --out run0
      sparserec plan --samples 384 --positives 2 --out run1
      sparserec plan --samples names.csv --positives 3 --errors 1 --max-pool-size 48 --out run2
      sparserec plan --samples 1000 --prevalence 0.5% --plate 384
    """
    if out and not force:
        bench.protect(out)
    given = _samples(samples, reading, sample_options)
    n = len(given.names)
    with terminal.progress(lambda: "Planning"):
        by_stages = _by_stages(wishes, n)
        found = by_stages[wishes.stages]
        if choose > len(found):
            raise ValueError(
                f"--choose {choose} is past the {counted(len(found), 'design')} that fit"
            )
        chosen, written = found[choose - 1], []
        if out:
            laid_out = plates.lay_out(chosen.design, given, wishes.stages)
            written = _write(out, laid_out, sheets, samples, force)
    rows: list[list[Cell]] = [
        [
            number,
            option.name,
            option.tests,
            option.largest_pool,
            option.splits,
            min(option.false_positives, option.false_negatives),
            option is chosen,
            wishes.stages,
            round(summary.mean_tests(option), 1),
        ]
        for number, option in enumerate(found, 1)
    ]
    if chosen.largest_pool > _LARGEST_UNDILUTED:
        terminal.note(
            f"a pool of {chosen.largest_pool:,} dilutes a sample by "
            f"{math.log2(chosen.largest_pool):.1f} Ct cycles, so one that alone reads that close "
            "to the cut-off can be missed. --max-pool-size limits the pools"
        )

    def text() -> Iterator[str]:
        yield f"{counted(n, 'sample')}, from {given.names[0]} to {given.names[-1]}."
        if wishes.stages == 1:
            yield from summary.one_stage(rows, chosen.design, wishes)
        best = {stages: options[0] for stages, options in by_stages.items()}
        if len(best) > 1 or wishes.stages == 2:
            yield from summary.side_by_side(best | {wishes.stages: chosen}, wishes)
        if summary.mean_tests(chosen) >= n:
            yield "Pooling saves no tests here."
        yield from summary.next_steps(written)

    output.write(Answer(_COLUMNS, rows, text))


def _by_stages(wishes: Wishes, n: int) -> dict[int, list[sr.designs.Option]]:
    """Return the designs that fit, and with a prevalence those of the other number of stages."""
    found = {}
    if wishes.stages == 1:
        found[1] = wishes.fitting(n)
    elif wishes.prevalence:
        with contextlib.suppress(ValueError):
            found[1] = wishes.fitting(n)
    if wishes.stages == 2 or wishes.prevalence:
        found[2] = [sr.designs.Option.of(wishes.two_stages(n))]
    return found


def _samples(given: str, reading: Reading, sample_options: SampleOptions) -> Samples:
    is_count = re.fullmatch(r"[+-]?\d[\d,_]*", given)
    samples = None if is_count else sample_files.read(given, reading, sample_options)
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
