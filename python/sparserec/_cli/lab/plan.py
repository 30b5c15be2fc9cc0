"""``sparserec plan``."""

import re
from pathlib import Path
from typing import Any

import click

from sparserec import _wells, lab
from sparserec._cli.console import options, terminal
from sparserec._cli.console.output import Answer, Output
from sparserec._cli.lab import shared, summary
from sparserec._io import writing

_PLATE = click.Choice(list(_wells.PLATES))
_CHANCE = options.Number(0, 1, ends=True)


@click.command(short_help="Choose how to pool samples, and write the sheets for the bench.")
@click.option(
    "--samples", required=True, metavar="N|FILE", help="How many samples, or a file of their names."
)
@click.option(
    "--positives", type=options.COUNT, metavar="K", help="The most positives to always find."
)
@click.option(
    "--prevalence",
    type=options.Number(0, 1),
    metavar="P",
    help="The share of positives, as 0.01 or 1%, in place of K.",
)
@click.option(
    "--risk",
    type=options.Number(0, 1),
    default=0.01,
    show_default=True,
    metavar="P",
    help="With --prevalence, the chance of too many positives.",
)
@shared.ERRORS
@click.option("--max-pool-size", type=options.COUNT, metavar="N", help="The most in a pool.")
@click.option(
    "--max-splits", type=options.COUNT, metavar="N", help="The most pools a sample is in."
)
@click.option(
    "--stages",
    type=click.IntRange(1, 2),
    default=1,
    metavar="1|2",
    help="2 takes far fewer tests: pool once, then retest singly what no pool clears.",
)
@click.option(
    "--sensitivity", type=_CHANCE, metavar="P", help="Simulate tests that find this share."
)
@click.option("--specificity", type=_CHANCE, metavar="P", help="And that clear this share.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder to write. Without it, the designs are only compared.",
)
@click.option("--choose", type=options.COUNT, default=1, metavar="N", help="Use the Nth design.")
@click.option("--plate", type=_PLATE, default=96, show_default=True, help="Wells on a plate.")
@click.option("--source-plate", type=_PLATE, help="Wells on a plate of samples, if different.")
@click.option(
    "--fill", type=shared.FILL, default="rows", show_default=True, help="How plates are filled."
)
@click.option(
    "--controls",
    is_flag=True,
    help="Reserve each pool plate's last two wells for a negative and a positive control.",
)
@click.option("--volume", type=options.Number(0), metavar="UL", help="Microlitres a transfer.")
@click.option(
    "--well-volume",
    type=options.Number(0),
    metavar="UL",
    help="Microlitres a well holds.  [default: 300, or 100 of 384 wells]",
)
@click.option(
    "--sheets",
    type=click.Choice(list(writing.SHEETS)),
    default="csv",
    show_default=True,
    help="The kind of sheets to write. Excel keeps the zeros of 007 only in xlsx.",
)
@click.option("--sample-column", metavar="NAME", help="FILE's column of names.")
@click.option("--well-column", metavar="NAME", help="FILE's column of wells.")
@shared.IGNORE_COLUMN
@click.option("--sheet", metavar="NAME", help="FILE's sheet, in a workbook.")
@options.together(*options.TEXT)
@options.printing
@options.force
def plan(
    samples: str, out: Path | None, sheets: Any, output: Output, force: bool, **keywords: Any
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
      sparserec plan --samples 384 --prevalence 2% --sensitivity 95% --specificity 99.5%
    """
    is_count = re.fullmatch(r"[+-]?\d[\d,_]*", samples)
    with terminal.progress(lambda: "Planning"):
        count_or_path = int(re.sub("[,_]", "", samples)) if is_count else samples
        made = lab.plan(count_or_path, **keywords)
        written = made.save(out, sheets=sheets, force=force) if out else []
    unsaid = ["promise", "checksum"] if out else ["promise", "checksum", "assumed wells"]
    terminal.notes(note for note in made.notes if note.kind not in unsaid)
    # The other number of stages has a row only if it was simulated.
    rows = [row for row in made.options if row["stages"] == made.stages]
    rows += [row for row in made.options if row not in rows and row["found"] is not None]
    rate = keywords["prevalence"] or keywords["positives"] / made.design.n
    cells = [list(row.values()) for row in rows]
    output.write(Answer(list(rows[0]), cells, lambda: summary.lines(made, rate, written)))
