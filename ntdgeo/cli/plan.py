"""`ntdgeo plan`."""

from typing import Any

import click

from ntdgeo.cli import freedom_options, options
from ntdgeo.cli.options import option
from ntdgeo.cli.running import run


@click.command(short_help="How many people, sites and years must I survey?")
@click.argument("surveys", required=False)
@options.where("rows")
@options.table_columns
@option(
    "--indicator",
    metavar="mf|antigen",
    help="The test to plan for, and that of rows that name none.  [default: mf]",
)
@freedom_options.survey_design
@option(
    "--village-confidence",
    type=float,
    help="The confidence wanted in each village.  [default: --confidence]",
)
@option(
    "--area-size",
    type=int,
    metavar="VILLAGES",
    help="Villages in the whole area.  [default: very many]",
)
@option(
    "--sites",
    type=int,
    help="Villages that you can survey each year.  [default: as many as in SURVEYS]",
)
@option("--years", type=int, default=10, help="The longest programme to tabulate.")
@freedom_options.martin
@options.report
@options.output("The folder to write. Without it, the answer is only printed.", required=False)
def command(**given: Any) -> None:
    """Work out the people, sites and years that would show freedom from infection.

    With SURVEYS, it also sizes each village's next survey, and shows what more sites like yours
    would add.

    \b
    ntdgeo plan --threshold 0.01 --village-size 1000 --sites 24 --out plan
    """
    run("plan", given)
