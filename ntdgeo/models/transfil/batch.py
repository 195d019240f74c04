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
from ntdgeo.models.transfil.scenario import Schedule, Stop
from ntdgeo.runtime.random_streams import generator

_COLUMN_SUFFIXES = {MF: "", ANTIGEN: "_antigen", DOSES: "_doses", CHILD_ANTIGEN: "_child_antigen"}
_WATCHED = [MF, CHILD_ANTIGEN]  # all that is kept of a branch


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
        outcomes, schedules = [], [*self.schedules.values(), *self.stops.values()]
        count, years = len(self.schedules), schedules[0].has_nets.size - 1
        for row in parameters.itertuples():
            setting = Setting(
                v_to_h=float(row.v_to_h),
                k=float(row.k),
                importation=float(row.importation),
                population=int(row.population),
                is_anopheles=bool(row.vector == "anopheles"),
                importation_declines=self.importation_declines,
            )
            rng = generator(self.seed, "transfil", row.Index)
            baseline, record = simulate_community(setting, schedules, rng)
            watched = (
                own[stop.after_years : stop.watched[-1], _WATCHED]
                for stop, own in zip(self.stops, record[count:], strict=True)
            )
            later = np.moveaxis(record[:count, :years], 2, 0)
            outcomes.append(np.concatenate([baseline, later, *watched], axis=None))
        return np.array(outcomes)
