"""``sparserec diff`` and ``sparserec serve``."""

import contextlib
import dataclasses
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from sparserec import _core
from sparserec._cli.console import errors, options, terminal
from sparserec._cli.console.output import Answer, Output
from sparserec._cli.diffs import keys, report, serving
from sparserec._cli.diffs.peer import Peer
from sparserec._cli.files import source
from sparserec._cli.files.columns import parts
from sparserec._cli.files.columns.request import Log, ManyColumnsError
from sparserec._cli.files.reading import listed
from sparserec._cli.streams import inputs, shared
from sparserec._cli.streams.inputs import Feeder
from sparserec._cli.streams.recipes import Recipe

if TYPE_CHECKING:
    from sparserec._cli.diffs.table import Table

# Each takes about a kilobyte until the answer is written.
_MOST_ROWS = 2_000_000


@dataclasses.dataclass(frozen=True)
class _RowOptions:
    by: tuple[str, ...]
    ignore: tuple[str, ...]
    via: str | None
    timeout: float


_ROW_OPTIONS = options.bundle(
    "rows",
    _RowOptions,
    click.option(
        "--by",
        metavar="COLUMN",
        multiple=True,
        help="Pair rows by this column. Repeat it for more.",
    ),
    click.option(
        "--ignore",
        metavar="COLUMN",
        multiple=True,
        help="Leave this column out. Repeat it for more.",
    ),
    click.option(
        "--via",
        metavar="COMMAND",
        help="In place of SECOND, a command that runs `sparserec serve`.",
    ),
    click.option(
        "--timeout",
        type=options.Number(0, 10**6),
        default=60,
        show_default=True,
        metavar="SECONDS",
        help="How long that command may stay silent.",
    ),
)


@click.command(short_help="List exactly the rows, or the keys, in which two tables differ.")
@click.argument("first")
@click.argument("second", required=False)
@_ROW_OPTIONS
@click.option("--exit-code", is_flag=True, help="Exit with 1 if they differ, and 2 for an error.")
@shared.feeder
@shared.recipe(
    "The most that may differ.  [default: 2000000 rows; any number of keys, but 10000 from a pipe]"
)
@options.output
@click.pass_context
def diff(
    ctx: click.Context,
    first: str,
    second: str | None,
    rows: _RowOptions,
    exit_code: bool,
    feeder: Feeder,
    recipe: Recipe,
    output: Output,
) -> None:
    """List how the table SECOND differs from FIRST, whatever the order of their rows.

    Each is a file as for `top`. Whole rows are compared, with columns matched by name. With --by,
    rows are paired, and those that changed show how. Memory grows with the difference and not with
    the tables.

    With --key, or for plain lines, single columns and saved sketches, it lists every key that the
    two do not hold equally often. A difference is then SECOND less FIRST.

    \b
    Examples:
      sparserec diff orders.parquet orders.csv --by order_id --ignore updated_at
      sparserec diff orders.parquet --via "ssh replica sparserec serve orders.csv" --by order_id
      sparserec diff theirs.sketch ours.parquet --key order_id --format csv
    """
    if (second is None) == (rows.via is None):
        raise click.UsageError("give two files, or one file and --via")
    ctx.meta[errors.ERROR_STATUS] = 2 if exit_code else 1
    paths, wants_rows = [first] if second is None else [first, second], any((rows.by, rows.ignore))
    if feeder.request.keys and (wants_rows or second is None):
        raise click.UsageError(
            "--key compares one column of two files. For whole rows, leave it out"
        )
    output.check(*parts.paths(paths))
    if second is None or wants_rows or (not feeder.request.keys and _has_columns(paths, feeder)):
        answer, differ = _by_rows(paths, rows, feeder, recipe)
    else:
        with feeder.open(paths, is_difference=True) as opened:
            answer, differ = keys.compared(opened, recipe, first, second)
    ctx.meta[errors.STATUS] = int(exit_code and differ)
    output.write(answer)


@click.command(short_help="Be the far end of `diff --via`.")
@click.argument("file")
@shared.plain_feeder
@click.pass_context
def serve(ctx: click.Context, file: str, feeder: Feeder) -> None:
    """Answer `sparserec diff --via` about the table FILE, on standard input and output.

    It opens no port, and reads nothing but FILE, which may be a folder or a pattern. Whoever can
    run it can read every row.

    \b
    Examples:
      sparserec diff orders.parquet --via "ssh replica sparserec serve orders.csv"
    """
    if file == "-" or sys.stdin.isatty():
        raise click.UsageError("serve needs its standard input for `sparserec diff --via`")
    is_done = serving.serve(lambda: _table(file, feeder), sys.stdin.buffer, sys.stdout.buffer)
    ctx.meta[errors.STATUS] = int(not is_done)


def _table(path: str, feeder: Feeder) -> "Table":
    inputs.start_arrow()
    from sparserec._cli.diffs.table import Table

    return Table(path, feeder.request, feeder.reading)


def _has_columns(paths: Sequence[str], feeder: Feeder) -> bool:
    """Whether one of them is a file of several columns, which leaves no doubt about the job."""
    quiet = dataclasses.replace(feeder.reading, note=lambda _: None)
    for path in (parts.of(argument)[0].path for argument in paths):
        if path == "-" or not Path(path).is_file():
            continue
        with source.opened(path) as outer:
            if outer.is_stored:
                return False
            inputs.start_arrow()
            from sparserec._cli.files.columns import files

            for file, _ in files.members(outer):
                try:
                    next(
                        files.chunks(file, feeder.request, quiet, Log(path, feeder.request, quiet)),
                        0,
                    )
                except ManyColumnsError:
                    return True
                break
    return False


def _by_rows(
    paths: Sequence[str], rows: _RowOptions, feeder: Feeder, recipe: Recipe
) -> tuple[Answer, bool]:
    if unused := [option for option in recipe.given() if option != "--capacity"]:
        raise click.UsageError(f"{listed(unused)} is for keys, and not for whole rows: give --key")
    if list(paths) == ["-", "-"]:
        raise ValueError("standard input can be read only once")
    with contextlib.ExitStack() as stack:
        # The command starts while pyarrow loads.
        peer = None if rows.via is None else stack.enter_context(Peer(rows.via, rows.timeout))
        tables = [stack.enter_context(_table(path, feeder)) for path in paths]
        from sparserec._cli.diffs import comparing

        terms = comparing.Terms(
            rows.by,
            rows.ignore,
            recipe.capacity or _MOST_ROWS,
            feeder.request.verbatim,
            feeder.request.typed,
            is_concurrent=peer is not None or _core.thread_count() > 1,
        )
        found = comparing.compared(tables[0], peer or tables[1], terms)
    if peer:
        terminal.note(f"sent {peer.sent:,} bytes and received {peer.received:,}")
    return report.answer(found), any(found.own_rows) or any(found.own_columns)
