"""Units' stopping as users see it: a unit's fields, and the totals of each year."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ntdgeo.engine.stopping.outcomes import QUANTILES, Stopping
from ntdgeo.runtime.random_streams import generator

YEAR_FIELDS = "stop_lo", "stop_year", "stop_hi"  # in the order of `QUANTILES`
UNIT_FIELDS = (
    "p_pass",
    "p_stop",
    "stop_year",
    "stop_lo",
    "stop_hi",
    "more_round",
    "doses",
    "p_return",
    "p_tas_fail",
)


def until_stopping(stopping: Stopping, people: float, first_year: int) -> dict[str, float]:
    """Those of the `UNIT_FIELDS` that say when a unit stops, and what that takes."""
    return {
        "p_stop": stopping.p_stop,
        **dict(zip(YEAR_FIELDS, first_year + np.array(stopping.years()), strict=True)),
        "more_round": stopping.expected(stopping.rounds),
        "doses": people * stopping.expected(stopping.doses_per_person),
    }


def unit_table(rows: Mapping[int, Mapping[str, float]], units: pd.Index) -> pd.DataFrame:
    """The `UNIT_FIELDS`, which are empty for a unit without a row."""
    table = pd.DataFrame.from_dict(rows, "index").reindex(units, columns=list(UNIT_FIELDS))
    return table.astype(float).astype(dict.fromkeys(YEAR_FIELDS, "Int32"))


def national_table(
    by_scenario: Mapping[str, Mapping[int, Stopping]],
    people: Mapping[str, np.ndarray],
    years: np.ndarray,
    seed: int,
) -> pd.DataFrame:
    """By scenario and year: the units still treated and their doses, with 95% intervals.

    `people` are by scenario and unit. Units must share their draws, so that they err together.
    """
    tables = []
    for scenario, each in by_scenario.items():
        drawn = {unit: own.is_treated(generator(seed, "stops", unit)) for unit, own in each.items()}
        chance = {unit: 1 - own.has_stopped[:, :-1].mean(axis=0) for unit, own in each.items()}
        per_unit = {
            "units": {unit: own.rounds > 0 for unit, own in each.items()},
            "doses": {u: people[scenario][u] * own.doses_per_person for u, own in each.items()},
        }
        columns: dict[str, object] = {"scenario": scenario, "year": years}
        for name, amounts in per_unit.items():
            mean = low = high = np.full(years.size, np.nan)
            if each:
                mean = np.sum([amounts[unit] * chance[unit] for unit in each], axis=0)
                totals = np.sum([amounts[unit] * drawn[unit] for unit in each], axis=0, dtype=float)
                low, high = np.quantile(totals, QUANTILES[::2], axis=0)
            columns |= {name: mean, f"{name}_lo": low, f"{name}_hi": high}
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
