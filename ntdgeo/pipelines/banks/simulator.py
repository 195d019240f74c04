"""Making banks with TRANSFIL, for `simulate` and for `project`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.engine.projection.bank import Bank
from ntdgeo.engine.projection.population_prior import even_ess_quantiles
from ntdgeo.errors import InputError
from ntdgeo.io.files.checkpoints import Checkpoints
from ntdgeo.io.model_files.scenario_files import read_scenarios
from ntdgeo.io.model_files.transfil_files import read_prior
from ntdgeo.models.transfil.batch import Batch
from ntdgeo.models.transfil.constants import MODEL_REVISION
from ntdgeo.models.transfil.prior import PARAMETERS, Prior
from ntdgeo.models.transfil.scenario import Scenario, schedule_of
from ntdgeo.options.simulation import (
    DEFAULT_DRUG,
    DEFAULT_IMPORTATION,
    DEFAULT_SIMULATIONS,
    DEFAULT_VECTOR,
    SimulationOptions,
)
from ntdgeo.pipelines.banks.stopping_plans import Plan, ScenarioRules, warn_of_no_survey
from ntdgeo.runtime.json_values import plain
from ntdgeo.runtime.memory import check_memory
from ntdgeo.runtime.parallel import chunk_slices
from ntdgeo.runtime.random_streams import generator
from ntdgeo.runtime.run_log import RunLog

_SIMULATIONS_PER_CHUNK = 50
_BYTES_PER_YEAR = 130  # four measures, in the few copies that a run holds at once


@dataclass(frozen=True)
class Simulator:
    """TRANSFIL with a run's settings."""

    scenarios: list[Scenario]
    drug: str
    vector: str
    importation: str
    prior: Prior
    seed: int
    workers: int | None
    log: RunLog
    checkpoints: Checkpoints  # to be cleared once the bank is stored
    plans: Sequence[Plan] = ()  # whose stops are simulated too

    @classmethod
    def from_options(cls, options: SimulationOptions, log: RunLog) -> "Simulator":
        """Read the scenarios, their rules for stopping, and the prior."""
        drug, start = options.drug or DEFAULT_DRUG, options.start_year
        scenarios = read_scenarios(options.scenario, options.years, start, drug, log)
        plans = ScenarioRules(options, log).plans(scenarios)
        warn_of_no_survey(plans, log)
        return cls(
            scenarios=scenarios,
            drug=drug,
            vector=options.vector or DEFAULT_VECTOR,
            importation=options.importation or DEFAULT_IMPORTATION,
            prior=read_prior(options.prior, log),
            seed=options.seed,
            workers=options.workers,
            log=log,
            checkpoints=Checkpoints(log),
            plans=plans,
        )

    def with_even_ess(self, population_sd: float) -> "Simulator":
        """The same, with the paper's proposal of community sizes."""
        sizes = self.prior.population
        if sizes.low == sizes.high:
            raise InputError("--population-proposal even-ess needs a range of populations.")
        quantiles = even_ess_quantiles(sizes.low, sizes.high, population_sd)
        return replace(self, prior=replace(self.prior, population_quantiles=quantiles))

    def settings(self, simulations: int) -> dict[str, Any]:
        """Everything that decides a bank's numbers."""
        stops = [stop._asdict() for plan in self.plans for stop in plan.stops]
        return plain(
            {
                "model": "transfil",
                "model_revision": MODEL_REVISION,
                "simulations": simulations,
                "seed": self.seed,
                "drug": self.drug,
                "vector": self.vector,
                "importation": self.importation,
                "prior": asdict(self.prior),
                "scenarios": [asdict(scenario) for scenario in self.scenarios],
                **({"stops": stops} if self.plans else {}),
            }
        )

    def prior_points(self, simulations: int | None) -> np.ndarray:
        """Uniform points of the prior's unit cube. A larger bank begins with a smaller one."""
        count = DEFAULT_SIMULATIONS if simulations is None else simulations
        self.check_size(count)
        return generator(self.seed, "prior").random((count, len(PARAMETERS)))

    def from_prior(self, simulations: int | None) -> Bank:
        """A bank drawn from the prior."""
        points = self.prior_points(simulations)
        return Bank(self.at_points(points, 0), self.settings(len(points)))

    def from_rows(self, parameters: pd.DataFrame) -> Bank:
        """A bank of given parameters."""
        return Bank(self.run(parameters), self.settings(len(parameters)) | {"prior": None})

    def at_points(self, points: np.ndarray, first_row: int) -> pd.DataFrame:
        """Rows of a bank for points of the unit cube."""
        return self.run(self.prior.parameters(points).set_axis(first_row + np.arange(len(points))))

    def run(self, parameters: pd.DataFrame) -> pd.DataFrame:
        """Simulate each row, and return the outcomes with the parameters beside them."""
        if "vector" not in parameters:
            parameters = parameters.assign(vector=self.vector)
        schedules = {scenario.name: schedule_of(scenario) for scenario in self.scenarios}
        stops = {
            stop: schedule_of(stop.branch_of(plan.scenario))
            for plan in self.plans
            for stop in plan.stops
        }
        batch = Batch(schedules, self.importation == "declining", self.seed, stops)
        count, inputs = len(parameters), parameters[[*PARAMETERS, "vector"]]
        self.check_size(count)
        chunks = [inputs.iloc[part] for part in chunk_slices(count, _SIMULATIONS_PER_CHUNK)]
        outcomes = []
        with self.log.stage(f"Simulating {count:,} communities", count) as advance:
            for part in self.checkpoints.map_chunks(batch.simulate, chunks, self.workers):
                outcomes.append(part)
                advance(len(part))
        table = pd.DataFrame(np.vstack(outcomes), parameters.index, batch.columns)
        return pd.concat([table, parameters], axis=1)

    def check_size(self, simulations: int) -> None:
        """Refuse a bank that cannot be held."""
        years = sum(len(scenario.years) for scenario in self.scenarios)
        years += sum(stop.watch_years for plan in self.plans for stop in plan.stops) // 2
        work = f"A bank of {simulations:,} simulations and {years:,} scenario-years"
        check_memory(simulations * years * _BYTES_PER_YEAR, work, "Ask for fewer of either.")
