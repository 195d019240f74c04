"""Unusable rows that may still hold bad news about a village."""

import pandas as pd

from ntdgeo.commands.freedom.inputs.evidence import Evidence
from ntdgeo.io.formats.tables import Table, fold
from ntdgeo.io.survey_columns import column_of
from ntdgeo.runtime.wording import say

_FAULTS = ("with ", "without ", "of a test")  # not duplicates, morbidity or rows outside --where


def notes_on_rows_set_aside(evidence: Evidence, latest_year: pd.Series) -> pd.Series:
    """By village, a sentence on a row of its name with positives that may be its latest."""
    notes = pd.Series("", latest_year.index, object)
    table, reasons = evidence.surveys.table, evidence.surveys.reasons
    faulty = [row for row, reason in reasons.items() if reason.startswith(_FAULTS)]
    if not faulty or (column := column_of(table, "village")) is None:
        return notes
    names = table.text(column).dropna().map(fold)
    unused = table.rows(table.frame.index.isin(faulty))
    has_positives = (_numbers(unused, "positive") > 0) | (_numbers(unused, "prevalence") > 0)
    lost = pd.DataFrame({"name": names, "year": _numbers(unused, "year")[has_positives]})
    lost = lost.loc[has_positives.index[has_positives]].dropna(subset="name")
    used = evidence.rows[["site"]].assign(name=names).dropna().drop_duplicates()
    for pair in lost.assign(row=lost.index).merge(used, on="name").itertuples():
        if not pair.year < latest_year[pair.site]:
            notes[pair.site] = say(
                "Row {row}, of this name and with positives, was set aside.", row=pair.row
            )
    return notes


def _numbers(table: Table, role: str) -> pd.Series:
    return table.numbers(column_of(table, role), whole=role != "prevalence", lenient=True)
