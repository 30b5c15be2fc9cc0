"""The ``sparserec`` command. The library never imports it.

It holds options, printing, progress and subprocesses, over `tables` and `lab`. `console` has what
every command shares. `lab`, `streams`, `diffs` and `bisect` hold the commands.
"""

import importlib
from collections.abc import Iterator, Mapping

import click

import sparserec as sr
from sparserec._cli.console import errors

# The module of each command, in the order of the help.
_MODULES = {
    "plan": "lab.plan",
    "decode": "lab.decode",
    "check": "lab.check",
    "top": "streams.queries",
    "changes": "streams.queries",
    "quantiles": "streams.queries",
    "diff": "diffs.commands",
    "serve": "diffs.commands",
    "bisect": "bisect.command",
    "sketch": "streams.saving",
    "merge": "streams.saving",
    "inspect": "inspect",
    "demo": "demo",
}


class _Commands(Mapping[str, click.Command]):
    """Imports a command when it is wanted. Importing them all takes longer than a small job."""

    def __getitem__(self, name: str) -> click.Command:
        module = importlib.import_module(f"sparserec._cli.{_MODULES[name]}")
        command: click.Command = getattr(module, name)
        return command

    def __iter__(self) -> Iterator[str]:
        return iter(_MODULES)

    def __len__(self) -> int:
        return len(_MODULES)


@click.group(cls=errors.Group, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(sr.__version__, "--version", message="sparserec %(version)s")
def main() -> None:
    """Find the few that matter: positive samples in pooled tests, and heavy keys in logs.

    \b
    Examples:
      sparserec plan --samples samples.csv --positives 2 --out run1
      sparserec decode run1/design.json run1/results.csv
      sparserec top requests.csv --key path -k 10
      sparserec changes monday.csv tuesday.csv --key path
      sparserec diff orders.parquet orders.csv --by id
      sparserec bisect --items flags.txt -- ./check.sh {}

    Each command's --help has more.
    """


main.commands = _Commands()  # type: ignore[assignment]
