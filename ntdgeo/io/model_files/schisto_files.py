"""The inputs of `schisto`: its parameters, and a community's surveys and rounds."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import Reading, TableSource
from ntdgeo.io.files.toml_files import check_keys, read_toml
from ntdgeo.io.model_files.schisto_rounds import SHARES, read_rounds
from ntdgeo.io.surveys.columns import ROLES, column_of, programme_years
from ntdgeo.io.tables.dates import decimal_years
from ntdgeo.io.tables.fractions import amounts
from ntdgeo.io.tables.selection import matching_rows
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.io.tables.table_files import read_with_roles
from ntdgeo.models.schisto.fitting import EGGS_PER_MATED_FEMALE, History
from ntdgeo.models.schisto.parameters import DAYS_PER_YEAR, KEYS, Parameters
from ntdgeo.runtime.checks import check_number
from ntdgeo.runtime.run_log import FilePath, RunLog

# Above its limit a daily rate is surely a yearly one.
_DAILY_LIMITS = {
    "f_N": 2.0,
    "mu_N": 1.0,
    "sigma": 1.0,
    "mu_I": 1.0,
    "mu_W": 0.02,
    "mu_H": 0.002,
    "lambda": 0.03,
}
_RANGES = {
    "C": (1, 1e9),
    "H": (1, 1e9),
    "kappa": (1e-4, 100),
    "alpha": (0, 1),
    "nu": (0, 1),
    "mu_I": (0, np.inf),
    "mu_H": (0, np.inf),
    "coverage": (0, 1),
    "efficacy": (0, 1),
}
_TIME_ROLES = "day", "date", "year"
_ROLES = *_TIME_ROLES, "burden", "eggs", "examined", "kappa", "treated", "group", "season", *SHARES
_YES_OR_NO = dict.fromkeys(("yes", "y", "true", "1"), True) | dict.fromkeys(
    ("no", "n", "false", "0", ""), False
)
_GROUPS = {"treated": True, "all": False, "": False}
_MOST_YEARS = 100


def read_parameters(source: FilePath | Mapping[str, float] | None, log: RunLog) -> dict[str, Any]:
    """The fields of `Parameters` that a TOML file or a dictionary sets."""
    if source is None or isinstance(source, Mapping):
        given, name = dict(source or {}), "--parameters"
    else:
        given, name = read_toml(source, "--parameters", log)
    values: dict[str, Any] = {}
    for key, value in check_keys(given, KEYS, name).items():
        low, high = _RANGES.get(key, (0, np.inf))
        number = check_number(f"{name}: {key}", value, low, high, exclusive=key not in _RANGES)
        if number > _DAILY_LIMITS.get(key, np.inf):
            raise InputError(
                f"{name}: {key} is {number:g}, but rates are per day. If that is per year, give "
                f"{number / DAYS_PER_YEAR:.4g}."
            )
        values[KEYS[key]] = number
    p = Parameters(**values)
    if p.snail_births <= p.snail_deaths:
        raise InputError(
            f"{name}: f_N ({p.snail_births:g}) is not above mu_N ({p.snail_deaths:g}), so the "
            "snails would die out by themselves. Check that both are per day."
        )
    return values


def read_history(
    source: TableSource, p: Parameters, set_by: Mapping[str, str], reading: Reading, log: RunLog
) -> History:
    """One community. Each row is a survey, a round, a change of season, or several of those.

    `set_by` names the option, if any, behind the coverage and the efficacy of `p`.
    """
    table = read_with_roles(source, "--surveys", reading, _ROLES, log)
    table = table.rows(matching_rows(table, reading.where, ROLES))
    if (site := column_of(table, "village")) and table.text(site).nunique() > 1:
        raise InputError(
            f"{table.name} has several sites, and a fit is for one. Choose it with --where "
            f'"{site}={table.text(site).dropna().iloc[0]}".'
        )
    days = _days(table)
    measure, observed = _observed(table, log)
    is_survey = observed.notna()
    surveyed = table.rows(is_survey)
    remedy = "Say how many people each survey examined, or name it with --column examined=NAME."
    examined = table.require("examined", *ROLES["examined"], remedy=remedy)
    kappa = amounts(surveyed, table.find("kappa")).fillna(p.kappa)
    if (kappa == 0).any():
        raise surveyed.error(str(table.find("kappa")), kappa == 0, "must be above zero")
    is_marked = _choices(table, "treated", _YES_OR_NO, "yes or no")
    rounds = read_rounds(table, days, is_marked, p, set_by, log)
    # The fit hangs on what happened between the surveys.
    if rounds.empty and days[is_survey].max() > days.min():
        remedy = (
            "Mark each round with yes in a column of that name, in a row of its own if need be."
        )
        table.require("treated", remedy=remedy)
    surveys = pd.DataFrame(
        {
            "survey_days": days[is_survey],
            "observed": observed[is_survey],
            "examined": surveyed.checked_numbers(examined, 1, 1e9, whole=True),
            "survey_kappa": kappa,
            "is_of_treated": _choices(surveyed, "group", _GROUPS, "all or treated"),
        }
    )
    surveys = surveys.sort_values(list(surveys))  # even a sum's last digit depends on the order
    stops = np.unique(days)
    is_second_season = _seasons(table, days, stops, log)
    lengths = np.diff(stops[stops <= days[is_survey].max()])
    share = lengths @ is_second_season[: lengths.size] / lengths.sum() if lengths.size else 0.0
    return History(
        days=stops,
        is_round=np.isin(stops, rounds.index),
        coverage=rounds["coverage"].reindex(stops, fill_value=0).to_numpy(),
        efficacy=rounds["efficacy"].reindex(stops, fill_value=0).to_numpy(),
        is_second_season=is_second_season,
        running_kappa=np.full(stops.size, p.kappa),
        second_season_share=float(share),
        **{str(name): values.to_numpy() for name, values in surveys.items()},
        counts_mated_females=measure == "eggs",
    )


def _days(table: Table) -> pd.Series:
    """Days since the earliest row."""
    named = [role for role in _TIME_ROLES if role in table.chosen_columns]
    found = {"day": table.find("day"), **{r: column_of(table, r) for r in ("date", "year")}}
    # Beside a year, a column named day is the day of the month.
    role = (named or [role for role in ("date", "year", "day") if found[role]] or ["date"])[0]
    if not named and role == "year" and (found["day"] or column_of(table, "month")):
        raise InputError(
            f"{table.name} splits its dates over columns. Give one column date, or choose with "
            "--column day=NAME or --column year=NAME."
        )
    column = found[role] or table.require("date", remedy="It needs a date, a year or a day.")
    if role == "day":
        days = table.numbers(column)
    else:
        years = programme_years(table) if role == "year" else None
        days = DAYS_PER_YEAR * (decimal_years(table, column) if years is None else years)
    if (is_missing := ~np.isfinite(days)).any():
        raise table.error(column, is_missing, "is missing. Fill it in, or remove the row")
    days -= days.min()
    if (is_late := days > _MOST_YEARS * DAYS_PER_YEAR).any():
        raise table.error(column, is_late, f"is over {_MOST_YEARS} years after the earliest row")
    return days


def _observed(table: Table, log: RunLog) -> tuple[str, pd.Series]:
    """Worms a person or, from eggs, mated females."""
    measure = (
        "burden" if column_of(table, "burden") and "eggs" not in table.chosen_columns else "eggs"
    )
    remedy = "A fit needs the mean burden, or the mean eggs in 10 mL of urine."
    column = column_of(table, measure) or table.require("eggs", remedy=remedy)
    values = amounts(table, column)
    if not (values > 0).any():
        raise InputError(
            f"{table.name}: no survey in {column} found infection, so none can be fitted."
        )
    if measure == "burden":
        return measure, values
    log.note(
        f"{table.name}: {column} is taken as mean eggs in 10 mL of urine, "
        f"{EGGS_PER_MATED_FEMALE:g} from each mated female. For any other count, convert it and "
        "give --column burden=NAME."
    )
    return measure, values / EGGS_PER_MATED_FEMALE


def _choices(table: Table, role: str, meanings: Mapping[str, bool], wanted: str) -> pd.Series:
    column = table.find(role)
    if column is None:
        return pd.Series(False, table.frame.index)
    words = table.text(column).map(lambda word: fold((word or "").removesuffix(".0")))
    if (is_wrong := ~words.isin(list(meanings))).any():
        raise table.error(column, is_wrong, f"must be {wanted}")
    return words.map(meanings).astype(bool)


def _seasons(table: Table, days: pd.Series, stops: np.ndarray, log: RunLog) -> np.ndarray:
    """Whether the second season holds from each stop. A season lasts until another is named."""
    column = table.find("season")
    if column is None or table.text(column).isna().all():
        return np.zeros(stops.size, bool)
    by_day = table.text(column).dropna().str.casefold().groupby(days)
    seasons = by_day.first().reindex(stops).ffill()
    names = list(seasons.dropna().unique())
    if len(names) > 2 or pd.isna(seasons.iloc[0]) or by_day.nunique().max() > 1:
        raise InputError(
            f"{table.name}: {column} must name a season on the earliest date, one on any date, and "
            f"two at most. It has {', '.join(names)}."
        )
    if len(names) == 2:
        log.note(
            f"{table.name}: lambda is fitted for {names[0]} and for {names[1]}, in that order."
        )
    return (seasons != names[0]).to_numpy(bool)
