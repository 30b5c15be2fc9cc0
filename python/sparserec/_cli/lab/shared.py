"""What the pooling commands share."""

import click

from sparserec._cli.console import options
from sparserec.lab._designs.design_options import LAYOUTS

design_options = options.together(
    click.option(
        "--layout",
        type=click.Choice(LAYOUTS),
        metavar="LAYOUT",
        help=f"How DESIGN is laid out, if it is unclear: {', '.join(LAYOUTS)}.",
    ),
    click.option("--design-sheet", metavar="NAME", help="The sheet that holds the design."),
    click.option("--sample-column", metavar="NAME", help="DESIGN's column of samples."),
    click.option("--pool-column", metavar="NAME", help="DESIGN's column of pools."),
)

IGNORE_COLUMN = click.option(
    "--ignore-column", multiple=True, metavar="NAME", help="A column that has no bearing."
)
FILL = click.Choice(["rows", "columns"])
ERRORS = click.option(
    "--errors",
    type=click.IntRange(0, 100),
    default=0,
    metavar="E",
    help="How many pools may read wrong, either way.",
)
