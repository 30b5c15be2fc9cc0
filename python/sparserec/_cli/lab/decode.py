"""``sparserec decode``."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import click

from sparserec._cli.console import options, terminal
from sparserec._cli.console.output import Answer, Output
from sparserec._cli.files import sheets, source
from sparserec._cli.files.reading import Reading, counted, listed
from sparserec._cli.files.writing import Cell
from sparserec._cli.lab import shared
from sparserec._cli.lab.designs import design_files, plan_file
from sparserec._cli.lab.designs.design_options import DesignOptions
from sparserec._cli.lab.model import named
from sparserec._cli.lab.model.named import NamedDesign
from sparserec._cli.lab.results import result_files, verdict
from sparserec._cli.lab.results.calls import Calls
from sparserec._cli.lab.results.result_options import ResultOptions
from sparserec._cli.lab.results.verdict import Verdict

# With more samples than this, the negative ones are counted and not listed.
_MOST_NEGATIVES_LISTED = 1 << 20

_MEANINGS = {
    "exact": "one answer fits the results",
    "likely": "one answer fits best, but not every other sample is ruled out",
    "ambiguous": "several answers fit equally well",
    "inconsistent": "no answer fits, so this is the closest",
}


def _conditions(_: Any, __: Any, where: tuple[str, ...]) -> tuple[tuple[str, str], ...]:
    if not all("=" in condition for condition in where):
        raise click.UsageError("--where takes COLUMN=VALUE, as in --where Target=N1")
    return tuple(condition.partition("=")[::2] for condition in where)


@click.command(short_help="Say which samples are positive, from the pools' results.")
@click.argument("design_path", metavar="DESIGN")
@click.argument("results_path", metavar="RESULTS")
@options.bundle(
    "calls",
    Calls,
    click.option(
        "--ct-below",
        type=options.Number(0),
        metavar="CT",
        help='A Ct value below this is positive. 0 and "Undetermined" are negative.',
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
    "--all", "lists_all", is_flag=True, help="List the negative samples in the table too."
)
@shared.design_options
@options.bundle(
    "result_options",
    ResultOptions,
    click.option("--results-sheet", metavar="NAME", help="The sheet that holds the results."),
    click.option("--result-column", metavar="NAME", help="RESULTS' column of results."),
    click.option("--result-pool-column", metavar="NAME", help="RESULTS' column of pools or wells."),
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
)
@options.reading
@options.output
def decode(
    design_path: str,
    results_path: str,
    positives: int | None,
    lists_all: bool,
    design_options: DesignOptions,
    result_options: ResultOptions,
    reading: Reading,
    output: Output,
) -> None:
    """Call each sample positive, negative or retest, and name the pools that look wrong.

    DESIGN is what `plan` saved, or another tool's table: a 0/1 matrix, a long table of sample and
    pool, or a line of pools for each sample. RESULTS has 0 or 1, words, Ct values or signals, by
    pool, by well, in the pools' order or as a plate grid. A blank or invalid result is unknown,
    never negative. Samples and pools without names count from 1.

    \b
    Examples:
      sparserec decode run1/design.json run1/results.csv
      sparserec decode matrix.csv export.csv --ct-below 38 --where Target=N1
      sparserec decode assignment.xlsx plate.xlsx --above 100 --out calls.csv
    """
    if None not in (result_options.calls.ct_below, result_options.calls.above):
        raise click.UsageError("give --ct-below for Ct values or --above for signals, not both")
    output.check(design_path, results_path)
    with terminal.progress(lambda: f"Decoding {results_path}"):
        with source.opened(results_path) as file:
            if file.is_stored or plan_file.starts(file.head):
                raise ValueError(f"{file.name} holds no results. DESIGN comes first, then RESULTS")
            found = sheets.read(file, reading, sheet=result_options.results_sheet)
        mentioned = {named.key(cell) for sheet in found for row in sheet.rows for cell in row.cells}
        design_options = dataclasses.replace(
            design_options, has_result=lambda pool: named.key(pool) in mentioned
        )
        plan = design_files.read(design_path, design_options, reading)
        outcomes = result_files.outcomes(found, plan, result_options, reading)
        report = _Report(plan, outcomes, verdict.reach(plan.design, outcomes, positives))
    if output.format in ("csv", "json") or output.out:
        for remark in report.cautions(positives):
            terminal.note(remark.removesuffix("."))
    output.write(
        Answer(
            ["sample", "result"],
            ([name, call] for _, name, call in report.calls(with_negatives=True)),
            lambda: report.text(positives, lists_all=lists_all),
            report.document,
        )
    )


@dataclasses.dataclass(frozen=True)
class _Report:
    plan: NamedDesign
    outcomes: list[bool | None]
    verdict: Verdict

    def calls(self, *, with_negatives: bool) -> Iterator[tuple[int, str, str]]:
        """Yield each sample's item, name and call, in the design's order."""
        called = dict.fromkeys(self.verdict.positive, "positive")
        called |= dict.fromkeys(self.verdict.retest, "retest")
        n = self.plan.design.n
        if with_negatives and n > _MOST_NEGATIVES_LISTED:
            terminal.note(f"the {n - len(called):,} negative samples are too many to list")
        items = range(n) if with_negatives and n <= _MOST_NEGATIVES_LISTED else sorted(called)
        for item, name in zip(items, self.plan.sample_names(items), strict=True):
            yield item, name, called.get(item, "negative")

    def document(self) -> dict[str, Any]:
        plan, verdict = self.plan, self.verdict
        calls = self.calls(with_negatives=True)
        return {
            "status": verdict.status,
            "positive": plan.sample_names(verdict.positive),
            "retest": plan.sample_names(verdict.retest),
            "suspect_pools": [plan.pools[pool] for pool in verdict.suspect],
            "unknown_pools": [plan.pools[pool] for pool in verdict.unknown],
            "negative": [name for _, name, call in calls if call == "negative"],
        }

    def cautions(self, most: int | None) -> Iterator[str]:
        """Yield what went wrong in the run."""
        plan, verdict = self.plan, self.verdict
        for pool in verdict.suspect:
            read, other = ("positive", "negative")[:: 1 if self.outcomes[pool] else -1]
            name = plan.pool_label(pool)
            yield f"Pool {name} looks wrong: it reads {read}, but the other pools say {other}."
        if verdict.unknown:
            pools = listed(map(plan.pool_label, verdict.unknown), most=20)
            yield f"No result for pool{'s' * (len(verdict.unknown) > 1)} {pools}."
        if verdict.status == "inconsistent" and not verdict.suspect:
            yield f"The results need more than {counted(most or plan.design.k or 0, 'positive')}."

    def text(self, most: int | None, *, lists_all: bool) -> Iterator[str]:
        plan, verdict = self.plan, self.verdict
        yield from terminal.wrapped(self._headline())
        yield from self.cautions(most)
        yield ""
        rows: list[list[Cell]] = [
            [name, call + " (likely positive)" * (item in verdict.likely), self._pools_of(item)]
            for item, name, call in self.calls(with_negatives=lists_all)
        ]
        if rows:
            yield from terminal.table(["sample", "result", "pools"], rows)
            yield ""
        yield f"Status {verdict.status}: {_MEANINGS[verdict.status]}."
        size = f"{counted(plan.design.n, 'sample')} in {counted(len(plan.pools), 'pool')}"
        yield f"{size}, of which {self.outcomes.count(True):,} read positive."

    def _headline(self) -> str:
        positive, retest = self.verdict.positive, self.verdict.retest
        if not positive and not retest:
            return "Every sample is negative."
        found, again = (
            listed(self.plan.sample_names(items), most=20) for items in (positive, retest)
        )
        first = f"Positive: {found}" if positive else "No sample is certainly positive"
        others = self.plan.design.n - len(positive) - len(retest)
        rest = f" The other {others:,} {'is' if others == 1 else 'are'} negative." * (others > 0)
        return f"{first}{f'; retest {again}' if retest else ''}.{rest}"

    def _pools_of(self, item: int) -> str:
        marks = {True: "+", False: "-", None: "?"}
        pools = self.plan.design.column(item).tolist()
        shown = [f"{self.plan.pools[pool]}{marks[self.outcomes[pool]]}" for pool in pools[:12]]
        return " ".join(shown) + " ..." * (len(pools) > len(shown))
