"""Rows that copy another row, and rows that are parts of one survey."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ntdgeo.io.units.names import name_key
from ntdgeo.programme.histories import MID_YEAR
from ntdgeo.spatial.geodesy import apart_km

_RECOMPILED_YEARS = 3
_RECOMPILED_KM = 25.0
_MOST_CHILDREN_PER_ADULT = 3


def recompiled(rows: pd.DataFrame) -> pd.Series:
    """For each row that was copied in from a second source, the row that it copies.

    Such a copy has a survey's name and counts but a blank district column, and often a slightly
    different year or place. Where both rows are filled in alike, both may be real.
    """
    counted = rows.assign(name=rows["village"].map(name_key)).dropna(subset="positive")
    counted = counted[(counted["name"] != "") & (counted["examined"] > 1)].fillna({"country": ""})
    survey = ["country", "name", "indicator", "examined", "positive", "sex", "person"]
    counted = counted[[*survey, "year", "longitude", "latitude", "districts_named"]]
    counted = counted.assign(row=counted.index)
    is_full = counted["districts_named"] == counted["districts_named"].max()
    pairs = counted[~is_full].merge(counted[is_full], on=survey, suffixes=("", "_original"))
    pairs = pairs[~((pairs["year"] - pairs["year_original"]).abs() > _RECOMPILED_YEARS)]
    here, there = (
        pairs[[f"longitude{end}", f"latitude{end}"]].to_numpy(float) for end in ("", "_original")
    )
    # Distant namesakes can easily both have no positives among a round number.
    pairs = pairs[(pairs["positive"] > 0) | ~(apart_km(here, there) > _RECOMPILED_KM)]
    return pd.Series(dict(zip(pairs["row"], pairs["row_original"], strict=True)), dtype=int)


def copies(rows: pd.DataFrame, also_alike: Sequence[pd.Series] = ()) -> pd.Series:
    """For each row that repeats an earlier one of its site, that row.

    Rows that differ in sex, age or ID are not copies, and nor are rows of one person each. A
    row that gives only the year can copy one that gives the month.
    """
    same = [
        *("site", "year", "indicator", "is_children_only", "is_daytime", "phase", "is_projected"),
        *("sex", "ages", "person", "examined", "positive", "prevalence"),
    ]
    keys = [*(rows[name] for name in same), *also_alike]
    own = rows.index.to_series()
    alike = own.groupby(keys, dropna=False).ngroup()
    dated = rows["date"].mask(rows["date"] % 1 == MID_YEAR)
    date = dated.fillna(dated.groupby(alike).transform("first"))
    dated_first = own[dated.isna().sort_values(kind="stable").index]
    original = dated_first.groupby([alike, date], dropna=False).transform("first")[rows.index]
    return original[(original != own) & ((rows["examined"] != 1) | rows["has_own_id"])]


def is_total_of_sexes(rows: pd.DataFrame) -> pd.Series:
    """Whether a row for everyone has just the counts of its survey's rows for men and women."""
    counts, survey = rows[["examined", "positive"]], _survey_numbers(rows)
    by_sex = counts.where(rows["sex"] != "", 0, axis=0).groupby(survey).transform("sum")
    has_both = rows["sex"].mask(rows["sex"] == "").groupby(survey).transform("nunique") > 1
    return (rows["sex"] == "") & has_both & (counts == by_sex).all(axis=1)


def _survey_numbers(rows: pd.DataFrame) -> pd.Series:
    """A number shared by the rows of one site, year and test.

    Children join only a row that says it is of older people, with which they make up all ages.
    """
    keys = ["site", "year", "indicator", "diagnostic", "is_daytime", "is_projected"]
    alike = rows.groupby([*keys, rows["tas"].notna()], dropna=False).ngroup()
    has_older = (rows["is_older_only"] & ~rows["is_children_only"]).groupby(alike).transform("any")
    return 2 * alike + (rows["is_children_only"] & ~has_older)


def first_rows(rows: pd.DataFrame) -> pd.Series:
    """For each row, the key of the first row of the survey that it is part of."""
    return rows.index.to_series().groupby(_survey_numbers(rows)).transform("first")


def pooled(rows: pd.DataFrame) -> pd.DataFrame:
    """A row per survey, under the key of its first. `rows` has the keys of all its parts.

    Blood volume is the mean over people. Children, who are less often infected, count for no more
    than three for each adult unless they are positive.
    """
    first, is_child = first_rows(rows), rows["is_children_only"]
    groups = rows.groupby(first)

    def total(values: pd.Series) -> pd.Series:
        return values.groupby(first).sum()

    adults, children = (total(rows["examined"].where(mask, 0)) for mask in (~is_child, is_child))
    most = np.maximum(_MOST_CHILDREN_PER_ADULT * adults, total(rows["positive"].where(is_child, 0)))
    examined = adults + children.where(adults == 0, np.minimum(children, most))
    measured = rows["examined"].where(rows["blood_volume_ul"].notna())
    positive, surveys = total(rows["positive"]), rows.loc[first.unique()]
    return surveys.assign(
        rows=pd.Series(
            {key: tuple(members) for key, members in groups.groups.items()}, dtype=object
        ),
        examined=examined,
        positive=positive,
        prevalence=positive / examined,
        is_children_only=adults == 0,
        village_size=groups["village_size"].max(),
        blood_volume_ul=total(measured * rows["blood_volume_ul"]) / total(measured),
        phase=surveys["phase"].where(groups["phase"].nunique() == 1, "after"),
        flags=groups["flags"].max(),
    )


def merges(rows: pd.DataFrame, as_read: pd.DataFrame) -> pd.DataFrame:
    """Each village made of several names or positions, and each survey made of several rows."""
    if rows.empty:
        return pd.DataFrame()
    read = as_read.loc[rows.index]
    longitude, latitude = (read[axis].map("{:.4f}".format) for axis in ("longitude", "latitude"))
    position = longitude + " " + latitude
    found = [
        *_merged(rows, rows["site"], "names", read["village"]),
        *_merged(rows, rows["site"], "positions", position.where(read["longitude"].notna())),
    ]
    counts = rows["positive"].map("{:g}".format) + "/" + rows["examined"].map("{:g}".format)
    first = first_rows(rows)
    for _, part in rows[first.duplicated(keep=False) & rows["examined"].notna()].groupby(first):
        is_of_people = (part["examined"] == 1).all()
        total = f"{part['positive'].sum():g}/{len(part)}, a row a person"
        found.append(
            _merge_row(part, "rows", total if is_of_people else " + ".join(counts[part.index]))
        )
    return pd.DataFrame(found, columns=["village", "merged", "rows", "values"])


def _merged(rows: pd.DataFrame, by: pd.Series, what: str, values: pd.Series) -> list[tuple]:
    keys = values.map(name_key).where(values.notna()) if what == "names" else values
    differs = keys.groupby(by).transform("nunique") > 1
    return [
        _merge_row(part, what, "; ".join(values[part.index].dropna().unique()))
        for _, part in rows[differs].groupby(by)
    ]


def row_list(rows: pd.DataFrame) -> str:
    """The rows' numbers, for a cell of a table."""
    return ("; " if rows["sheet"].any() else " ").join(rows["row_name"].unique())


def _merge_row(part: pd.DataFrame, what: str, values: str) -> tuple:
    return part["village"].iloc[0], what, row_list(part), values
