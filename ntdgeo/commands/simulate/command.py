"""`simulate`: a bank of TRANSFIL simulations."""

from pathlib import Path
from typing import TypedDict

import numpy as np

from ntdgeo.commands.run import Run, command
from ntdgeo.commands.simulate.options import SimulateOptions
from ntdgeo.engine.projection.bank import Bank
from ntdgeo.io.model_files.banks import bank_target, write_bank
from ntdgeo.io.model_files.transfil_files import read_parameters
from ntdgeo.options.simulation import MOST_SIMULATIONS
from ntdgeo.pipelines.banks.simulator import Simulator
from ntdgeo.products.prose import Prose
from ntdgeo.runtime.checks import check_whole_number
from ntdgeo.runtime.progress import Outcome


class SimulateSummary(TypedDict):
    """What the command line reports of a bank."""

    simulations: int
    scenarios: list[str]


@command(SimulateOptions)
def simulate(options: SimulateOptions, run: Run) -> Bank:
    """Simulate lymphatic filariasis with TRANSFIL, for `project` to reweight."""
    path = None if options.out is None else bank_target(options.out, options.overwrite, "--out")
    simulator = Simulator.from_options(options, run.log)
    if simulator.plans:
        run.log.note(
            "The scenarios run to their end, whatever the rule for stopping. The bank also holds "
            "{count:# branch|# branches} in which treatment stops. Give project the same "
            "--stopping or scenario files to use them.",
            count=sum(len(plan.stops) for plan in simulator.plans),
        )
    if options.population_proposal == "even-ess":
        simulator = simulator.with_even_ess(options.population_sd)
    if options.parameters is None:
        bank = simulator.from_prior(options.simulations)
    else:
        rows = read_parameters(options.parameters, options.vector, run.log)
        check_whole_number("--replicates", options.replicates, 1, MOST_SIMULATIONS // len(rows))
        repeats = np.arange(len(rows)).repeat(options.replicates)
        bank = simulator.from_rows(rows.iloc[repeats].reset_index(drop=True))
    if path is not None:
        write_bank(path, bank, run.log.listener)
    simulator.checkpoints.clear()
    summary = SimulateSummary(simulations=len(bank.table), scenarios=list(bank.scenarios))
    answer = Prose("simulate")("answer", summary, bank.table["baseline"])
    run.log.listener.finished(Outcome(answer, summary, Path(options.out) if options.out else None))
    return bank
