"""A bank of simulations: the only thing that the projection knows about a transmission model."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.engine.projection import MAX_YEARS

BASELINE_COLUMNS = {"mf": "baseline", "antigen": "baseline_antigen"}
_OUTCOME_COLUMN = re.compile(r"(.+)_([1-9]\d{0,2})")


@dataclass(frozen=True, eq=False)
class Bank:
    """Simulations from a transmission model, one to a row.

    Attributes
    ----------
    table
        `baseline`, then `SCENARIO_YEAR` prevalences as fractions. Optional: `weight` (prior over
        proposal), `population`, `baseline_antigen`, `SCENARIO_YEAR_doses` and parameters.
    settings
        How the bank was made, where that is known.
    """

    table: pd.DataFrame
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def scenarios(self) -> dict[str, list[int]]:
        """The years held for each scenario, in the order of the columns."""
        years: dict[str, list[int]] = {}
        for column in self.table.columns:
            match = _OUTCOME_COLUMN.fullmatch(column)
            if match and int(match[2]) <= MAX_YEARS:
                years.setdefault(match[1], []).append(int(match[2]))
        return {name: sorted(held) for name, held in years.items()}

    @property
    def weight(self) -> np.ndarray:
        """Each simulation's prior density over its proposal density."""
        if "weight" in self.table:
            return self.table["weight"].to_numpy(float)
        return np.ones(len(self.table))

    def doses_per_person(self, scenario: str, year: int) -> float | None:
        """Doses taken by then, per person of any age, if the bank records them."""
        column = f"{scenario}_{year}_doses"
        if column not in self.table:
            return None
        return float(np.average(self.table[column], weights=self.weight))
