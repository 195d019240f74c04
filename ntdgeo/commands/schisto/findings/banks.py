"""A bank of schistosomiasis simulations, for `project`."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ntdgeo.commands.schisto.options import SchistoOptions
from ntdgeo.engine.projection.bank import Bank
from ntdgeo.errors import InputError
from ntdgeo.io.model_files.banks import bank_target
from ntdgeo.io.model_files.scenario_files import is_scenario_file, listed_scenarios, read_scenarios
from ntdgeo.models.schisto.communities import (
    KAPPA_RANGE,
    PEAK_R_EFF_RANGE,
    Programme,
    simulate_communities,
)
from ntdgeo.models.schisto.density import prevalence_of
from ntdgeo.models.schisto.parameters import Parameters
from ntdgeo.options.simulation import DEFAULT_SIMULATIONS
from ntdgeo.runtime.memory import check_memory
from ntdgeo.runtime.parallel import chunk_slices, map_chunks
from ntdgeo.runtime.random_streams import generator
from ntdgeo.runtime.run_log import FilePath, RunLog
from ntdgeo.version import __version__

_BYTES_PER_OUTCOME = 48  # its prevalence and its doses, and their copies
_SIMULATIONS_PER_KAPPA = 20  # they share a mating table


@dataclass(frozen=True)
class BankPlan:
    """What `--bank` asks for, checked before any work is done."""

    path: Path
    programmes: dict[str, Programme]
    simulations: int
    years: int
    seed: int

    @classmethod
    def checked(cls, file: FilePath, options: SchistoOptions, log: RunLog) -> "BankPlan":
        """From the command's arguments."""
        path = bank_target(file, options.overwrite, "--bank")
        if any(map(is_scenario_file, listed_scenarios(options.scenario))):
            raise InputError(
                "--scenario: files describe filariasis programmes. For schistosomiasis give a "
                "name, such as none, annual75 or biannual80."
            )
        programmes = {
            each.name: Programme(each.years[0].coverage, each.years[0].rounds)
            for each in read_scenarios(options.scenario, 1, None, "IA", log)
        }
        count = options.simulations or DEFAULT_SIMULATIONS
        check_memory(
            _BYTES_PER_OUTCOME * count * len(programmes) * options.years,
            f"A bank of {count:,} simulations",
            "Lower --simulations or --years.",
        )
        return cls(path, programmes, count, options.years, options.seed)

    def simulate(self, p: Parameters, workers: int | None, log: RunLog) -> Bank:
        """Communities of every prevalence. Each has a kappa and a lambda of its own."""
        rng = generator(self.seed, "schisto bank")
        parts = chunk_slices(self.simulations, _SIMULATIONS_PER_KAPPA)
        strata = (np.arange(len(parts)) + rng.random(len(parts))) / len(parts)
        kappas = _log_uniform(KAPPA_RANGE, strata)
        peaks = _log_uniform(PEAK_R_EFF_RANGE, rng.random(self.simulations))
        chunks = [
            (p._replace(kappa=k), peaks[part])
            for k, part in zip(kappas.tolist(), parts, strict=True)
        ]
        tables = []
        with log.stage("Simulating the bank", self.simulations) as advance:
            for table in map_chunks(partial(_rows, self), chunks, workers):
                tables.append(table)
                advance(len(table))
        log.note(
            "The bank draws kappa and lambda anew for each simulation and takes coverage from "
            "--scenario; the other parameters are this run's. Its prevalence is the share of all "
            "people with two or more worms."
        )
        drawn = ("kappa", "lambda", "coverage")
        settings = {
            "model": "schisto",
            "ntdgeo": __version__,
            "seed": self.seed,
            "simulations": self.simulations,
            "parameters": {key: value for key, value in p.by_key().items() if key not in drawn},
            "prior": {"kappa": list(KAPPA_RANGE), "peak_r_eff": list(PEAK_R_EFF_RANGE)},
        }
        return Bank(pd.concat(tables, ignore_index=True), settings)


def _log_uniform(ends: tuple[float, float], shares: np.ndarray) -> np.ndarray:
    return ends[0] * (ends[1] / ends[0]) ** shares


def _rows(plan: BankPlan, chunk: tuple[Parameters, np.ndarray]) -> pd.DataFrame:
    p, peaks = chunk
    rates, burdens, later = simulate_communities(
        p, peaks, list(plan.programmes.values()), plan.years
    )
    columns = {
        "baseline": prevalence_of(burdens, p.kappa),
        "lambda": rates,
        "kappa": p.kappa,
        "burden": burdens,
    }
    for place, (name, programme) in enumerate(plan.programmes.items()):
        for year in range(1, plan.years + 1):
            columns[f"{name}_{year}"] = later[:, place, year - 1]
            columns[f"{name}_{year}_doses"] = programme.coverage * programme.rounds_per_year * year
    return pd.DataFrame(columns)
