"""``sparserec top``, ``changes`` and ``quantiles``."""

import dataclasses
import datetime
from collections.abc import Sequence
from typing import Any

import click

from sparserec import tables
from sparserec._cli.console import options, terminal
from sparserec._cli.console.output import Answer, Output
from sparserec._cli.streams import answers, shared
from sparserec._io.notes import counted
from sparserec._io.writing import Cell
from sparserec.tables import _sources
from sparserec.tables._queries import SHARES


@click.command(short_help="List the keys that occur most.")
@shared.FILES
@shared.LISTED
@shared.COLUMNS
@shared.sizes("Use enough memory to find every key with 1/N of the total.", shared.memory("64MiB"))
@options.output
def top(files: Sequence[str], output: Output, **given: Any) -> None:
    """List the K keys with the most rows or weight, with bounds on each count.

    FILE is CSV, TSV, JSON Lines, Parquet, Feather, .xlsx, an access log, plain lines or a saved
    sketch, packed or not. It may be a folder or a pattern, and - is standard input. It may also be
    a SQLite or DuckDB file, or a postgresql:// address. Several are added up. Keys that do not fit
    in --memory go through a sketch, and a file is then read again for exact counts.

    \b
    Examples:
      sparserec top requests.csv --key path -k 20
      sparserec top requests.parquet --key client --weight bytes --format json
      sparserec top 'logs/access.log*' --key client --key status
      cut -d' ' -f1 app.log | sparserec top -
    """
    output.check(*_sources.paths_in(files))
    with shared.progress():
        found = tables.top(files, **given)
    output.write(_hits(found, f"Total {found.total:,}", total=found.total))


@click.command(short_help="List the keys whose counts changed most.")
@click.argument("before")
@click.argument("after")
@shared.LISTED
@shared.COLUMNS
@shared.sizes(
    "How many large changes the sketch tells apart.  [default: 200, or 4 K]",
    shared.memory("256MiB"),
)
@options.output
def changes(before: str, after: str, output: Output, **given: Any) -> None:
    """List the K keys whose counts rose or fell most from BEFORE to AFTER.

    Each is a file as for `top`, or a saved sketch. An estimate is AFTER less BEFORE. It is exact
    if the keys fit in --memory. If not, a sketch finds the changes that stand out.

    \b
    Examples:
      sparserec changes monday.csv tuesday.csv --key path
      sparserec changes monday.sketch tuesday.csv --key client --weight bytes
    """
    output.check(*_sources.paths_in([before, after]))
    with shared.progress():
        found = tables.changes(before, after, **given)
    footer = f"The total changed by {found.total:+,}"
    if not len(found):
        kinds = {note.kind for note in [found.method, *found.notes]}
        is_in_doubt = kinds & {"incomplete", "rounded", "doubtful"}
        footer = f"No change stands out. {footer}" if is_in_doubt else "Nothing changed"
    output.write(_hits(found, footer))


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
@shared.COLUMNS
@options.together(shared.memory("256MiB"), shared.EPS, shared.SEED)
@options.output
def quantiles(files: Sequence[str], shares: Sequence[float], output: Output, **given: Any) -> None:
    """Find quantiles of a column of numbers or times. Rows with no value are counted and left out.

    A quantile is the least value with that share of the values at or below it. There is no
    interpolation: the median of 1 and 2 is the lower value, 1.

    FILE is as for `top`. A negative --weight takes values out again. The answer is exact, unless
    a pipe has more values than fit in --memory: then it is within --eps in rank.

    \b
    Examples:
      sparserec quantiles requests.csv --key bytes
      sparserec quantiles timings.jsonl --key response.ms -q 50% -q 99.9%
    """
    output.check(*_sources.paths_in(files))
    # A percentage that is divided by 100 may be off in its last digit.
    asked = [float(f"{share:.15g}") for share in shares] or SHARES
    with shared.progress():
        found = tables.quantiles(files, q=asked, **given)
    terminal.notes(found.notes)
    columns = ["quantile", "value"]
    rows = [[q, _plain(value)] for q, value in zip(found.q, found.values, strict=True)]
    footer = f"Of {counted(found.total, 'value')}, {found.method}"
    output.write(
        Answer(
            columns, rows, lambda: [*terminal.table(columns, rows), "", f"{footer}."], remark=footer
        )
    )


def _hits(found: tables.Counts, footer: str, *, total: int = 0) -> Answer:
    terminal.notes(found.notes)
    counts = (own.tolist() for own in (found.estimates, found.lower, found.upper, found.truncated))
    keys = map(answers.plain_key, found.keys)
    rows = [list(row) for row in zip(keys, *counts, strict=True)]
    remark = f"{footer}. {found.method}"
    columns = ["key", "estimate", "lower", "upper", "truncated"]
    answer = answers.keyed(columns, rows, f"{remark}.", total=total)
    if found.method.kind == "doubtful":
        answer = answers.doubted(answer, found.method.fields["doubt"])
    return dataclasses.replace(answer, remark=remark)


def _plain(value: Any) -> Cell:
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 2**53 else value
    if isinstance(value, datetime.datetime):
        return str(value).replace("+00:00", "Z")
    return value if isinstance(value, int) else str(value)
