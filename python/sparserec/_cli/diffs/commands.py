"""``sparserec diff`` and ``sparserec serve``."""

import contextlib
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from sparserec._cli.console import errors, options, terminal
from sparserec._cli.console.output import Answer, Output
from sparserec._cli.diffs import keys, link
from sparserec._cli.diffs.peer import Peer
from sparserec._cli.streams import answers, shared
from sparserec._io.databases import addresses
from sparserec._io.notes import listed
from sparserec._io.reading import ReadingOptions
from sparserec.tables import Database, _compare, _queries, _sources
from sparserec.tables._counts import exact
from sparserec.tables._diff import serving, wire
from sparserec.tables._diff.terms import Terms, tolerances_of
from sparserec.tables._sources import Source

if TYPE_CHECKING:
    from sparserec.tables._diff.local import LocalSide

# The options for a sketch of keys, and those for cells that such a sketch cannot take.
_FOR_SKETCHES = ("weight", "weight_scale", "key_type", "max_key_bytes", "seed")
_FOR_CELLS = ("ignore_case", "trim", "assume_utc")
_FOR_ROWS = ("by", "ignore", "rename", "tolerance")


def _columns(name: str, what: str, metavar: str = "COLUMN") -> options.Decorator:
    return click.option(name, metavar=metavar, multiple=True, help=f"{what} Repeat it for more.")


@click.command(short_help="List exactly the rows, or the keys, in which two tables differ.")
@click.argument("first")
@click.argument("second", required=False)
@_columns("--by", "Pair rows by this column.")
@_columns("--ignore", "Leave this column out.")
@_columns("--rename", "The column OLD of FIRST is NEW in SECOND.", "OLD=NEW")
@_columns("--tolerance", "Numbers may differ by X, or a column's times by X seconds.", "[COLUMN=]X")
@_columns("--ignore-case", "Letter case does not matter in this column.")
@_columns("--trim", "Spaces at the ends of text do not matter in this column.")
@click.option("--assume-utc", is_flag=True, help="Take times with no zone as UTC.")
@click.option(
    "--via", metavar="COMMAND", help="In place of SECOND, a command that runs `sparserec serve`."
)
@click.option(
    "--timeout",
    type=options.Number(0, 10**6),
    default=60,
    show_default=True,
    metavar="SECONDS",
    help="How long that command may stay silent.",
)
@click.option("--pull", is_flag=True, help="Read every row of PostgreSQL, as suits a fast link.")
@click.option("--exit-code", is_flag=True, help="Exit with 1 if they differ, and 2 for an error.")
@shared.COLUMNS
@shared.sizes(
    "The most that may differ. A changed row counts twice.  "
    "[default: 2000000 rows, or 10000000 keys]"
)
@options.output
@click.pass_context
def diff(
    ctx: click.Context,
    /,
    first: str,
    second: str | None,
    exit_code: bool,
    output: Output,
    **given: Any,
) -> None:
    """List how the table SECOND differs from FIRST, whatever the order of their rows.

    Each is a file or a database, as for `top`. Whole rows are compared, with columns matched by
    name. With --by, rows are paired, and those that changed show how. Values are compared, and not
    their spellings: the verdict names each rule that this took, and --verbatim uses none. Memory
    grows with the difference and not with the tables, and so do the bytes from PostgreSQL.

    With --key, or for plain lines, single columns and saved sketches, it lists every key that the
    two do not hold equally often. A difference is then SECOND less FIRST.

    \b
    Examples:
      sparserec diff orders.parquet orders.csv --by order_id --ignore updated_at
      sparserec diff old.csv new.csv --by id --rename cust=customer --tolerance total=0.01
      sparserec diff orders.parquet --via "ssh replica sparserec serve orders.csv" --by order_id
      sparserec diff postgresql://main/shop postgresql://replica/shop --table orders --by id
      sparserec diff theirs.sketch ours.parquet --key order_id --format csv
    """
    if (second is None) == (given["via"] is None):
        raise click.UsageError("give two files, or one file and --via")
    wants_rows = second is None or any(given[name] for name in _FOR_ROWS)
    if given["key"]:
        _refuse(given, ("via", *_FOR_ROWS), "is for whole rows: leave out --key")
    ctx.meta[errors.ERROR_STATUS] = 2 if exit_code else 1
    paths = [first] if second is None else [first, second]
    _sources.check_pipes(paths)
    with contextlib.ExitStack() as stack:
        stack.enter_context(_sources.on_threads(given.pop("threads")))
        sources = _sources.resolved(paths, given, stack, keeps_pipes=True)
        output.check(*_sources.paths_in(sources))
        with shared.progress():
            answer, differ = _answer(sources, given, wants_rows=wants_rows)
    ctx.meta[errors.STATUS] = 1 if exit_code and differ else 0
    output.write(answer)


