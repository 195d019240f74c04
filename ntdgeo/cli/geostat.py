"""`ntdgeo geostat`."""

from typing import Any

import click

from ntdgeo.cli import options
from ntdgeo.cli.options import option
from ntdgeo.cli.running import run


@click.command(short_help="I have surveys but no map.")
@click.argument("surveys")
@options.where("surveys")
@options.table_columns
@option(
    "--indicator",
    metavar="mf|antigen|antibody",
    help="The surveys to keep or, if the table does not say, what they measure.",
)
@option(
    "--mix",
    multiple=True,
    metavar="indicators|periods|ages",
    help="Map surveys together although they differ in this. Repeatable.",
)
@options.boundaries
@option("--resolution-km", type=float, help="The side of a pixel.  [default: 5]")
@option("--like", metavar="RASTER", help="Use this raster's grid instead.")
@options.crs("--like-crs", "that raster")
@option(
    "--covariate",
    multiple=True,
    metavar="RASTER",
    help="A raster that helps to predict prevalence, such as elevation. Repeatable.",
)
@options.crs("--covariate-crs", "a covariate")
@option("--draws", type=int, default=1000, help="Maps to draw from the posterior.")
@option(
    "--nugget/--no-nugget",
    default=True,
    help="Let each pixel vary as a village does, or draw the smooth surface alone.",
)
@option(
    "--threshold",
    type=float,
    default=0.01,
    help="Map the probability that prevalence is at least this fraction.",
)
@options.seed
@options.workers
@options.report
@options.output()
def command(**given: Any) -> None:
    """Turn a table of SURVEYS into posterior draws of a prevalence map, ready for project.

    \b
    ntdgeo geostat surveys.csv --indicator antigen --where year=2000..2003
        --boundaries districts.shp --out map
    """
    run("geostat", given)
