"""Which rounds count as given, and which assumed ones the surveys or the calendar rule out."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

LIKELY = 0.75  # the chance from which a round counts as given
MOST_YEARS_ASSUMED = 3  # after the records end
NOT_ASSUMED = "not reported, and after a TAS or long after the records"


def rounds_by_unit(frame: pd.DataFrame) -> pd.Series:
    """From the rows of a history. A round that is not likely counts as its chance."""
    given = frame["rounds"] * frame["chance"].mask(frame["chance"] >= LIKELY, 1)
    return given.groupby(frame["unit"]).sum().round().astype(int)


def without_unlikely_rounds(
    frame: pd.DataFrame, tas_years: Iterable[tuple[int, int]], last_year: float
) -> pd.DataFrame:
    """A unit that makes a TAS has usually stopped, so only a reported round counts after one.

    Nor are rounds assumed for long after the records end. `tas_years` are (unit, year): the TAS's
    result plays no part, or a hindcast could learn of it.
    """
    is_likely = (frame["rounds"] > 0) & (frame["chance"] >= LIKELY)
    last_likely = frame["year"][is_likely].groupby(frame["unit"]).max()
    first_tas: dict[int, int] = {}
    for unit, year in sorted(tas_years):
        if year >= last_likely.get(unit, np.inf):
            first_tas.setdefault(unit, year)
    is_dropped = frame["year"] >= frame["unit"].map(first_tas)
    is_dropped |= frame["year"] > last_year + MOST_YEARS_ASSUMED
    is_dropped &= frame["chance"].between(0, LIKELY, "neither")
    frame = frame.copy()
    frame.loc[is_dropped, ["rounds", "chance", "coverage"]] = 0
    frame.loc[is_dropped, ["drug", "cov_origin", "origin"]] = "", "", NOT_ASSUMED
    return frame
