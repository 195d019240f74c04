"""`ntdgeo project`."""

from typing import Any

import click

from ntdgeo.cli import options
from ntdgeo.cli.options import option
from ntdgeo.cli.running import run


def _number_or_auto(text: Any) -> float | str:
    return "auto" if str(text).lower() == "auto" else float(text)


@click.command(short_help="Where will treatment reach elimination, and when?")
@option(
    "--prevalence",
    required=True,
    metavar="MAP",
    help="Prevalence before treatment: a raster, a folder of rasters or a table.",
)
@option("--sd", metavar="RASTER", help="The standard deviation, if the map is a mean.")
@option("--lower", metavar="RASTER", help="The 2.5% bound, if the map is a mean.")
@option("--upper", metavar="RASTER", help="The 97.5% bound, if the map is a mean.")
@option(
    "--bands", metavar="ROLES", help="What the bands are: draws, or as in mean=1,lower=3,upper=4."
)
@option("--variable", metavar="NAME", help="The variable of a NetCDF file.")
@option(
    "--prevalence-scale",
    metavar="fraction|percent",
    help="The map's scale.  [default: from its values]",
)
@options.crs("--prevalence-crs", "the map")
@option(
    "--indicator", metavar="mf|antigen", help="What the map measures.  [default: its tag, or mf]"
)
@options.population
@options.boundaries
@options.where("units")
@options.scenarios
@option(
    "--map-year",
    type=int,
    multiple=True,
    metavar="YEAR",
    help="Also map prevalence in this year. Repeatable.",
)
@option(
    "--threshold", type=float, default=0.01, help="Elimination is prevalence below this fraction."
)
@option(
    "--confidence",
    type=float,
    default=0.9,
    help="The probability at which elimination counts as reached.",
)
@option(
    "--bank",
    metavar="FILE",
    help="Simulations from any model.  [default: TRANSFIL, simulated and cached]",
)
@options.transfil
@option(
    "--target-ess",
    type=float,
    help="Add simulations until every supported pixel has this effective sample size.",
)
@option("--max-simulations", type=int, default=200_000, help="Where --target-ess gives up.")
@option(
    "--estimator",
    default="distance",
    metavar="distance|histogram|discrepancy",
    help="How simulations are matched to draws.",
)
@option(
    "--delta",
    type=_number_or_auto,
    default=0.01,
    metavar="WIDTH|auto",
    help="The width of the estimator's window or bins.",
)
@option(
    "--unsupported",
    default="nearest",
    metavar="nearest|drop|mask",
    help="For draws that no simulation is near: move them, drop them, or mask the pixel.",
)
@options.population_sd
@option(
    "--dense",
    default="cap",
    metavar="cap|exclude",
    help="Treat pixels over 10,000 people as 10,000, or leave them out.",
)
@options.seed
@options.workers
@options.scheduler
@options.report
@options.output()
def command(**given: Any) -> None:
    """Map the probability that treatment brings prevalence below a threshold.

    \b
    ntdgeo project --prevalence draws.tif --population worldpop.tif
        --boundaries districts.shp --out results
    """
    run("project", given)
