"""Many simulations, as rows of a bank."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ntdgeo.models.transfil.community import (
    ANTIGEN,
    CHILD_ANTIGEN,
    DOSES,
    MF,
    Setting,
    simulate_community,
)
from ntdgeo.models.transfil.scenario import Scenario, ScenarioYear, Schedule, Stop, schedule_of
from ntdgeo.runtime.random_streams import generator

_COLUMN_SUFFIXES = {MF: "", ANTIGEN: "_antigen", DOSES: "_doses", CHILD_ANTIGEN: "_child_antigen"}
_WATCHED = [MF, CHILD_ANTIGEN]  # all that is kept of a branch
_MAP_MONTH_ALONE = schedule_of(Scenario("", (ScenarioYear(),)))._replace(is_round=np.zeros(1, bool))


@dataclass(frozen=True)
class Batch:
    """What every simulation of a bank has in common."""

    schedules: dict[str, Schedule]
    importation_declines: bool
    seed: int
    stops: dict[Stop, Schedule] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        """The names of the outcomes."""
        later = [
            f"{name}_{year}{suffix}"
            for suffix in _COLUMN_SUFFIXES.values()
            for name, schedule in self.schedules.items()
            for year in range(1, schedule.has_nets.size)
        ]
        watched = [
            stop.column(year) + _COLUMN_SUFFIXES[measure]
            for stop in self.stops
            for year in stop.watched
            for measure in _WATCHED
        ]
        return ["baseline", "baseline_antigen", "baseline_child_antigen", *later, *watched]

    def simulate(self, parameters: pd.DataFrame) -> np.ndarray:
        """Run each row (v_to_h, k, importation, population, vector), and return its `columns`.

        A row's random stream depends on the seed and its index label alone.
        """
        schedules = [_MAP_MONTH_ALONE, *self.schedules.values(), *self.stops.values()]
        count, years = 1 + len(self.schedules), schedules[1].has_nets.size
        settings = [
            Setting(
                v_to_h=float(row.v_to_h),
                k=float(row.k),
                importation=float(row.importation),
                population=int(row.population),
                is_anopheles=bool(row.vector == "anopheles"),
                importation_declines=self.importation_declines,
            )
            for row in parameters.itertuples()
        ]
        streams = [generator(self.seed, "transfil", label) for label in parameters.index]
        each = zip(settings, streams, strict=True)
        records = np.array([simulate_community(setting, schedules, rng) for setting, rng in each])
        baseline = records[:, 0, 0, [MF, ANTIGEN, CHILD_ANTIGEN]]
        later = np.moveaxis(records[:, 1:count, 1:years, list(_COLUMN_SUFFIXES)], 3, 1)
        watched = (
            records[:, count + index, stop.watched[0] : stop.watched[-1] + 1][..., _WATCHED]
            for index, stop in enumerate(self.stops)
        )
        return np.hstack([part.reshape(len(records), -1) for part in (baseline, later, *watched)])
