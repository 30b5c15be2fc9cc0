"""What the stream commands share."""

import click

from sparserec import _core
from sparserec._cli.console import options
from sparserec._cli.files.columns.request import FORMS, Request
from sparserec._cli.files.reading import Reading
from sparserec._cli.streams.inputs import Feeder
from sparserec._cli.streams.recipes import KEY_TYPES, Recipe

FILES = click.argument("files", metavar="FILE...", nargs=-1, required=True)
LISTED = click.option(
    "-k", type=options.COUNT, default=10, show_default=True, help="How many keys to list."
)


def _feeder(request: Request, reading: Reading, threads: int | None) -> Feeder:
    for option, given, needs, other in (
        ("--weight", request.weight, "--key", request.keys or None),
        (
            "--no-header",
            request.no_header or None,
            "--key with a column's number",
            request.keys or None,
        ),
        ("--weight-scale", request.weight_scale, "--weight", request.weight),
    ):
        if given is not None and other is None:
            raise click.UsageError(f"{option} needs {needs}")
    if request.verbatim and request.typed:
        raise click.UsageError("give --verbatim or --typed, and not both")
    if threads:
        _core.set_thread_count(threads)
    return Feeder(request, reading)


_LAYOUT = (
    click.option(
        "--input", "form", type=click.Choice(FORMS), help="The kind of file, if misjudged."
    ),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option("--no-header", is_flag=True, help="The first row is data."),
    click.option("--no-quotes", is_flag=True, help="Quotes are plain characters."),
    click.option(
        "--escape",
        type=click.Choice(["quote", "backslash"]),
        help="What stands before a quote inside a cell, if misjudged.",
    ),
    click.option("--skip-bad-rows", is_flag=True, help="Count unreadable rows, and go on."),
)
_REQUEST = options.bundle(
    "request",
    Request,
    click.option(
        "--key",
        "--column",
        "keys",
        metavar="COLUMN",
        multiple=True,
        help="The column to read, by name or number. Repeat it for a key of several columns.  "
        "[default: each whole line]",
    ),
    click.option("--weight", metavar="COLUMN", help="A column of whole numbers to add up."),
    click.option(
        "--weight-scale",
        type=click.IntRange(1, 10**12),
        metavar="N",
        help="Multiply the weights by N and round them.",
    ),
    *_LAYOUT,
    click.option("--verbatim", is_flag=True, help="Keep text keys exactly as they are written."),
    click.option(
        "--typed", is_flag=True, help="Read any key such as 1.50 or TRUE as the value that it is."
    ),
)
_THREADS = click.option(
    "--threads", type=click.IntRange(1, 1024), metavar="N", help="[default: one for each core]"
)

feeder = options.bundle("feeder", _feeder, _REQUEST, options.reading, _THREADS)
# The same, without the options that choose and respell columns.
plain_feeder = options.bundle(
    "feeder", _feeder, options.bundle("request", Request, *_LAYOUT), options.reading, _THREADS
)

_KEY_TYPE = click.option(
    "--key-type",
    type=click.Choice(KEY_TYPES),
    multiple=True,
    help="Read keys as numbers or addresses. Give it once, or for each --key.  [default: str]",
)
_KEY_BYTES = click.option(
    "--max-key-bytes",
    type=options.COUNT,
    metavar="N",
    help="Longer keys are shown cut.  [default: 96 in a sketch of fixed size]",
)
_SEED = click.option("--seed", type=options.SEED, metavar="N", help="Chooses the hash functions.")
EPS = click.option(
    "--eps", type=options.Number(0, 1), help="The error in rank, as a share.  [default: 0.005]"
)
ERROR = click.option(
    "--error",
    type=options.Number(0, 1),
    help="A histogram's error in value, as a share.  [default: 0.01]",
)


def memory(default: str) -> options.Decorator:
    """Return the option for the memory of exact counts."""
    text = f"The most memory for exact counts, such as 500kB or 2GB.  [default: {default}]"
    return click.option("--memory", type=options.Size(), help=text)


def recipe(capacity: str, *more: options.Decorator) -> options.Decorator:
    """Add the options that size a sketch. `capacity` is the help for that one."""
    sized = click.option("--capacity", type=options.COUNT, metavar="N", help=capacity)
    return options.bundle("recipe", Recipe, sized, *more, _KEY_TYPE, _KEY_BYTES, _SEED)


quantile_recipe = options.bundle("recipe", Recipe, memory("256MiB"), EPS, _SEED)
