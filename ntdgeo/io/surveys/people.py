"""What the rows of single people say together: their village's place, its date and its ages."""

import numpy as np
import pandas as pd

from ntdgeo.io.surveys.sites import SAME_NAME_KM
from ntdgeo.spatial.geodesy import apart_km

_LONGEST_VISIT_YEARS = 0.1  # either side of the middle
_SHARE_OF_AGES = 0.9  # a few teachers do not make a school's survey one of all ages


def _visits(rows: pd.DataFrame) -> pd.Series:
    """A number for each village and year. Without a name, a place goes by its position."""
    position = [rows[axis].where(rows["village"].isna()) for axis in ("longitude", "latitude")]
    names = [rows[name].fillna("").str.casefold() for name in ("village", "district", "country")]
    return rows.groupby([*names, *position, rows["year"]], dropna=False).ngroup()


def oldest_of_visits(rows: pd.DataFrame, ages: pd.Series, survey_types: pd.Series) -> pd.Series:
    """Where rows have one age each, the age that few of those tested with them exceed."""
    if ages.isna().all():
        return ages
    keys = [_visits(rows), rows["indicator"], survey_types.fillna("")]
    return ages.groupby(keys).transform("quantile", _SHARE_OF_AGES, interpolation="higher")


def at_their_visits(rows: pd.DataFrame) -> pd.DataFrame:
    """People tested at their own doors, on several days, get their village's position and date."""
    people = rows[(rows["examined"] == 1) & rows["village"].notna()]
    if len(people) < 2:
        return rows
    axes = ["longitude", "latitude"]
    middle = people[[*axes, "date"]].groupby(_visits(people)).transform("median")
    km = apart_km(people[axes].to_numpy(float), middle[axes].to_numpy(float))
    near = people.index[~(km > SAME_NAME_KM) & middle["longitude"].notna()]
    soon = people.index[np.abs(people["date"] - middle["date"]) < _LONGEST_VISIT_YEARS]
    rows = rows.copy()
    rows.loc[near, axes], rows.loc[soon, "date"] = middle.loc[near, axes], middle["date"][soon]
    return rows
