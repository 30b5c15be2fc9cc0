"""``sparserec decode``."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from sparserec._cli.console import options, terminal
from sparserec._cli.console.output import Answer, Output
from sparserec._cli.lab import shared
from sparserec.lab._calling.calls import sentence
from sparserec.lab._calling.findings import Findings
from sparserec.lab._deciding import decide

_FILE = click.Path(dir_okay=False, path_type=Path)

# The retests that the table has without --all.
_MOST_RETESTS = 20


def _conditions(_: Any, __: Any, where: tuple[str, ...]) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for condition in where:
        column, sign, value = condition.partition("=")
        if not sign:
            raise click.UsageError("--where takes COLUMN=VALUE, as in --where Target=N1")
        values.setdefault(column, []).append(value)
    return values


def _signal(context: Any, option: Any, above: str | None) -> float | str | None:
    if above is None or above.strip().lower().endswith(("x", "×")):
        return above
    return options.Number().convert(above, option, context)


def _margin(context: Any, option: Any, margin: str | None) -> float | None:
    if margin and "%" in margin:
        raise click.BadParameter("give it in cycles, or in the signal's own units", context, option)
    return None if margin is None else options.Number(0, ends=True).convert(margin, option, context)


@click.command(short_help="Say which samples are positive, from the pools' results.")
@click.argument("design_path", metavar="DESIGN")
@click.argument("results_paths", metavar="RESULTS...", nargs=-1, required=True)
@click.option(
    "--ct-below",
    type=options.Number(10, ends=True),
    metavar="CT",
    help='A Ct value below this is positive. 0 and "Undetermined" are negative.',
)
@click.option(
    "--above",
    callback=_signal,
    metavar="VALUE",
    help="A signal above this is positive. 3x is three times the negative controls.",
)
@click.option(
    "--margin",
    callback=_margin,
    metavar="AMOUNT",
    help="A pool that misses the cut-off by less is doubtful.  "
    "[default: 3 cycles, or for signals from the negative pools]",
)
@click.option("--positive-word", multiple=True, metavar="WORD", help="A word for positive.")
@click.option("--negative-word", multiple=True, metavar="WORD", help="A word for negative.")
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
    multiple=True,
    metavar="FILE",
    help="The results of the single tests, for the final calls. Give it once for each round.",
)
@click.option(
    "--retest-sheet",
    type=_FILE,
    help="The sheet of samples to retest.  [default: retests.csv beside a two-stage plan]",
)
@click.option("--report", type=_FILE, help="Write a page to print and sign, as HTML.")
@click.option("--all", "lists_all", is_flag=True, help="List every sample in the table.")
@shared.design_options
@click.option("--results-sheet", metavar="NAME", help="The sheet that holds the results.")
@click.option(
    "--result-column",
    multiple=True,
    metavar="NAME",
    help="RESULTS' column of results. Give several for replicates or targets.",
)
@click.option("--result-pool-column", metavar="NAME", help="RESULTS' column of pools or wells.")
@shared.IGNORE_COLUMN
@click.option(
    "--where",
    multiple=True,
    callback=_conditions,
    metavar="COLUMN=VALUE",
    help="Read only these rows. A column may be given several values.",
)
@click.option("--grid", type=options.COUNT, metavar="N", help="Read the Nth plate grid.")
@click.option("--fill", type=shared.FILL, help="How pools with no wells lie on a plate grid.")
@click.option(
    "--first-pool", type=int, metavar="N", help="The number that RESULTS gives the first pool."
)
@click.option(
    "--on-conflict",
    type=click.Choice(["positive", "negative", "unknown"]),
    help="What a pool is whose replicates or targets disagree.  [default: doubtful]",
)
@click.option(
    "--internal-control", metavar="NAME", help="The target that a negative well must show."
)
@click.option(
    "--positive-control", multiple=True, metavar="NAME|WELL", help="It must read positive."
)
@click.option(
    "--negative-control", multiple=True, metavar="NAME|WELL", help="It must read negative."
)
@click.option("--other-control", multiple=True, metavar="NAME|WELL", help="It may read either way.")
@click.option("--ignore-controls", is_flag=True, help="Give calls though a run control failed.")
@options.together(*options.TEXT, options.DECIMAL)
@options.output
def decode(
    design_path: str,
    results_paths: tuple[str, ...],
    lists_all: bool,
    output: Output,
    **keywords: Any,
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
      sparserec decode assignment.xlsx plate.xlsx --above 3x --out calls.csv
    """
    output.check(design_path, *results_paths, *keywords["retests"])
    keywords["force"] = output.force
    with terminal.progress(lambda: f"Decoding {results_paths[0]}"):
        findings = decide(
            design_path, results_paths, keywords, option=terminal.flag, writes_usual_sheet=True
        )
        calls = findings.calls
    if output.format in ("csv", "json") or output.out:
        terminal.notes(note for note in calls.notes if note.kind != "checksum")
    else:
        terminal.notes(note for note in findings.notes if note.kind != "checksum")
    answer = Answer(
        calls._columns(),
        calls._rows(terminal.flag),
        lambda: _text(findings, lists_all=lists_all),
        lambda: calls._document(terminal.flag),
    )
    output.write(answer)


def _text(findings: Findings, *, lists_all: bool) -> Iterator[str]:
    """Yield the counts and what to do next, then the warnings, the table and what was read."""
    calls = findings.calls
    for headline in findings.headlines():
        yield from terminal.wrapped(headline)
    if findings.sheet_note:
        # It ends in words to be copied.
        yield terminal.worded(findings.sheet_note)
    elif findings.next_step:
        yield from terminal.wrapped(sentence(findings.next_step, terminal.flag))
    weak = [note for note in calls.warnings if note.kind == "weak negative"]
    for note in calls.warnings:
        if note not in weak:
            yield from terminal.wrapped(sentence(note, terminal.flag))
    yield ""
    items = findings.positive + findings.retest[:_MOST_RETESTS]
    if lists_all:
        items += findings.retest
        for report in findings.reports.values():
            items.extend(report.results)
    header, *rows = findings.table(list(dict.fromkeys(items)))
    if rows:
        yield from terminal.table(header, rows)
        if more := len(set(findings.retest) - set(items)):
            yield f"... and {more:,} more to retest, which are less likely. --all lists them."
        yield ""
    for note in weak + [note for note in calls.notes if note.kind in ("read", "too many")]:
        yield from terminal.wrapped(sentence(note, terminal.flag))
    yield from terminal.wrapped(findings.standing())
