"""When each unit's treatment began and ended, and so which surveys are its baseline."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ntdgeo.engine.forecasting.history.imputation import ImputedHistory
from ntdgeo.engine.forecasting.history.unlikely_rounds import LIKELY
from ntdgeo.io.surveys.kinds import AFTER, BEFORE

OLDEST_BASELINE_YEARS = 20  # before the country's first round

_EARLIEST_ORIGIN_YEARS = 5


@dataclass(frozen=True, eq=False)
class Starts:
    """When treatment began: by unit, the first year in which it may have, and likely did."""

    possible: pd.Series
    likely: pd.Series
    of_country: int

    @classmethod
    def of(cls, history: ImputedHistory, as_of: int) -> "Starts":
        """A unit that has not begun has the assessment year."""
        frame = history.frame[history.frame["rounds"] > 0]

        def first(is_treated: pd.Series) -> pd.Series:
            years = frame["year"][is_treated].groupby(frame["unit"]).min()
            return years.reindex(range(len(history.units)), fill_value=as_of)

        possible = first(frame["chance"] > 0)
        return cls(possible, first(frame["chance"] >= LIKELY), int(possible.min()))

    def is_baseline(self, rows: pd.DataFrame) -> pd.Series:
        """A survey's own word that it came first counts against a round that is only assumed."""
        is_early = (rows["year"] < rows["unit"].map(self.possible)) & (rows["phase"] != AFTER)
        is_in_time = rows["year"] <= rows["unit"].map(self.likely)
        return is_early | (is_in_time & (rows["phase"] == BEFORE))

    def origins(self, rows: pd.DataFrame) -> np.ndarray:
        """The year of each unit's last baseline survey, or else the country's usual one."""
        early = rows[self.is_baseline(rows)]
        usual = np.minimum(early["year"].median() if len(early) else np.inf, self.possible)
        last = early["year"].groupby(early["unit"]).max().reindex(usual.index).fillna(usual)
        return np.maximum(last, self.of_country - _EARLIEST_ORIGIN_YEARS).to_numpy(int)
