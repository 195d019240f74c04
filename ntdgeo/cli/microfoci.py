"""`ntdgeo microfoci`."""

from typing import Any

import click

from ntdgeo.cli import options
from ntdgeo.cli.options import Decorator, option
from ntdgeo.cli.running import run


def _levels(flag: str, metavar: str, help: str, default: str) -> Decorator:
    return option(flag, multiple=True, metavar=metavar, help=f"{help}  [default: {default}]")


@click.command(short_help="Which surveillance protocol finds hidden foci?")
@option("--villages", metavar="FILE", help="Village points: a GIS layer, or a table.")
@options.table_columns
@options.population
@options.boundaries
@options.where("units")
@option("--demography", metavar="TABLE", help="Age bands, their people and background prevalence.")
@_levels("--test", "ict|mf|wb123", "The diagnostic.", "ict")
@_levels("--sampling", "SRS|CS|TAS", "Simple random, 30 clusters, or TAS-like.", "SRS")
@_levels("--primary-pct", "PERCENT", "The primary sample, as a percent of everyone.", "2")
@_levels("--ages", "0-5|6-7|wcba|adults", "Who is sampled.", "adults; 0-5 for wb123")
@_levels("--followup", "PEOPLE", "The nearest people tested around each positive.", "20")
@_levels(
    "--threshold",
    "NUMBER|PERCENT%",
    "The follow-up positives that make a suspected focus.",
    "1; 2 for ict with over 20 people; 50% for wb123",
)
@_levels("--radius-km", "KM", "The radius of a focus.", "1")
@_levels("--intensity", "TIMES", "Prevalence in a focus, as a multiple of the background.", "3")
@_levels("--foci", "NUMBER", "The number of foci in the area.", "5")
@option("--paper-grid", is_flag=True, help="Sweep the paper's values of each option not given.")
@option(
    "--confidence", type=float, default=0.8, help="The probability of finding a focus to aim for."
)
@option("--replicates", type=int, default=1000, help="Surveys to simulate for each protocol.")
@options.seed
@options.workers
@options.scheduler
@options.report
@options.output()
def command(**given: Any) -> None:
    """Simulate surveys for small foci of infection, and rank the protocols.

    Options from --test to --foci take lists, as in --followup 20,100, and every combination is
    run. With neither --villages nor --population, the landscape is a synthetic square.

    \b
    ntdgeo microfoci --villages villages.shp --population worldpop.tif
        --boundaries districts.shp --where name=Chikwawa --primary-pct 1,2,4 --out results
    """
    run("microfoci", given)
