"""Rows that add up others, and would count the same people twice."""

import re

import numpy as np
import pandas as pd

from ntdgeo.io.tables.table import fold, is_total

_TOTAL_WORD = re.compile(
    r"\b((sub|sous)?tota(l|ls|ux|is)|ensemble|overall|all|tous|todos)\b", re.IGNORECASE
)
_ALL_AGES = re.compile(r"=(total|overall|ensemble|all\b|tou[st]\b|tod[ao]s\b)")


def are_totals(rows: pd.DataFrame) -> pd.Series:
    """Rows labelled Total; and those such as "Dedza Total" or "All ages", if the sums agree.

    A village may well be called Total Junction.
    """
    labels = rows[["village", "district"]].fillna("")
    is_plain = labels.map(is_total).any(axis=1)
    is_named = labels.map(lambda label: _TOTAL_WORD.search(label) is not None).any(axis=1)
    found = is_plain | _is_total_of_ages(rows)
    parts = rows[~is_named & ~found]
    for key, row in rows[is_named & ~found].iterrows():
        examined = parts["examined"][parts["indicator"] == row["indicator"]].fillna(0)
        is_above = examined.index < key
        sums = np.concatenate([examined[is_above][::-1].cumsum(), examined[~is_above].cumsum()])
        is_place = row["examined"] <= 1 or np.isfinite(row["longitude"])
        # A total that alone reports some positives must not take them with it.
        is_covered = not row["positive"] > parts["positive"].sum()
        found[key] = row["examined"] in sums and is_covered and not is_place
    return found


def _is_total_of_ages(rows: pd.DataFrame) -> pd.Series:
    is_all = rows["ages"].map(lambda ages: _ALL_AGES.search(ages) is not None).astype(bool)
    if not is_all.any():
        return is_all
    survey = [rows[name].map(fold) for name in ("village", "district", "year", "indicator", "sex")]
    counts = rows[["examined", "positive"]]
    sums = counts.mask(is_all, 0, axis=0).groupby(survey).transform("sum")
    return is_all & (sums == counts).all(axis=1)
