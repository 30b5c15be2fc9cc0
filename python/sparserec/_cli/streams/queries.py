"""``sparserec top``, ``changes`` and ``quantiles``."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import click

from sparserec._cli.console import options, terminal
from sparserec._cli.console.output import Answer, Output
from sparserec._cli.files.columns import parts
from sparserec._cli.files.reading import counted
from sparserec._cli.files.writing import Cell
from sparserec._cli.streams import answers, heavy, ranks, shared
from sparserec._cli.streams.inputs import Feeder
from sparserec._cli.streams.recipes import Recipe

_SHARES = (0.01, 0.25, 0.5, 0.75, 0.9, 0.99)


@click.command(short_help="List the keys that occur most.")
@shared.FILES
@shared.LISTED
@shared.feeder
@shared.recipe("Use enough memory to find every key with 1/N of the total.", shared.memory("64MiB"))
@options.output
def top(files: Sequence[str], k: int, feeder: Feeder, recipe: Recipe, output: Output) -> None:
    """List the K keys with the most rows or weight, with bounds on each count.

    FILE is CSV, TSV, JSON Lines, Parquet, Feather, .xlsx, an access log, plain lines or a saved
    sketch, packed or not. It may be a folder or a pattern, and - is standard input. Several are
    added up. Keys that do not fit in --memory go through a sketch, and a file is then read again
    for exact counts.

    \b
    Examples:
      sparserec top requests.csv --key path -k 20
      sparserec top requests.parquet --key client --weight bytes --format json
      sparserec top 'logs/access.log*' --key client --key status
      cut -d' ' -f1 app.log | sparserec top -
    """
    output.check(*parts.paths(files))
    with feeder.open(files) as inputs:
        found = heavy.top(inputs, recipe, k)
    most_bytes = None if inputs.has_saved else recipe.max_key_bytes
    output.write(_hits(found, f"Total {found.total:,}", most_bytes, total=found.total))


@click.command(short_help="List the keys whose counts changed most.")
@click.argument("before")
@click.argument("after")
@shared.LISTED
@shared.feeder
@shared.recipe(
    "How many large changes the sketch tells apart.  [default: 200, or 4 K]",
    shared.memory("256MiB"),
)
@options.output
def changes(
    before: str, after: str, k: int, feeder: Feeder, recipe: Recipe, output: Output
) -> None:
    """List the K keys whose counts rose or fell most from BEFORE to AFTER.

    Each is a file as for `top`, or a saved sketch. An estimate is AFTER less BEFORE. It is exact
    if the keys fit in --memory. If not, a sketch finds the changes that stand out.

    \b
    Examples:
      sparserec changes monday.csv tuesday.csv --key path
      sparserec changes monday.sketch tuesday.csv --key client --weight bytes
    """
    output.check(*parts.paths([before, after]))
    with feeder.open([before, after], is_difference=True) as inputs:
        found = heavy.changes(inputs, recipe, k)
    footer = f"The total changed by {found.total:+,}"
    if not found.hits:
        footer = f"No change stands out. {footer}" if found.doubt else "Nothing changed"
    output.write(_hits(found, footer, None if inputs.has_saved else recipe.max_key_bytes))


@click.command(short_help="Find the median and other quantiles of a column.")
@shared.FILES
@click.option(
    "-q",
    "--quantile",
    "shares",
    type=options.Number(0, 1, ends=True),
    multiple=True,
    help="A share such as 0.99 or 99%. Repeat it for more.",
)
@shared.feeder
@shared.quantile_recipe
@options.output
def quantiles(
    files: Sequence[str], shares: Sequence[float], feeder: Feeder, recipe: Recipe, output: Output
) -> None:
    """Find quantiles of a column of numbers. Rows with no value are counted and left out.

    FILE is as for `top`. A negative --weight takes values out again. The answer is exact, unless
    a pipe has more values than fit in --memory: then it is within --eps in rank.

    \b
    Examples:
      sparserec quantiles requests.csv --key bytes
      sparserec quantiles timings.jsonl --key response.ms -q 50% -q 99.9%
    """
    output.check(*parts.paths(files))
    if len(feeder.request.keys) > 1:
        raise click.UsageError("quantiles are of one column: give --key once")
    with feeder.open(files) as inputs:
        found = ranks.quantiles(inputs, recipe, shares := shares or _SHARES)
    columns = ["quantile", "value"]
    rows = [[round(q, 12), _plain(value)] for q, value in zip(shares, found.values, strict=True)]
    footer = f"Of {counted(found.total, 'value')}, {found.method}"
    output.write(
        Answer(
            columns, rows, lambda: [*terminal.table(columns, rows), "", f"{footer}."], remark=footer
        )
    )


def _hits(found: heavy.Found, footer: str, most_bytes: int | None, *, total: int = 0) -> Answer:
    if found.doubt:
        terminal.note(found.doubt)
    rows = []
    for key, *counts, is_cut in found.hits:
        shown = answers.plain_key(key, most_bytes)
        rows.append([shown, *counts, is_cut or shown != answers.plain_key(key)])
    remark = f"{footer}. {found.method}"
    columns = ["key", "estimate", "lower", "upper", "truncated"]
    return dataclasses.replace(
        answers.keyed(columns, rows, f"{remark}.", total=total), remark=remark
    )


def _plain(value: Any) -> Cell:
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 2**53 else value
    return value if isinstance(value, int) else str(value)
