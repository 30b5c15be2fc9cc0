"""``sparserec top``, ``changes``, ``quantiles`` and ``diff``."""

from collections.abc import Sequence
from typing import Any

import click

import sparserec as sr
from sparserec._cli.console import options, terminal
from sparserec._cli.console.output import Answer, Output
from sparserec._cli.files.reading import counted
from sparserec._cli.files.writing import Cell
from sparserec._cli.streams import shared
from sparserec._cli.streams.feeding import Feeder
from sparserec._cli.streams.recipes import Recipe

_SHARES = (0.01, 0.25, 0.5, 0.75, 0.9, 0.99)
_NEGATIVE = "the weights of some key add up to less than 0"


@click.command(short_help="List the keys that occur most.")
@shared.FILES
@shared.LISTED
@shared.feeder
@shared.recipe("Find every key with 1/N of the total.  [default: 400, or 10 K]")
@options.output
def top(files: Sequence[str], k: int, feeder: Feeder, recipe: Recipe, output: Output) -> None:
    """List the K keys with the most rows or weight, with bounds on each count.

    FILE is CSV, TSV, JSON Lines, Parquet, .xlsx, plain lines or a saved sketch. It may be packed
    with gzip, and - is standard input. Several are added up. Memory does not grow with the file.

    \b
    Examples:
      sparserec top requests.csv --key path -k 20
      sparserec top requests.parquet --key client --weight bytes --format json
      cut -d' ' -f1 access.log | sparserec top -
    """
    output.check(*files)
    sketch = feeder.sketch(files, recipe, ["top"], listed_keys=k)
    try:
        hits = sketch.heavy()[:k]
    except ValueError:
        raise ValueError(f"{_NEGATIVE}. For either sign, use `sparserec changes`") from None
    if len(hits) < k and sum(hits.lower.tolist()) < sketch.total:
        terminal.note(
            f"any other key holds less than 1/{sketch.k:,} of the total. "
            "A larger --capacity finds smaller ones"
        )
    output.write(_hits(hits, f"Total {sketch.total:,}.", total=sketch.total))


@click.command(short_help="List the keys whose counts changed most.")
@click.argument("before")
@click.argument("after")
@shared.LISTED
@shared.feeder
@shared.recipe("How many large changes the sketch tells apart.  [default: 200, or 4 K]")
@options.output
def changes(
    before: str, after: str, k: int, feeder: Feeder, recipe: Recipe, output: Output
) -> None:
    """List the K keys whose counts rose or fell most from BEFORE to AFTER.

    Each is a file as for `top`, or a saved sketch. An estimate is AFTER less BEFORE.

    \b
    Examples:
      sparserec changes monday.csv tuesday.csv --key path
      sparserec changes monday.sketch tuesday.csv --key client --weight bytes
    """
    output.check(before, after)
    sketch = feeder.sketch([before, after], recipe, ["changes"], listed_keys=k, is_difference=True)
    hits = sketch.heavy()[:k]
    if len(hits) < k and sketch != sketch.empty() and sum(hits.estimates.tolist()) != sketch.total:
        terminal.note("no other change stands out. A larger --capacity finds smaller ones")
    output.write(_hits(hits, f"The total changed by {sketch.total:+,}."))


@click.command(short_help="Estimate the median and other quantiles of a column.")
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
    """Estimate quantiles of a column of numbers, each to within --eps in rank.

    FILE is as for `top`. A negative --weight takes values out again.

    \b
    Examples:
      sparserec quantiles requests.csv --key bytes
      sparserec quantiles timings.jsonl --key response.ms -q 50% -q 99.9% --eps 0.001
    """
    output.check(*files)
    sketch, shares = feeder.sketch(files, recipe, ["quantiles"]), shares or _SHARES
    try:
        values = sketch.quantile(shares).tolist()
    except ValueError:
        raise ValueError(_NEGATIVE) from None
    if not sketch.total:
        raise ValueError("there are no values")
    columns = ["quantile", "value"]
    rows = [[round(q, 12), _plain(value)] for q, value in zip(shares, values, strict=True)]
    footer = f"Of {counted(sketch.total, 'value')}, to within {100 * sketch.eps:g}% in rank."
    output.write(Answer(columns, rows, lambda: [*terminal.table(columns, rows), "", footer]))


@click.command(short_help="List exactly the keys in which two files differ.")
@click.argument("first")
@click.argument("second")
@shared.feeder
@shared.recipe("The most keys that may differ.  [default: 10000]")
@options.output
def diff(first: str, second: str, feeder: Feeder, recipe: Recipe, output: Output) -> None:
    """List every key that FIRST and SECOND do not hold equally often, in any order of rows.

    Each is a file as for `top`, or a saved sketch. Memory grows with --capacity and not with the
    files. A difference is SECOND less FIRST. Sketches of sets do not tell which side has a key.

    \b
    Examples:
      sparserec diff ours.csv theirs.csv --key order_id
      sparserec diff theirs.sketch ours.parquet --key order_id --format csv
    """
    output.check(first, second)
    sketch = feeder.sketch([first, second], recipe, ["diff", "set"], is_difference=True)
    try:
        with terminal.progress(lambda: "Decoding"):
            found = sketch.decode()
    except sr.CapacityError:
        raise ValueError(
            "more keys differ than the sketch holds: use a larger --capacity"
        ) from None
    rows: list[list[Cell]]
    if isinstance(found, sr.sketches.Entries):
        fields = (found.indices, found.values, found.truncated)
        rows = [
            [_key(key), change, second if change > 0 else first, is_cut]
            for key, change, is_cut in zip(*(field.tolist() for field in fields), strict=True)
        ]
    else:
        rows = [[key, None, None, False] for key in found.tolist()]
    footer = f"{counted(len(rows), 'key')} differ{'s' * (len(rows) == 1)}."
    output.write(_keyed(["key", "difference", "more_in", "truncated"], rows, footer))


def _hits(hits: sr.sketches.Hits, footer: str, *, total: int = 0) -> Answer:
    fields = (hits.estimates, hits.lower, hits.upper, hits.truncated)
    keys = map(_key, hits.keys.tolist())
    rows = [list(row) for row in zip(keys, *(field.tolist() for field in fields), strict=True)]
    return _keyed(["key", "estimate", "lower", "upper", "truncated"], rows, footer, total=total)


def _keyed(columns: list[str], rows: list[list[Cell]], footer: str, *, total: int = 0) -> Answer:
    """Make an answer of rows that start with a key, and end with whether it was cut."""
    if cut := sum(bool(row[-1]) for row in rows):
        terminal.note(f"{counted(cut, 'key')} came back cut. A larger --max-key-bytes shows more")

    def text() -> list[str]:
        titles = [name.replace("_", " ") for name in columns[1:-1]] + ["share"] * bool(total)
        shown = [_shown(row, total) for row in rows]
        return [*terminal.table([*titles, "key"], shown), "", footer] if rows else [footer]

    return Answer(columns, rows, text)


def _shown(row: list[Cell], total: int) -> list[Cell]:
    """Return a row for a terminal. The key goes last, where its length does not matter."""
    key, *cells, is_cut = row
    if total:
        cells.append(f"{int(cells[0] or 0) / total:5.1%}")
    return [*cells, "(empty)" if key == "" else f"{key}{'...' * bool(is_cut)}"]


def _key(key: Any) -> str | int:
    if isinstance(key, bytes):
        return key.decode("utf-8", "backslashreplace")
    return key if isinstance(key, int) else str(key)


def _plain(value: Any) -> Cell:
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 2**53 else value
    return _key(value)
