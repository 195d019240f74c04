"""The tables that tell EPIFIL its parameters, and how mf goes with antigen."""

import pandas as pd

from ntdgeo.engine.breakpoints.mf_from_antigen import FEWEST_PAIRS, PAIR_COLUMNS
from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import TableSource
from ntdgeo.io.tables.table import Table
from ntdgeo.io.tables.table_files import read_table
from ntdgeo.models.epifil import AGE_DECAY_PER_YEAR, MAX_AGE_YEARS
from ntdgeo.models.epifil.parameters import PRIOR, UPTAKE_PARAMETERS, VECTORS, Setting
from ntdgeo.runtime.run_log import RunLog

SETTING_COLUMNS = ("vector", "max_age_months", "demog_b")
# A monthly loss above 1 would take away more than there is.
_LIMITS = dict.fromkeys(PRIOR, (1e-6, 1000.0)) | {
    **dict.fromkeys(("psi1", "psi2s2", "g"), (1e-9, 1.0)),
    **dict.fromkeys(("mu", "gamma", "gamma2", "delta"), (0.0, 1.0)),
    **dict.fromkeys(("k_lin", "k_lin_cfa", "c", "i_c", "s_c"), (0.0, 1000.0)),
    "tau": (0.0, 60.0),
    "abr": (1.0, 1e7),
}


def read_parameters(source: TableSource, setting: Setting, log: RunLog) -> pd.DataFrame:
    """`case`, every parameter and `SETTING_COLUMNS`, which `setting` fills if they are absent."""
    table = read_table(source, "--parameters", log)
    label = table.find("case", "village", "name", "id")
    numbered = pd.Series([f"Row {row}" for row in table.frame.index], table.frame.index, object)
    cases = numbered if label is None else table.text(label).fillna(numbered)
    rows = pd.DataFrame({"case": cases, "vector": _vectors(table, setting, log)})
    rows["max_age_months"], rows["demog_b"] = setting.max_age_months, setting.age_decay_per_year
    if column := table.find("max_age_months"):
        low, high = (12 * years for years in MAX_AGE_YEARS)
        rows["max_age_months"] = table.checked_numbers(column, low, high, whole=True).astype(int)
    if column := table.find("demog_b"):
        rows["demog_b"] = table.checked_numbers(column, *AGE_DECAY_PER_YEAR)
    vector_of = {name: vector for vector, names in UPTAKE_PARAMETERS.items() for name in names}
    for name, limits in _LIMITS.items():
        is_needed = rows["vector"] == vector_of.get(name, rows["vector"])
        rows[name] = float("nan")
        if is_needed.any():
            needed = table.rows(is_needed)
            rows[name] = needed.checked_numbers(table.require(name), *limits, whole=name == "tau")
    return rows.reset_index(drop=True)


def _vectors(table: Table, setting: Setting, log: RunLog) -> pd.Series | str:
    column = table.find("vector", "species")
    if column is None:
        log.note(f"{table.name} has no column vector, so it is {setting.vector} (--vector).")
        return setting.vector
    return table.choices(column, VECTORS)


def read_pairs(source: TableSource, log: RunLog) -> pd.DataFrame:
    """`PAIR_COLUMNS` for sites that had both tests before treatment."""
    table = read_table(source, "--pairs", log)
    remedy = f"--pairs needs {', '.join(PAIR_COLUMNS)}."
    columns = {
        name: table.require(name, name.replace("cfa", "antigen"), remedy=remedy)
        for name in PAIR_COLUMNS
    }
    pairs = pd.DataFrame()
    for name, column in columns.items():
        pairs[name] = table.checked_numbers(column, int("examined" in name), 1e7, whole=True)
    for field in ("mf", "cfa"):
        is_wrong = pairs[f"{field}_positive"] > pairs[f"{field}_examined"]
        if is_wrong.any():
            raise table.error(columns[f"{field}_positive"], is_wrong, "is more than were examined")
    if len(pairs) < FEWEST_PAIRS:
        raise InputError(
            f"{table.name} has {len(pairs)} site(s), and a regression needs at least "
            f"{FEWEST_PAIRS}. Add sites, or leave out --pairs."
        )
    return pairs
