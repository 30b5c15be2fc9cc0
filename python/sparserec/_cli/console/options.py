"""Options that several commands share."""

import functools
import inspect
import math
import re
from collections.abc import Callable
from typing import Any

import click

from sparserec._cli.console import terminal
from sparserec._cli.console.output import FORMATS, Output
from sparserec._io.reading import Reading

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

COUNT = click.IntRange(min=1)
SEED = click.IntRange(0, 2**64 - 1)


def together(*options: Decorator) -> Decorator:
    """Add several options to a command, in this order."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def bundle(name: str, build: Callable[..., Any], *options: Decorator) -> Decorator:
    """Add `options` to a command, which gets what `build` makes of them as its argument `name`.

    `build` takes the options by their names, and any bundle above it by that bundle's name.
    """
    fields = list(inspect.signature(build).parameters)

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def gathered(**given: Any) -> Any:
            bundled = build(**{field: given.pop(field) for field in fields if field in given})
            return command(**given, **{name: bundled})

        return together(*options)(gathered)

    return decorate


# `click.ParamType` takes a type argument only from click 8.4 on. This subclass needs none.
class Number(click.types.FloatParamType):
    """A finite number, with a decimal point or a decimal comma, or a percentage."""

    name = "number"

    def __init__(self, low: float = -math.inf, high: float = math.inf, *, ends: bool = False):
        self._low = low
        self._high = high
        self._ends = ends

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        """Return the number."""
        text = str(value).strip()
        whole, comma, fraction = text.removesuffix("%").partition(",")
        if comma and len(fraction) == 3 and whole.strip("-0"):
            self.fail(f"write {text} as {whole}{fraction} or as {whole}.{fraction}", param, ctx)
        try:
            number = float(f"{whole}.{fraction}" if comma else whole)
        except ValueError:
            self.fail(f"{text!r} is not a number", param, ctx)
        if text.endswith("%"):
            number /= 100
        if self._ends:
            is_inside = self._low <= number <= self._high
        else:
            is_inside = self._low < number < self._high
        if not is_inside:
            self.fail(f"{text} is not between {self._low:g} and {self._high:g}", param, ctx)
        return number


class Size(click.types.IntParamType):
    """A number of bytes, such as 4096, 500kB, 64M or 1.5GiB."""

    name = "size"

    def convert(self, value: Any, param: Any, ctx: Any) -> int:
        """Return the bytes. A unit with no B is binary, as in ``sort -S``."""
        match = re.fullmatch(r"(\d{1,15}(?:\.\d+)?) ?([kmgt]?)(i?b?)", str(value).strip().lower())
        size = 0
        if match:
            amount, prefix, ending = match.groups()
            base = 1000 if ending == "b" else 1024
            power = ["", "k", "m", "g", "t"].index(prefix)
            size = int(float(amount) * base**power)
        if not 1 <= size < 2**62:
            self.fail(f"{value!r} is not a size such as 500kB or 2GB", param, ctx)
        return size


def reading_of(encoding: str | None, separator: str | None = None, decimal: Any = None) -> Reading:
    """Check the options that say how to read text."""
    return Reading.of(
        terminal.note, {"encoding": encoding, "separator": separator, "decimal": decimal}
    )


encoding = click.option(
    "--encoding", metavar="NAME", help="The code page of text that is not UTF-8."
)
TEXT = (
    encoding,
    click.option("--separator", metavar="CHAR", help="What separates cells, if it is misjudged."),
)
DECIMAL = click.option(
    "--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark, for 1,234 or 1.234."
)
_FORMAT = click.option(
    "--format",
    type=click.Choice(FORMATS, case_sensitive=False),
    help="How to print the answer.  [default: table]",
)

force = click.option("--force", is_flag=True, help="Replace an input or a filled-in results sheet.")
printing = bundle("output", lambda format: Output(format), _FORMAT)
output = bundle(
    "output",
    Output,
    _FORMAT,
    click.option(
        "--out",
        type=click.Path(dir_okay=False, allow_dash=True),
        help="Write the answer to a file: .csv, .json, .xlsx or text.",
    ),
    force,
)
