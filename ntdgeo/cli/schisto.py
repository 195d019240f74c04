"""`ntdgeo schisto`."""

from pathlib import Path
from typing import Any

import click

from ntdgeo.cli import options
from ntdgeo.cli.options import option
from ntdgeo.cli.running import Outcome, run


@click.command(short_help="What does the schistosomiasis model predict?")
@option("--parameters", metavar="FILE", help="Flat TOML with lambda, kappa and so on, per day.")
@option("--coverage", type=float, help="The share of people treated.  [default: 0.8]")
@option("--efficacy", type=float, help="The share of their worms removed.  [default: 0.94]")
@option("--years", type=int, default=20, help="Years of treatment, in the campaign and the bank.")
@option("--runs", type=int, default=200, help="Stochastic runs of each parameter set, or 0.")
@option(
    "--extinction-grid",
    type=int,
    metavar="STEPS",
    help="Relate the chance of extinction to epsilon over STEPS lambdas by STEPS kappas.",
)
@option("--surface", is_flag=True, help="Find epsilon over 50 lambdas by 50 kappas.")
@option("--surveys", metavar="TABLE", help="One community's surveys and rounds, to fit lambda to.")
@options.where("rows of --surveys")
@option("--column", multiple=True, metavar="ROLE=NAME", help="Which column is which. Repeatable.")
@option("--layer", metavar="NAME", help="The Excel sheet to read.")
@option(
    "--likelihood",
    metavar="negative-binomial|gaussian",
    help="Of the fit.  [default: negative-binomial]",
)
@option("--bank", metavar="FILE", help="Write simulations for project to this .npz or .csv file.")
@option("--simulations", type=int, help="Simulations in the bank.  [default: 10000]")
@option(
    "--scenario",
    multiple=True,
    metavar="NAME",
    help="For the bank. Repeatable.  [default: none, annual65, annual80, biannual65]",
)
@options.seed
@options.workers
@options.scheduler
@options.report
@options.output("The folder to write. Without it, the answer is only printed.", required=False)
def command(**given: Any) -> None:
    """Run the schistosomiasis model through a campaign of yearly treatment.

    \b
    ntdgeo schisto --parameters village.toml --out model
    ntdgeo schisto --bank schisto.npz
    """

    def describe(result: Any) -> Outcome:
        bank = Path(given["bank"]) if given["bank"] else None
        return result.answer, result.summary, result.out or bank

    run("schisto", given, describe)
