"""Many simulations, as rows of a bank."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ntdgeo.models.transfil.community import ANTIGEN, DOSES, MF, Setting, simulate_community
from ntdgeo.models.transfil.scenario import Schedule
from ntdgeo.random_streams import generator

_COLUMN_SUFFIXES = {MF: "", ANTIGEN: "_antigen", DOSES: "_doses"}


@dataclass(frozen=True)
class Batch:
    """What every simulation of a bank has in common."""

    schedules: dict[str, Schedule]
    importation_declines: bool
    seed: int

    def simulate(self, parameters: pd.DataFrame) -> pd.DataFrame:
        """Run each row (v_to_h, k, importation, population, vector) and return its outcomes.

        A row's random stream depends on the seed and its index label alone.
        """
        baselines, records = [], []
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
            baselines.append(baseline)
            records.append(record)
        start, later = np.array(baselines), np.array(records)
        columns = {"baseline": start[:, MF], "baseline_antigen": start[:, ANTIGEN]}
        for measure, suffix in _COLUMN_SUFFIXES.items():
            for scenario, name in enumerate(self.schedules):
                for year in range(later.shape[2]):
                    columns[f"{name}_{year + 1}{suffix}"] = later[:, scenario, year, measure]
        return pd.DataFrame(columns, index=parameters.index)