def _answer(
    sources: list[Source], given: dict[str, Any], *, wants_rows: bool
) -> tuple[Answer, bool]:
    """Compare rows, keys or sketches, as the options and the files call for."""
    reading = ReadingOptions(**{name: given[name] for name in ReadingOptions.__annotations__})  # type: ignore[typeddict-item]
    is_weighed = any(given[name] for name in ("weight", "weight_scale", "key_type"))
    if wants_rows or not (is_weighed or _compare.has_sketch(sources)):
        return _compared(sources, given, reading)
    _refuse(given, _FOR_CELLS, "is not for weights, kinds of key or saved sketches")
    wanted = (*reading, *_FOR_SKETCHES, "capacity", "verbatim", "typed")
    sized = {name: given[name] for name in wanted}
    opening = _queries.opened(sources, given["key"], sized, is_difference=True)
    with opening as (inputs, recipe, notes):
        changes = exact.differences(inputs, recipe)
    terminal.notes(notes)
    origin = inputs.origin
    if doubt := origin.doubt():
        answer = keys.answer(changes, _labels(sources), [f"In doubt: {doubt}."])
        return answers.doubted(answer, doubt), bool(changes)
    caveats = ["From rounded weights."] if origin.is_rounded else []
    return keys.answer(changes, _labels(sources), caveats), bool(changes)


def _labels(sources: list[Source]) -> list[str]:
    """Return what an answer calls the sources. Two tables of one database must be told apart."""
    labels = []
    for source in sources:
        label = str(source)
        if isinstance(source, Database):
            label = addresses.hidden(str(source.url))
            if chosen := source.table or source.query:
                label += f" ({chosen})"
        labels.append(label)
    return labels


def _refuse(given: dict[str, Any], names: Sequence[str], cause: str) -> None:
    if unused := [terminal.flag(name) for name in names if _is_given(given[name])]:
        raise click.UsageError(f"{listed(unused)} {cause}")


def _is_given(value: object) -> bool:
    return value is not False and value not in (None, ())


def _compared(
    sources: list[Source], given: dict[str, Any], reading: ReadingOptions
) -> tuple[Answer, bool]:
    terms = Terms(
        rename=tuple(map(_renaming, given["rename"])),
        tolerances=tolerances_of(dict(map(_tolerance, given["tolerance"]))),
        keys=given["key"],
        shows_writing=not given["key"],
        **{
            name: given[name]
            for name in ("by", "ignore", *_FOR_CELLS, "verbatim", "typed", "capacity")
        },
    )
    with contextlib.ExitStack() as stack:
        # The command starts while pyarrow loads.
        peer = None
        if given["via"] is not None:
            peer = stack.enter_context(Peer(given["via"], given["timeout"]))
        sides = _compare.sides_of(sources, reading, stack, pull=given["pull"])
        from sparserec._cli.diffs import report, summary
        from sparserec.tables._diff import comparing, remote

        if not peer:
            terms = _compare.fitted(terms, sides)
        if not terms.keys:
            _refuse(given, _FOR_SKETCHES, "is for keys, and not for whole rows: give --key")
        second = remote.RemoteSide(peer) if peer else sides[1]
        found = comparing.compared(sides[0], second, terms)
    if peer:
        terminal.note(f"sent {peer.sent:,} bytes and received {peer.received:,}")
    summary.say_notes(found)
    if not terms.keys:
        return report.answer(found), not found.is_same
    changes = keys.of_comparison(found, given["max_key_bytes"])
    return keys.answer(changes, _labels(sources), summary.of_keys(found)), not found.is_same


def _renaming(text: str) -> tuple[str, str]:
    old, _, new = text.partition("=")
    if not old or not new:
        raise click.UsageError(f"--rename takes OLD=NEW, not {text}")
    return old, new


def _tolerance(text: str) -> tuple[str | None, float]:
    column, _, amount = text.rpartition("=")
    if amount.endswith("%"):
        raise click.UsageError("--tolerance is an amount, and not a share")
    at_least_zero = options.Number(0, sys.float_info.max, ends=True)
    try:
        return column or None, at_least_zero.convert(amount, None, None)
    except click.BadParameter:
        raise click.UsageError(
            f"--tolerance takes [COLUMN=]X with X at least 0, not {text}"
        ) from None


@click.command(short_help="Be the far end of `diff --via`.")
@click.argument("file")
@shared.LAYOUT
@click.pass_context
def serve(ctx: click.Context, /, file: str, threads: int | None, **given: Any) -> None:
    """Answer `sparserec diff --via` about the table FILE, on standard input and output.

    It opens no port, and reads nothing but FILE, which is as for `top`. Whoever can run it can read
    every row.

    With - as FILE it serves a pipe, on Linux. Elsewhere, write `sparserec serve <(PROGRAM)`. It
    cannot see the program's exit status, so an export that stops halfway shows as removed rows.

    \b
    Examples:
      sparserec diff orders.parquet --via "ssh replica sparserec serve orders.csv"
      sparserec diff orders.parquet --via "ssh replica './export | sparserec serve -'"
    """
    if sys.stdin.isatty():
        raise click.UsageError("serve needs its standard input for `sparserec diff --via`")

    def opened(stack: contextlib.ExitStack) -> "LocalSide":
        (source,) = _sources.resolved([file], given, stack, keeps_pipes=True)
        if file == "-" and _sources.is_empty(source):
            raise ValueError("standard input is empty: did the program before serve fail?")
        return _compare.reader_of(source, file, ReadingOptions(**given), stack)  # type: ignore[typeddict-item]

    questions = link.behind_pipe() if file == "-" else contextlib.nullcontext(sys.stdin.buffer)
    try:
        with questions as asked, _sources.on_threads(threads):
            is_done = serving.serve(opened, asked, sys.stdout.buffer, errors.worded)
    except wire.NonsenseError as error:
        raise ValueError(f"it got {error}: serve is for `sparserec diff --via` to run") from None
    ctx.meta[errors.STATUS] = 0 if is_done else 1
