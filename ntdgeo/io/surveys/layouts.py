"""Making a table ready for the survey reader, and the questions that its layout raises."""

import re
from dataclasses import replace

import pandas as pd

from ntdgeo.io.surveys.columns import column_of, positives_of
from ntdgeo.io.surveys.dhis2 import with_elements_as_columns
from ntdgeo.io.surveys.diagnostics import is_other_disease
from ntdgeo.io.surveys.headings import recognise
from ntdgeo.io.surveys.roles import warn_of_unread
from ntdgeo.io.surveys.shapes import as_counts, with_sheet_names
from ntdgeo.io.tables.fractions import shares_of_samples
from ntdgeo.io.tables.table import Table, fold, words_of
from ntdgeo.runtime.run_log import RunLog

_SHARE_LEFT_BLANK = 0.25  # so many rows without a place are a layout, and no slip
_DITTO = re.compile(r"""["”“〃„]+|''|,,|-?(ditto|idem)-?\.?|-do-|(same )?as above""", re.IGNORECASE)


def prepared(
    table: Table, log: RunLog, *, has_counts: bool = True, scale: str | None = None
) -> Table:
    """With its headings recognised and, if it `has_counts` or prevalences, a row for each test."""
    table = with_sheet_names(recognise(with_elements_as_columns(table, log)), log)
    table = _without_dittos(table, log)
    if not has_counts:
        return table
    warn_of_unread(table, log)
    return as_counts(table, log, scale)


def _without_dittos(table: Table, log: RunLog) -> Table:
    """As a name, a ditto mark would part a village from its later surveys."""
    roles = ("village", "district", "evaluation_unit", "indicator", "survey_type", "blood_time")
    for column in filter(None, (column_of(table, role) for role in roles)):
        cells = table.frame[column]
        is_ditto = cells.isin([c for c in cells.unique() if _DITTO.fullmatch(str(c).strip())])
        if is_ditto.any():
            log.note(f"{table.name}: a ditto mark in {column} stands for the cell above.")
            above = cells.mask(is_ditto | (cells == "")).ffill()
            table = replace(
                table, frame=table.frame.assign(**{column: cells.mask(is_ditto, above)})
            )
    return table


def with_positives(table: Table, rows: pd.DataFrame, log: RunLog) -> pd.DataFrame:
    """Where a table gives no positives, they come from the prevalence and the number examined."""
    column = column_of(table, "prevalence")
    if column is None:
        return rows
    is_needed = rows["positive"].isna() & rows["stated_prevalence"].notna() & (rows["examined"] > 0)
    if (rows["positive"] > 0).any():
        is_needed &= rows["tas"].isna()  # other rows of a TAS may have its counts
    if not is_needed.any():
        return rows
    shares = rows["stated_prevalence"]
    if not ((rows["positive"] > 0) & (shares > 0)).any():
        shares = shares_of_samples(table, column, rows["examined"], log)
    log.note(
        f"{table.name}: in {is_needed.sum():,} row(s) the positives are worked out from {column} "
        "and the number examined (--column positive=NAME)."
    )
    positive = rows["positive"].mask(is_needed, positives_of(shares, rows["examined"]))
    return rows.assign(positive=positive, stated_prevalence=shares)


def check_layout(table: Table, rows: pd.DataFrame, log: RunLog) -> None:
    """Refuse what would count people twice, or part a village from its later surveys."""
    _check_merged_counts(table, rows)
    _check_blank_places(table, rows)
    is_named_so = is_other_disease(table.name) and not {"lf", "fl"} & set(words_of(table.name))
    if is_named_so and (rows["indicator"] == "mf").any() and not column_of(table, "disease"):
        log.warn(
            f"{table.name} is named for another disease, but its mf are taken to be of lymphatic "
            "filariasis. If they are not, add a column disease."
        )


def _check_merged_counts(table: Table, rows: pd.DataFrame) -> None:
    """One count may stand for two tests of the same people, or for the districts of one TAS."""
    survey = rows[["indicator", "year"]].fillna(0)
    is_alike = (survey == survey.shift()).all(axis=1) & rows["tas"].isna()
    for column in filter(None, (column_of(table, role) for role in ("examined", "positive"))):
        if (is_shared := is_alike & rows.index.isin(table.merged.get(column, ()))).any():
            problem = (
                "is merged with the cell above, so the same people would count twice. Give each "
                "row its own number, or make the rows one"
            )
            raise table.error(column, is_shared, problem)


def _check_blank_places(table: Table, rows: pd.DataFrame) -> None:
    """Merged cells that were saved as CSV leave a village's name on its first row alone."""
    column = column_of(table, "village")
    rows = rows[rows["tas"].isna() & rows["examined"].notna()]
    is_blank = rows["village"].isna() & rows["longitude"].isna()
    if column is None or rows.empty or is_blank.iloc[0] or is_blank.mean() < _SHARE_LEFT_BLANK:
        return
    is_empty = table.frame[column][rows.index].map(lambda cell: pd.isna(cell) or not fold(cell))
    is_blank &= is_empty & (
        rows["district"].isna() | (rows["district"] == rows["district"].shift())
    )
    if (is_blank & ~is_blank.shift(fill_value=False)).sum() > 1:
        problem = (
            "is missing, as in many rows that follow a village's own. If such a row is of the "
            "village above, fill the names down, or give the workbook with its merged cells"
        )
        raise table.error(column, table.frame.index.isin(rows.index[is_blank]), problem)
