"""A programme's yearly coverage of mass treatment, nets and spraying."""

import numpy as np
import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import TableSource
from ntdgeo.io.tables.fractions import has_percent_sign, is_named_percent
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.io.tables.table_files import read_table
from ntdgeo.runtime.run_log import RunLog

MEASURES = {
    "mda": ("treatment", "drug", "tdm", "epicov"),
    "itn": ("net", "nets", "llin", "bednet", "bednets", "milda"),
    "irs": ("spray", "spraying", "pid"),
}
GAP_RULE = (
    "Between two recorded years, coverage follows a straight line. Before the first and after "
    "the last, there is none."
)
_ENDINGS = ("", "_coverage", "_cov", "_percent", "_pct", "_coverage_percent", "_coverage_pct")


def read_coverage(source: TableSource, log: RunLog) -> pd.DataFrame:
    """`mda`, `itn` and `irs` as fractions, for every year from the first to the last.

    `filled` names the measures that `GAP_RULE` supplied in each year.
    """
    table = read_table(source, "--interventions", log)
    year_column = table.require("year", "annee", "ano")
    years = table.checked_numbers(year_column, 1950, 2100, whole=True).astype(int)
    if years.duplicated().any():
        problem = "is repeated. Give one row a year, and run each district's history by itself"
        raise table.error(year_column, years.duplicated(), problem)
    columns = measure_columns(table, year_column, log)
    recorded = _fractions(table, columns, log).set_axis(years)
    recorded = recorded.reindex(range(years.min(), years.max() + 1), columns=list(MEASURES))
    coverage = recorded.interpolate(limit_area="inside")
    between = coverage.index[coverage["mda"].gt(0) & recorded["mda"].isna()]
    if len(between):
        log.warn(
            f"{table.name} has no MDA coverage for {', '.join(map(str, between))}, so a round is "
            "assumed, in line with the years on either side. Write 0 where there was none."
        )
    is_filled = recorded[list(columns)].isna()
    if is_filled.any(axis=None):
        log.note(f"{table.name} has gaps, which interventions.csv shows filled. {GAP_RULE}")
    filled = [" ".join(is_filled.columns[row]) for row in is_filled.to_numpy()]
    return coverage.fillna(0.0).assign(filled=filled).rename_axis("year")


def measure_columns(table: Table, year_column: str, log: RunLog) -> dict[str, str]:
    """By measure, its column of coverage."""
    columns = {}
    for measure, others in MEASURES.items():
        names = {fold(name + ending) for name in (measure, *others) for ending in _ENDINGS}
        found = [column for column in table.frame.columns if fold(column) in names]
        if len(found) > 1:
            raise InputError(
                f"{table.name}: {' and '.join(found)} could each be the {measure} coverage. "
                "Keep just one."
            )
        if found:
            columns[measure] = found[0]
    unread = [name for name in table.frame.columns if name not in (year_column, *columns.values())]
    if not columns:
        raise InputError(
            f"{table.name} has no column mda, itn or irs, only {', '.join(table.frame.columns)}. "
            "Name the columns of coverage so."
        )
    if absent := [measure for measure in MEASURES if measure not in columns]:
        message = f"{table.name} has no column {' or '.join(absent)}, so there is taken to be none."
        if unread:
            log.warn(f"{message} Not read: {', '.join(unread)}.")
        else:
            log.note(message)
    return columns


def _fractions(table: Table, columns: dict[str, str], log: RunLog) -> pd.DataFrame:
    """Bare numbers are all percentages or all fractions. A mixture is refused."""
    values = pd.DataFrame({name: table.numbers(column) for name, column in columns.items()})
    has_sign = pd.DataFrame({name: has_percent_sign(table, c) for name, c in columns.items()})
    bare = values.mask(has_sign)
    has_percentages = bool((bare > 1).any(axis=None))
    percentages = []
    for name, column in columns.items():
        is_unclear = bare[name].between(0, 1, inclusive="right")
        if has_percentages and not is_named_percent(column) and is_unclear.any():
            problem = "could be a fraction, but other values are above 1. Add % signs to settle it"
            raise table.error(column, is_unclear, problem)
        if is_named_percent(column) and not has_percentages and is_unclear.any():
            problem = "would be 1% or less, as all the column would. Add % signs to settle it"
            raise table.error(column, is_unclear, problem)
        if has_percentages or is_named_percent(column):
            values[name] = values[name].where(has_sign[name], values[name] / 100)
            percentages.append(column)
        is_wrong = (values[name] < 0) | (values[name] > 1) | np.isinf(values[name])
        if is_wrong.any():
            raise table.error(column, is_wrong, "must be from 0 to 100% of all people")
    if values.isna().all(axis=None):
        raise InputError(f"{table.name} has no coverage in any year. Fill in mda, itn or irs.")
    if percentages:
        log.note(f"{table.name}: read as percent: {', '.join(percentages)}.")
    return values
