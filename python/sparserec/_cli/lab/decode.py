"""``sparserec decode``."""

import dataclasses
import shlex
from pathlib import Path
from typing import Any

import click

from sparserec import _files
from sparserec._cli.console import options, terminal
from sparserec._cli.console.output import Answer, Output, protect
from sparserec._cli.files import results_sheet
from sparserec._cli.lab import shared
from sparserec._cli.lab.calling import report, report_page, retests, verdict
from sparserec._cli.lab.calling.report import Report
from sparserec._cli.lab.designs import design_files
from sparserec._cli.lab.designs.design_options import DesignOptions
from sparserec._cli.lab.model import named
from sparserec._cli.lab.model.named import NamedDesign
from sparserec._cli.lab.results import calls, result_files
from sparserec._cli.lab.results.calls import Calls
from sparserec._cli.lab.results.result_options import ResultOptions
from sparserec._io.notes import counted
from sparserec._io.reading import Reading

_FILE = click.Path(dir_okay=False, path_type=Path)


def _conditions(_: Any, __: Any, where: tuple[str, ...]) -> tuple[tuple[str, str], ...]:
    if not all("=" in condition for condition in where):
        raise click.UsageError("--where takes COLUMN=VALUE, as in --where Target=N1")
    return tuple(condition.partition("=")[::2] for condition in where)


