"""`ntdgeo feasibility`."""

from typing import Any

import click

from ntdgeo.cli import options
from ntdgeo.cli.options import option
from ntdgeo.cli.running import run


@click.command(short_help="Is this campaign heading for elimination?")
@click.argument("series")
@option("--coverage", type=float, help="The share of all people treated in a round, such as 0.65.")
@option("--efficacy", type=float, help="The share of a treated person's worms that are removed.")
@option(
    "--rounds-per-year",
    type=int,
    help="Rounds given between surveys too, or 0.  [default: 1; 0 if the table lists its rounds]",
)
@option("--never-treated", type=float, default=0.0, help="The share of people missed every round.")
@option("--kappa", type=float, default=0.08, help="Worm aggregation; links prevalence to burden.")
@option("--worms-to-detect", type=int, default=1, help="Worms that make a person positive: 1 or 2.")
@option(
    "--worm-lifespan-years",
    type=float,
    help="For R_eff.  [default: 8 for mf, antigen and antibody; otherwise 3.3]",
)
@option("--confidence", type=float, default=0.95, help="Of the interval and the one-sided tests.")
@options.where("rows")
@options.table_columns
@option("--start-year", type=int, metavar="YEAR", help="The year of the first of unnamed bands.")
@option("--variable", metavar="NAME", help="The variable to read from a NetCDF file.")
@option(
    "--prevalence-scale",
    metavar="fraction|percent",
    help="The scale of prevalence.  [default: from the values]",
)
@options.crs("--prevalence-crs", "the rasters")
@options.boundaries
@options.workers
@options.report
@options.output()
def command(**given: Any) -> None:
    """Find how fast infection bounces back after treatment, and whether that is slowing.

    SERIES is a table of sites and dates with burden, eggs or prevalence; a survey export; or
    yearly prevalence rasters, as bands or as a folder.

    \b
    ntdgeo feasibility surveys.csv --coverage 0.65 --efficacy 0.9 --out trends
    """
    run("feasibility", given)
