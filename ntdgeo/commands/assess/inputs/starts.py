"""When each unit's treatment began and ended, and so which surveys are its baseline."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ntdgeo.commands.assess.inputs.surveys import Programme
from ntdgeo.io.histories import History
from ntdgeo.io.survey_kinds import AFTER, BEFORE

OLDEST_BASELINE_YEARS = 20  # before the country's first round
LIKELY = 0.75  # the chance from which a round counts as given
MOST_YEARS_ASSUMED = 3  # after the records end
NOT_ASSUMED = "not reported, and after a TAS or long after the records"

_EARLIEST_ORIGIN_YEARS = 5


@dataclass(frozen=True, eq=False)
class Starts:
    """When treatment began: by unit, the first year in which it may have, and likely did."""

    possible: pd.Series
    likely: pd.Series
    of_country: int

    @classmethod
    def of(cls, history: History, as_of: int) -> "Starts":
        """A unit that has not begun has the year called now."""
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


def without_unlikely_rounds(history: History, programme: Programme, last_year: float) -> History:
    """A unit that makes a TAS has usually stopped, so only a reported round counts after one.

    Nor are rounds assumed for long after the records end. The TAS's result plays no part, or a
    hindcast could learn of it.
    """
    frame = history.frame
    last_likely = (
        frame["year"][(frame["rounds"] > 0) & (frame["chance"] >= LIKELY)]
        .groupby(frame["unit"])
        .max()
    )
    first_tas: dict[int, int] = {}
    for each in programme.assessments:
        for unit in programme.units_of(each):
            if each.year >= last_likely.get(unit, np.inf):
                first_tas.setdefault(unit, each.year)
    is_dropped = frame["year"] >= frame["unit"].map(first_tas)
    is_dropped |= frame["year"] > last_year + MOST_YEARS_ASSUMED
    is_dropped &= frame["chance"].between(0, LIKELY, "neither")
    frame = frame.copy()
    frame.loc[is_dropped, ["rounds", "chance", "drug", "origin"]] = (
        0,
        0,
        "",
        NOT_ASSUMED,
    )
    frame.loc[is_dropped, ["coverage", "cov_origin"]] = 0, ""
    given = frame["rounds"] * frame["chance"].mask(frame["chance"] >= LIKELY, 1)
    rounds = given.groupby(frame["unit"]).sum().round().astype(int)
    units = history.units.assign(rounds=rounds.reindex(history.units.index, fill_value=0))
    return replace(history, frame=frame, units=units)