@click.command(short_help="Say which samples are positive, from the pools' results.")
@click.argument("design_path", metavar="DESIGN")
@click.argument("results_paths", metavar="RESULTS...", nargs=-1, required=True)
@options.bundle(
    "calls",
    Calls,
    click.option(
        "--ct-below",
        type=options.Number(10, ends=True),
        metavar="CT",
        help='A Ct value below this is positive. 0 and "Undetermined" are negative.',
    ),
    click.option(
        "--margin",
        type=options.Number(0, calls.MOST_CYCLES, ends=True),
        default=calls.MARGIN,
        show_default=True,
        metavar="CYCLES",
        help="A pool that amplifies less than this much past the cut-off clears nobody.",
    ),
    click.option(
        "--above", type=options.Number(), metavar="VALUE", help="A signal above this is positive."
    ),
    click.option("--positive-word", multiple=True, metavar="WORD", help="A word for positive."),
    click.option("--negative-word", multiple=True, metavar="WORD", help="A word for negative."),
)
@click.option(
    "--positives",
    type=options.COUNT,
    metavar="K",
    help="Rely on there being at most K positive samples, to spare retests.",
)
@click.option(
    "--errors",
    type=click.IntRange(0, 100),
    metavar="E",
    help="How many pools may read wrong, either way.  [default: the plan's own, or 0]",
)
@click.option(
    "--retests",
    "retest_paths",
    multiple=True,
    metavar="FILE",
    help="The results of the single tests, for the final calls. Give it once for each round.",
)
@click.option(
    "--retest-sheet",
    type=_FILE,
    help="The sheet of samples to retest.  [default: retests.csv beside a two-stage plan]",
)
@click.option("--report", "report_path", type=_FILE, help="Write a page to print, as HTML.")
@click.option(
    "--all", "lists_all", is_flag=True, help="List the negative samples in the table too."
)
@shared.design_options
@options.bundle(
    "result_options",
    ResultOptions,
    click.option("--results-sheet", metavar="NAME", help="The sheet that holds the results."),
    click.option("--result-column", metavar="NAME", help="RESULTS' column of results."),
    click.option("--result-pool-column", metavar="NAME", help="RESULTS' column of pools or wells."),
    shared.IGNORE_COLUMN,
    click.option(
        "--where",
        multiple=True,
        callback=_conditions,
        metavar="COLUMN=VALUE",
        help="Read only these rows.",
    ),
    click.option("--grid", type=options.COUNT, metavar="N", help="Read the Nth plate grid."),
    click.option("--fill", type=shared.FILL, help="How pools with no wells lie on a plate grid."),
    click.option(
        "--first-pool", type=int, metavar="N", help="The number that RESULTS gives the first pool."
    ),
    click.option(
        "--on-conflict",
        type=click.Choice(["positive", "negative", "unknown"]),
        help="What a pool is that has both results.",
    ),
    click.option(
        "--internal-control", metavar="NAME", help="The target that a negative well must show."
    ),
    click.option(
        "--positive-control", multiple=True, metavar="NAME|WELL", help="It must read positive."
    ),
    click.option(
        "--negative-control", multiple=True, metavar="NAME|WELL", help="It must read negative."
    ),
    click.option("--ignore-controls", is_flag=True, help="Give calls though a run control failed."),
)
@options.reading
@options.output
def decode(
    design_path: str,
    results_paths: tuple[str, ...],
    positives: int | None,
    errors: int | None,
    retest_paths: tuple[str, ...],
    retest_sheet: Path | None,
    report_path: Path | None,
    lists_all: bool,
    design_options: DesignOptions,
    result_options: ResultOptions,
    reading: Reading,
    output: Output,
) -> None:
    """Call each sample positive, negative or retest, and name the pools that look wrong.

    DESIGN is what `plan` saved, or another tool's table: a 0/1 matrix, a long table of sample and
    pool, or a line of pools for each sample. RESULTS is an instrument's export or a table of 0
    or 1, words, Ct values or signals: by pool, by well, in the pools' order or as a plate grid. It
    may be a list of the positive pools, or a file for each plate. A result that is not understood
    is unknown, never negative. This is not a validated diagnostic device.

    \b
    Examples:
      sparserec decode run1/design.json run1/results.csv
      sparserec decode matrix.csv export.csv --ct-below 38 --internal-control RP
      sparserec decode run0 export.txt --ct-below 38 --retests run0/retests.csv --report calls.html
      sparserec decode assignment.xlsx plate.xlsx --above 100 --out calls.csv
    """
    if None not in (result_options.calls.ct_below, result_options.calls.above):
        raise click.UsageError("give --ct-below for Ct values or --above for signals, not both")
    if twice := set(map(Path, results_paths)) & set(map(Path, retest_paths)):
        raise click.UsageError(f"{min(twice)} holds the pools' results, and not the --retests")
    inputs = design_path, *results_paths, *retest_paths
    output.check(*inputs)
    if report_path:
        protect(str(report_path), inputs, force=output.force)
    with terminal.progress(lambda: f"Decoding {results_paths[0]}"):
        files = [result_files.opened(path, result_options, reading) for path in results_paths]
        rows = (row for found in files for sheet in found for row in sheet.rows)
        mentioned = {named.key(cell) for row in rows for cell in row.cells}
        design_options = dataclasses.replace(
            design_options, has_result=lambda pool: named.key(pool) in mentioned
        )
        plan = design_files.read(design_path, design_options, reading)
        run = result_files.read(files, plan, result_options, reading)
        called = verdict.reach(plan, run.outcomes, positives, errors)
        if plan.stages == 2 or run.is_contaminated:
            called = called.unconfirmed()
        first_sheet, rounds = retest_sheet or _sheet_beside(design_path, plan), []
        for number, path in enumerate(retest_paths, 1):
            sheet = first_sheet and retests.round_path(first_sheet, number)
            singly, again = retests.read(path, sheet, plan, called.retest, result_options, reading)
            called = verdict.after_retests(plan, run.outcomes, called, singly)
            rounds.append(again)
    found = Report(plan, run, rounds, called, positives)
    # A run whose positive control failed is repeated, and not retested sample by sample.
    if called.retest and (retest_sheet or not run.is_void):
        sheet = first_sheet and retests.round_path(first_sheet, len(rounds) + 1)
        found = dataclasses.replace(found, next_step=_ask_for_retests(sheet, found, output.force))
    if report_path:
        with _files.replacing(report_path) as stream:
            stream.write(report_page.page(found))
    if output.format in ("csv", "json") or output.out:
        remarks = [*found.summaries, *found.warnings(), *found.weak_warnings(), found.next_step]
        for remark in filter(None, remarks):
            terminal.note(remark.removesuffix("."))
    output.write(
        Answer(
            report.COLUMNS, found.rows(), lambda: found.text(lists_all=lists_all), found.document
        )
    )


def _sheet_beside(design_path: str, plan: NamedDesign) -> Path | None:
    """Return the retest sheet of a two-stage plan, of the same kind as its results sheet."""
    if plan.stages == 1 or design_path == "-":
        return None
    folder = Path(design_path) if Path(design_path).is_dir() else Path(design_path).parent
    form = "xlsx" if (folder / f"{results_sheet.STEM}.xlsx").exists() else "csv"
    return folder / f"{results_sheet.RETEST_STEM}.{form}"


def _ask_for_retests(sheet: Path | None, found: Report, force: bool) -> str:
    """Write the sheet, and return what to do with it."""
    if not sheet:
        return (
            "--retest-sheet FILE writes a sheet for the retests, and --retests FILE reads it back."
        )
    if not retests.write(sheet, found.plan, found.verdict.retest, force=force):
        return f"{sheet} lists other samples, and is left as it is. To replace it, give --force."
    count = counted(len(found.verdict.retest), "sample")
    return f"Retest the {count} on {sheet}, then add: --retests {shlex.quote(str(sheet))}"
