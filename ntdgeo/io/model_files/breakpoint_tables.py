"""Reading each village's own thresholds from a table of transmission breakpoints."""

from collections import Counter

import numpy as np
import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import TableSource
from ntdgeo.io.surveys.columns import ROLES
from ntdgeo.io.surveys.sites import SAME_NAME_KM
from ntdgeo.io.tables.fractions import has_percent_sign, is_named_percent
from ntdgeo.io.tables.table import LATITUDE_NAMES, LONGITUDE_NAMES, Table, fold
from ntdgeo.io.tables.table_files import read_table
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.geodesy import apart_km

_COLUMN_STEMS = {"mf": ("mf_breakpoint",), "antigen": ("cfa_breakpoint", "antigen_breakpoint")}
_LARGEST_FRACTION = 0.2  # breakpoints are a few percent at most, so more is a percentage


def read_breakpoints(
    source: TableSource, sites: pd.DataFrame, has_vector_control: bool, log: RunLog
) -> tuple[pd.DataFrame, list[str]]:
    """The `mf` and `antigen` breakpoints of `sites`, and the table's villages that match none.

    Breakpoints are fractions, and NaN where the table has none for a site. Without vector
    control, those at the village's own biting rate (`_abr`) come first.
    """
    table = read_table(source, "--breakpoints", log)
    column = table.require("village", *ROLES["village"])
    values = pd.DataFrame({name: _fractions(table, name, "", log) for name in _COLUMN_STEMS})
    usual = pd.DataFrame({name: _fractions(table, name, "_abr", log) for name in _COLUMN_STEMS})
    if has_vector_control:
        values = values.fillna(usual)
        log.warn(
            "--vector-control: these breakpoints hold only while biting stays at its threshold "
            "rate. If vector control lapses, infection under them can still spread."
        )
    elif usual.notna().any(axis=None):
        values = np.fmin(usual, values)
        log.note(
            f"{table.name}: the breakpoints at each village's own biting rate (_abr) are used. "
            "The higher ones need lasting vector control (--vector-control)."
        )
    if values.isna().all(axis=None):
        raise InputError(
            f"{table.name} holds no breakpoint. It needs values in a column mf_breakpoint or "
            "cfa_breakpoint (fractions), or in one of these with _percent at the end."
        )
    names = table.text(column)
    if (is_nameless := names.isna() & values.notna().any(axis=1)).any():
        raise table.error(column, is_nameless, "is missing. Name the village, or remove the row")
    names = names[~values.assign(name=names).duplicated()].dropna()
    if names.duplicated().any():
        is_repeat = table.frame.index.isin(names.index[names.duplicated()])
        raise table.error(column, is_repeat, "has two different breakpoints. Keep one row")
    rows = _in_the_same_place(table, _matching_rows(names, sites["village"]), sites)
    if rows.empty:
        raise InputError(
            f"No village of {table.name} (such as {names.iloc[0]}) is in the surveys (such as "
            f"{sites['village'].iloc[0]}). Use the same names in both files."
        )
    found = values.loc[rows].set_axis(rows.index).reindex(sites.index)
    return found, list(names.drop(rows))


def _fractions(table: Table, indicator: str, rate: str, log: RunLog) -> pd.Series:
    ends = ("", "_percent", "_pct")
    column = table.find(*(stem + rate + end for stem in _COLUMN_STEMS[indicator] for end in ends))
    if column is None:
        return pd.Series(np.nan, table.frame.index)
    values = table.numbers(column)
    if is_percent := is_named_percent(column):
        values = values.where(has_percent_sign(table, column), values / 100)
    if (values <= 0).any():
        raise table.error(column, values <= 0, "must be above 0. Leave it empty if there is none")
    if (values > _LARGEST_FRACTION).any():
        problem = (
            f"would be a breakpoint above {_LARGEST_FRACTION:.0%}. Give fractions, or "
            "percentages under a heading that ends in _percent"
        )
        raise table.error(column, values > _LARGEST_FRACTION, problem)
    if values.notna().any():
        log.note(
            f"{table.name}: {column} is read as {'percent' if is_percent else 'fractions'}, from "
            f"{100 * values.min():.2g}% to {100 * values.max():.2g}% (a heading that ends in "
            "_percent means percent)."
        )
    return values


def _matching_rows(names: pd.Series, labels: pd.Series) -> pd.Series:
    """Each site's row: by its exact label, or loosely where that leaves no doubt."""
    exact = dict(zip(names, names.index, strict=True))
    in_table, in_surveys = Counter(map(fold, names)), Counter(map(fold, labels))
    loose = {
        key: row for row, key in names.map(fold).items() if in_table[key] == in_surveys[key] == 1
    }
    return labels.map(lambda label: exact.get(label, loose.get(fold(label)))).dropna().astype(int)


def _in_the_same_place(table: Table, rows: pd.Series, sites: pd.DataFrame) -> pd.Series:
    """Drop the matches that the table's coordinates, if it has any, show to be namesakes."""
    columns = table.find(*LONGITUDE_NAMES), table.find(*LATITUDE_NAMES)
    if columns[0] is None or columns[1] is None:
        return rows
    stated = np.column_stack([table.numbers(str(c), lenient=True).loc[rows] for c in columns])
    surveyed = sites.loc[rows.index, ["longitude", "latitude"]].to_numpy(float)
    return rows[~(apart_km(stated, surveyed) > SAME_NAME_KM)]
