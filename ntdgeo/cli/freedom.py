"""`ntdgeo freedom`."""

from typing import Any

import click

from ntdgeo.cli import freedom_options, options
from ntdgeo.cli.options import option
from ntdgeo.cli.running import run


@click.command(short_help="Which villages and districts are free?")
@click.argument("surveys")
@options.where("rows")
@options.table_columns
@option("--indicator", metavar="mf|antigen", help="The test of rows that name none.  [default: mf]")
@options.boundaries
@freedom_options.survey_design
@option(
    "--method",
    default="posterior",
    metavar="posterior|smith2023|martin2007",
    help="What sets the status. The posterior and the published figures are always reported.",
)
@freedom_options.martin
@options.report
@options.output()
def command(**given: Any) -> None:
    """Map which villages and districts are free of infection, from the surveys in SURVEYS.

    SURVEYS is a CSV, Excel or GIS file with a row per survey, such as a WHO ESPEN export.

    \b
    ntdgeo freedom surveys.csv --boundaries districts.shp --out results
    """
    run("freedom", given)
