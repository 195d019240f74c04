"""Many simulations, as rows of a bank."""

from dataclasses import dataclass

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
from ntdgeo.models.transfil.scenario import Schedule
from ntdgeo.runtime.random_streams import generator

_COLUMN_SUFFIXES = {MF: "", ANTIGEN: "_antigen", DOSES: "_doses", CHILD_ANTIGEN: "_child_antigen"}


@dataclass(frozen=True)
class Batch:
    """What every simulation of a bank has in common."""

    schedules: dict[str, Schedule]
    importation_declines: bool
    seed: int

    @property
    def columns(self) -> list[str]:
        """The names of the outcomes."""
        later = [
            f"{name}_{year}{suffix}"
            for suffix in _COLUMN_SUFFIXES.values()
            for name, schedule in self.schedules.items()
            for year in range(1, schedule.has_nets.size)
        ]
        return ["baseline", "baseline_antigen", "baseline_child_antigen", *later]

    def simulate(self, parameters: pd.DataFrame) -> np.ndarray:
        """Run each row (v_to_h, k, importation, population, vector), and return its `columns`.

        A row's random stream depends on the seed and its index label alone.
        """
        outcomes = []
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
            baseline, record = simulate_community(setting, list(self.schedules.values()), rng)
            outcomes.append(np.append(baseline, np.moveaxis(record, 2, 0)))
        return np.array(outcomes)
