"""TRANSFIL's parameters from files: a prior in TOML, or given rows in a table."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import TableSource
from ntdgeo.io.files.toml_files import check_keys, read_toml
from ntdgeo.io.tables.table_files import read_table
from ntdgeo.models.transfil.constants import VECTORS
from ntdgeo.models.transfil.prior import LIMITS, PARAMETERS, Prior, Range
from ntdgeo.runtime.checks import check_choice, check_number
from ntdgeo.runtime.run_log import FilePath, RunLog

_RANGE_KEYS = ("distribution", "low", "high")
# Columns that would pass for results, as when an earlier bank is given as the parameters.
_BANK_COLUMN = re.compile(
    r"(baseline|.+_\d+(_stop\d+)?)(_antigen|_child_antigen|_doses)?|format_version|settings"
)


def read_prior(source: FilePath | None, log: RunLog) -> Prior:
    """The default prior, with the parameters that the file names replaced."""
    if source is None:
        return Prior()
    settings, file = read_toml(source, "--prior", log)
    check_keys(settings, PARAMETERS, file)
    ranges: dict[str, Any] = {
        name: _range_of(name, given, f"{file}, {name}") for name, given in settings.items()
    }
    prior = replace(Prior(), **ranges)
    highest = prior.v_to_h.high + prior.v_to_h.high_per_k * prior.k.high
    check_number(f"{file}: the highest v_to_h", highest, *LIMITS["v_to_h"])
    return prior


def _range_of(name: str, given: Any, place: str) -> Range:
    if not isinstance(given, dict):
        value = check_number(place, given, *LIMITS[name])
        return Range(value, value)
    check_keys(given, (*_RANGE_KEYS, "high_per_k") if name == "v_to_h" else _RANGE_KEYS, place)
    default: Range = getattr(Prior(), name)
    usual = "log-uniform" if default.is_log else "uniform"
    shape = check_choice(
        f"{place}: distribution", given.get("distribution", usual), ("uniform", "log-uniform")
    )
    low = check_number(f"{place}: low", given.get("low", default.low), *LIMITS[name])
    high = check_number(f"{place}: high", given.get("high", default.high), low, LIMITS[name][1])
    if shape == "log-uniform" and low == 0:
        raise InputError(f"{place}: a log-uniform distribution needs a low above 0.")
    # Whoever states `high` alone means it as the limit.
    per_k = given.get("high_per_k", 0 if "high" in given else default.high_per_k)
    return Range(low, high, shape == "log-uniform", check_number(f"{place}: high_per_k", per_k, 0))


def read_parameters(source: TableSource, vector: str | None, log: RunLog) -> pd.DataFrame:
    """Rows of v_to_h, k, importation, population and vector, with the user's other columns."""
    table = read_table(source, "--parameters", log)
    rows, used = {}, set()
    for name in ("v_to_h", "k", "importation", "population"):
        used.add(column := table.require(name))
        rows[name] = table.checked_numbers(column, *LIMITS[name], whole=name == "population")
    rows["population"] = rows["population"].astype("int64")
    if (genus_column := table.find("vector", "species")) is not None:
        used.add(genus_column)
        genus = table.choices(genus_column, VECTORS)
        if vector is not None and (genus != vector).any():
            raise table.error(genus_column, genus != vector, f"contradicts --vector {vector}")
        rows["vector"] = genus
    if (weight_column := table.find("weight")) is not None:
        used.add(weight_column)
        rows["weight"] = table.checked_numbers(weight_column, 0, float("inf"))
    for column in table.frame.columns:
        if column not in used and not _BANK_COLUMN.fullmatch(column):
            rows[column] = table.text(column)
    return pd.DataFrame(rows).reset_index(drop=True)
