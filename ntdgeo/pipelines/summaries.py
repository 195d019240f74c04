"""The parts of a summary that several commands share."""

from collections.abc import Mapping, Sequence
from typing import TypedDict

import pandas as pd

WHOLE_AREA = "Whole area"  # its name among the units of a table


class People(TypedDict):
    """The last three add up to the first."""

    input_total: float
    mapped: float
    without_estimate: float
    outside_study_area: float


def zone_names(unit_names: Sequence[str]) -> pd.DataFrame:
    """Our number and the user's name for each unit and, last, the whole area."""
    numbers = pd.array([*range(1, len(unit_names) + 1), None], "Int32")
    return pd.DataFrame({"unit_id": numbers, "unit_name": [*unit_names, WHOLE_AREA]})


class RowCounts(TypedDict):
    """Where the rows of a file went."""

    total: int
    used: int
    rejected: int


class HindcastSummary(TypedDict):
    """`scores` are of communities, mf, antigen and tas, where there are such surveys."""

    year: int
    scores: Mapping[str, Mapping[str, object]]


class ForecastSummary(TypedDict, total=False):
    """Prevalence is of mf, now, over the whole area. `unknowns` are a mean and an SD each."""

    surveys: dict[str, int]
    prev_mean: float
    prev_lo: float
    prev_hi: float
    units_below: int
    advice: dict[str, int]
    site_test: str
    worse_units: list[str]
    hindcast: HindcastSummary | None
    unknowns: dict[str, list[float]]
    scenarios: dict[str, dict[str, float]]
