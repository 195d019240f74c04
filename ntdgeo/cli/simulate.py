"""`ntdgeo simulate`."""

from pathlib import Path
from typing import Any

import click

from ntdgeo.cli import options
from ntdgeo.cli.options import option
from ntdgeo.cli.running import Outcome, run


@click.command(short_help="Build a bank of simulations for project.")
@options.transfil
@option(
    "--parameters",
    metavar="TABLE",
    help="Rows of v_to_h, k, importation and population, run in place of the prior.",
)
@option("--replicates", type=int, default=1, help="Runs of each row of --parameters.")
@options.scenarios
@option(
    "--population-proposal",
    default="log-uniform",
    metavar="log-uniform|even-ess",
    help="How community sizes are drawn.",
)
@options.population_sd
@options.seed
@options.workers
@options.scheduler
@options.output("The bank to write: a .npz or .csv file.", "FILE")
def command(**given: Any) -> None:
    """Simulate lymphatic filariasis with TRANSFIL, for `project --bank`.

    \b
    ntdgeo simulate --simulations 20000 --scenario annual65 --out bank.npz
    """

    def describe(bank: Any) -> Outcome:
        baseline, scenarios = bank.table["baseline"], list(bank.scenarios)
        answer = (
            f"{len(baseline):,} simulations of {', '.join(scenarios)}, with baseline prevalence "
            f"from {baseline.min():.1%} to {baseline.max():.1%}."
        )
        return [answer], {"simulations": len(baseline), "scenarios": scenarios}, Path(given["out"])

    run("simulate", given, describe)
