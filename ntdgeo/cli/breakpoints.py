"""`ntdgeo breakpoints`."""

from typing import Any

import click

from ntdgeo.cli import options
from ntdgeo.cli.options import option
from ntdgeo.cli.running import run


@click.command(short_help="Below what prevalence does transmission die here?")
@click.argument("surveys", required=False)
@option("--parameters", metavar="TABLE", help="Rows of EPIFIL parameters, in place of SURVEYS.")
@option(
    "--pairs",
    metavar="TABLE",
    help="Sites with both tests, to predict baseline mf from antigen.  [default: six sites]",
)
@option("--interventions", metavar="TABLE", help="Coverage by year: mda, itn and irs.")
@option(
    "--survey-year",
    type=int,
    multiple=True,
    metavar="YEAR",
    help="A year of projected surveys. Repeatable.  [default: 2, 4 and 6 years after the last]",
)
@option("--sensitivity", type=float, default=0.95, help="Of the tests in projected surveys.")
@option("--specificity", type=float, default=1.0, help="Of the tests in projected surveys.")
@option("--vector", default="anopheles", metavar="anopheles|culex", help="The mosquito.")
@option("--max-age-years", type=int, default=69, help="The oldest age in the model.")
@option(
    "--age-decay-per-year",
    type=float,
    default=0.04046,
    help="How fast the number of people falls with age. The default is Malawi's.",
)
@option("--draws", type=int, default=200_000, help="Prior draws, solved once and then cached.")
@options.where("surveys")
@options.table_columns
@options.boundaries
@options.seed
@options.workers
@options.scheduler
@options.report
@options.output()
def command(**given: Any) -> None:
    """Fit EPIFIL to each village's baseline survey, for `freedom --breakpoints`.

    \b
    ntdgeo breakpoints surveys.csv --interventions coverage.csv --out breakpoints
    """
    run("breakpoints", given)
