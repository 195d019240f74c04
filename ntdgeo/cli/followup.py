"""`ntdgeo followup`."""

from typing import Any

import click

from ntdgeo.cli import options
from ntdgeo.cli.options import option
from ntdgeo.cli.running import run


@click.command(short_help="Whom do I test around each positive?")
@click.argument("people")
@option("--nearest", type=int, default=20, help="How many to follow up around each positive.")
@option("--by", default="people", metavar="people|households", help="What --nearest counts.")
@option(
    "--results",
    multiple=True,
    metavar="TABLE",
    help="A field list with its results filled in. Repeatable.",
)
@option(
    "--threshold",
    type=int,
    default=1,
    help="The positives among the nearest that make a suspected focus.",
)
@options.where("rows")
@options.table_columns
@options.report
@options.output()
def command(**given: Any) -> None:
    """List the nearest people to each positive and, once results are in, the suspected foci.

    PEOPLE has a row for each person or household, with coordinates and a result, which is empty
    for those not yet tested.

    \b
    ntdgeo followup people.csv --nearest 20 --out visits
    ntdgeo followup people.csv --nearest 20 --results filled_in.csv --out foci
    """
    run("followup", given)
