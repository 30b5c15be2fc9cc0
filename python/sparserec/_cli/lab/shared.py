"""What the pooling commands share."""

import click

from sparserec._cli.console import options
from sparserec._cli.lab.designs.design_options import LAYOUTS, DesignOptions

design_options = options.bundle(
    "design_options",
    lambda layout, design_sheet, sample_column, pool_column: DesignOptions(
        layout, design_sheet, sample_column, pool_column
    ),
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

FILL = click.Choice(["rows", "columns"])
