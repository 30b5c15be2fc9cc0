"""What the commands for tables share. Each option is named as the library's keyword is."""

import contextlib
from collections.abc import Iterator

import click

from sparserec._cli.console import options, terminal
from sparserec._io.reading import FORMS
from sparserec.tables import _progress
from sparserec.tables._counts.recipes import KEY_TYPES

FILES = click.argument("files", metavar="FILE...", nargs=-1, required=True)
LISTED = click.option(
    "-k", type=options.COUNT, default=10, show_default=True, help="How many keys to list."
)

LAYOUT = options.together(
    click.option("--input", type=click.Choice(FORMS), help="The kind of file, if misjudged."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option(
        "--table",
        metavar="NAME",
        multiple=True,
        help="The table of a database. Give it or --query once, or once for each database.",
    ),
    click.option("--query", metavar="SQL", multiple=True, help="A SELECT, in place of --table."),
    click.option("--no-header", is_flag=True, help="The first row is data."),
    click.option("--no-quotes", is_flag=True, help="Quotes are plain characters."),
    click.option(
        "--escape",
        type=click.Choice(["quote", "backslash"]),
        help="What stands before a quote inside a cell, if misjudged.",
    ),
    click.option("--skip-bad-rows", is_flag=True, help="Count unreadable rows, and go on."),
    *options.TEXT,
    options.DECIMAL,
    click.option(
        "--threads", type=click.IntRange(1, 1024), metavar="N", help="[default: one for each core]"
    ),
)
COLUMNS = options.together(
    click.option(
        "--key",
        "--column",
        "key",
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
    click.option("--verbatim", is_flag=True, help="Keep text exactly as it is written."),
    click.option(
        "--typed", is_flag=True, help="Read any text such as 1.50 or TRUE as the value that it is."
    ),
    LAYOUT,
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
SEED = click.option("--seed", type=options.SEED, metavar="N", help="Chooses the hash functions.")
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


def sizes(capacity: str, *more: options.Decorator) -> options.Decorator:
    """Add the options that size a sketch. `capacity` is the help for that one."""
    sized = click.option("--capacity", type=options.COUNT, metavar="N", help=capacity)
    return options.together(sized, *more, _KEY_TYPE, _KEY_BYTES, SEED)


@contextlib.contextmanager
def progress() -> Iterator[None]:
    """Show how far the library has come, while the block takes long."""

    def describe() -> str:
        line = watched.stage
        if watched.rows:
            line += f": {watched.rows:,} rows"
        if watched.share is not None:
            line += f", {watched.share:.0%}"
        return line

    with _progress.watched() as watched, terminal.progress(describe):
        yield
