"""`simulate`: a bank of TRANSFIL simulations."""

from functools import partial
from typing import Any

import numpy as np

from ntdgeo.commands.run import start_log
from ntdgeo.commands.simulate.findings import MOST_SIMULATIONS, Simulator
from ntdgeo.engine.projection.bank import Bank
from ntdgeo.engine.projection.population_prior import POPULATION_PROPOSALS
from ntdgeo.errors import InputError
from ntdgeo.io.banks import bank_target, write_bank
from ntdgeo.io.formats.sources import TableSource
from ntdgeo.io.scenario_files import ScenarioSources
from ntdgeo.io.transfil_files import read_parameters
from ntdgeo.runtime.checks import check_choice, check_number, check_whole_number
from ntdgeo.runtime.parallel import running_on
from ntdgeo.runtime.run_log import FilePath


def simulate(
    *,
    simulations: int | None = None,
    parameters: TableSource | None = None,
    replicates: int = 1,
    scenario: ScenarioSources | None = None,
    years: int = 5,
    start_year: int | None = None,
    drug: str | None = None,
    vector: str | None = None,
    importation: str | None = None,
    prior: FilePath | None = None,
    population_proposal: str = "log-uniform",
    population_sd: float = 0.5,
    seed: int = 1,
    workers: int | None = None,
    scheduler: Any = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Bank:
    """Simulate lymphatic filariasis with TRANSFIL, for `project` to reweight.

    Parameters
    ----------
    simulations
        How many parameter sets to draw from the prior; 10,000 if not given.
    parameters
        Rows of `v_to_h`, `k`, `importation` and `population` to run in place of the prior. A
        `vector` or `species` column and a `weight` column are honoured; others are copied.
    replicates
        Runs of each row of `parameters`.
    scenario
        Names such as `annual65`, or TOML files. By default none, annual65, annual80, biannual65.
    years, start_year
        Years to simulate, and the calendar year of the first round.
    drug, vector, importation
        `IA` (default), `DA` or `IDA`; `anopheles` (default) or `culex`; `declining` (default) with
        prevalence, or `constant`.
    prior
        A TOML file that changes the prior.
    population_proposal, population_sd
        Community sizes: `log-uniform`, or `even-ess` for the `population_sd` of a later `project`.
    scheduler
        A Dask scheduler's address, or a Dask client, to run on.
    out
        A `.npz` or `.csv` file.
    """
    log = start_log(locals())
    path = None if out is None else bank_target(out, overwrite, "--out")
    simulator = Simulator.from_options(
        scenario, years, start_year, drug, vector, importation, prior, seed, workers, log
    )
    if (
        check_choice("--population-proposal", population_proposal, POPULATION_PROPOSALS)
        == "even-ess"
    ):
        simulator = simulator.with_even_ess(
            check_number("--population-sd", population_sd, 0.01, 10)
        )
    if parameters is None:
        if replicates != 1:
            raise InputError("--replicates repeats the rows of --parameters. Use --simulations.")
        make = partial(simulator.from_prior, simulations)
    elif simulations is not None or prior is not None or simulator.prior.population_quantiles:
        raise InputError(
            "--parameters takes the place of the prior, so --simulations, --prior and "
            "--population-proposal do not apply. To repeat its rows, use --replicates."
        )
    else:
        rows = read_parameters(parameters, vector and simulator.vector, log)
        check_whole_number("--replicates", replicates, 1, MOST_SIMULATIONS // len(rows))
        rows = rows.iloc[np.arange(len(rows)).repeat(replicates)].reset_index(drop=True)
        make = partial(simulator.from_rows, rows)
    with running_on(scheduler):
        bank = make()
    if path is not None:
        write_bank(path, bank)
    simulator.checkpoints.clear()
    return bank
