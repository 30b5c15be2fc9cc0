"""``sparserec sketch`` and ``merge``."""

import gzip
import sys
from collections.abc import Sequence
from typing import Any

import click

import sparserec as sr
from sparserec import _files, _stored
from sparserec._cli.console import options, terminal
from sparserec._cli.console.output import Output
from sparserec._cli.streams import shared
from sparserec._io import source
from sparserec._io.notes import InputError
from sparserec.tables import _queries, _sources
from sparserec.tables._counts import feeding
from sparserec.tables._counts.origins import Origin
from sparserec.tables._counts.recipes import KINDS

_OUT = click.option(
    "--out",
    required=True,
    type=click.Path(dir_okay=False, allow_dash=True),
    help="Where to save the sketch. A name that ends in .gz packs it, and - is standard output.",
)


@click.command(short_help="Save a small summary of files, to query or merge later.")
@shared.FILES
@_OUT
@click.option(
    "--for",
    "kind",
    type=click.Choice(list(KINDS)),
    default="top",
    show_default=True,
    help="The command that will read it. For `top` and `quantiles`, top-keys and histogram are far "
    "smaller. A set is a smaller diff, for distinct whole numbers.",
)
@shared.COLUMNS
@shared.sizes(
    "As in the command that will read it, or how many top-keys it lists.",
    shared.memory("512KiB, for top-keys"),
    shared.EPS,
    shared.ERROR,
)
@options.force
def sketch(files: Sequence[str], out: str, kind: str, force: bool, **given: Any) -> None:
    """Sketch files for a later `top`, `changes`, `quantiles` or `diff`.

    FILE is as for `top`. Sketches that were made with the same options can be merged, on any
    machine. Each spells keys such as 1.10 as its own files suggest, so give all of them --verbatim
    or --typed to be sure that they agree. If they may not, or their --weight-scale differs, answers
    say "In doubt".

    \b
    Examples:
      sparserec sketch monday.csv --key path --out monday.sketch
      sparserec sketch monday.csv --key ms --for histogram --out monday.times
      sparserec sketch orders.csv --key order_id --for diff --capacity 500 --out orders.sketch
    """
    _check_out(out, files, force=force)
    if given["memory"] and kind != "top-keys":
        raise ValueError(f"--memory does not apply to a sketch for {kind}")
    key = given.pop("key")
    with shared.progress(), _queries.opened(files, key, given) as (inputs, recipe, notes):
        total = feeding.sketch(inputs, recipe, [kind], is_saved=True)
    terminal.notes(notes)
    _save(total, inputs.origin, out)


@click.command(short_help="Add saved sketches together.")
@click.argument("paths", metavar="SKETCH...", nargs=-1, required=True)
@_OUT
@click.option("--subtract", multiple=True, metavar="SKETCH", help="A sketch to take out again.")
@options.force
def merge(paths: Sequence[str], out: str, subtract: Sequence[str], force: bool) -> None:
    """Add saved sketches of the same kind and options. --out may be one of them.

    \b
    Examples:
      sparserec merge monday.sketch tuesday.sketch --out week.sketch
      sparserec merge week.sketch today.sketch --subtract oldest.sketch --out week.sketch
    """
    _check_out(out, (), force=force)
    total = None
    origin = Origin()
    is_alone = len(paths) + len(subtract) == 1
    path = ""
    with terminal.progress(lambda: f"Merging {path}"):
        for place, path in enumerate([*paths, *subtract]):
            with source.opened(path) as file:
                part, record = file.stored()
            if not isinstance(part, sr.sketches.Sketch):
                raise InputError(file.name, f"it holds a {type(part).__name__}, not a sketch")
            sign = 1 if place < len(paths) else -1
            total = part if total is None else feeding.added(total, part, file.name, sign=sign)
            origin |= feeding.origin_of(part, record, file.name, is_alone=is_alone)
    terminal.notes(origin.notes())
    _save(total, origin, out)


def _check_out(out: str, inputs: Sequence[str], *, force: bool) -> None:
    if out == "-" and sys.stdout.isatty():
        raise ValueError("a sketch is not text: send it to a file or a pipe")
    Output(out=out, force=force).check(*_sources.paths_in(inputs))


def _save(total: Any, origin: Origin, out: str) -> None:
    data = _stored.with_record(total.to_bytes(), origin.record())
    if out == "-":
        sys.stdout.buffer.write(data)
        return
    if out.lower().endswith(".gz"):
        data = gzip.compress(data, compresslevel=1, mtime=0)
    with _files.replacing(out) as stream:
        stream.write(data)
