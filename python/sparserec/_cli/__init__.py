"""The ``sparserec`` command. The library never imports it.

It holds options, printing, progress and subprocesses, over `_io` and `tables`. `files` writes tables.
`console` has what every command shares. `lab`, `streams`, `diffs` and `bisect` hold the commands.
"""

import click

import sparserec as sr
from sparserec._cli import demo, inspect
from sparserec._cli.bisect import command as bisecting
from sparserec._cli.console import errors
from sparserec._cli.diffs import commands as diffs
from sparserec._cli.lab import check, decode, plan
from sparserec._cli.streams import queries, saving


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


for _command in (
    plan.plan,
    decode.decode,
    check.check,
    queries.top,
    queries.changes,
    queries.quantiles,
    diffs.diff,
    diffs.serve,
    bisecting.bisect,
    saving.sketch,
    saving.merge,
    inspect.inspect,
    demo.demo,
):
    main.add_command(_command)
