"""The rounds in a community's table of surveys, each with its coverage and efficacy."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ntdgeo.io.surveys.columns import OTHER_NAMES
from ntdgeo.io.tables.fractions import fractions
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.models.schisto.parameters import Parameters
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import plain_percent, span

# Each share's other usual names, and a pattern for headings that might be it.
SHARES = {
    "coverage": (
        (*OTHER_NAMES["coverage"], "mda_coverage", "treatment_coverage"),
        "cov|couvert|cobert",
    ),
    "efficacy": (("drug_efficacy", "efficacy_percent", "efficacy_pct"), "eff?icac"),
}
_LEAST_SHARE = 0.01  # up to this, a fraction has strayed among percentages


def read_rounds(
    table: Table,
    days: pd.Series,
    is_marked: pd.Series,
    p: Parameters,
    set_by: Mapping[str, str],
    log: RunLog,
) -> pd.DataFrame:
    """`coverage` and `efficacy` by the day of each round. A cell comes before an option."""
    columns = {role: _column(table, role, log) for role in SHARES}
    cells = {role: fractions(table, [column], None, log)[0] for role, column in columns.items()}
    is_round = _is_round(table, is_marked, columns["coverage"], cells["coverage"], log)
    rounds = pd.DataFrame(index=np.unique(days[is_round]))
    for role, column in columns.items():
        value, given = getattr(p, role), cells[role].where(is_round)
        if column and given.notna().any():
            _check_cells(table, column, given, is_round, days, role if role not in set_by else None)
            if role in set_by and not np.allclose(given.dropna(), value):
                log.warn(
                    f"{table.name}: the column {column} gives "
                    f"{span(given.min(), given.max(), 'plain_percent')}, but {set_by[role]} gives "
                    f"{plain_percent(value)}. The fit uses the column; only its empty cells and "
                    f"the projected campaign use {set_by[role]}."
                )
        elif column and cells[role].notna().any() and is_round.any():
            log.warn(
                f"{table.name}: {column} is not used, since no round has a value in it. Put each "
                "value in the row of its round."
            )
        rounds[role] = given.groupby(days).max().reindex(rounds.index).fillna(value)
    return rounds


def _column(table: Table, role: str, log: RunLog) -> str | None:
    names, pattern = SHARES[role]
    column = table.find(role, *names)
    alike = [each for each in table.frame if re.search(pattern, fold(each))]
    if column is None and alike:
        log.warn(
            f"{table.name}: {alike[0]} is not used. If it is the {role} of each round, give "
            f'--column "{role}={alike[0]}".'
        )
    return column


def _is_round(
    table: Table, is_marked: pd.Series, column: str | None, coverage: pd.Series, log: RunLog
) -> pd.Series:
    """Rows marked as treated or, where no row is marked either way, those with a coverage."""
    marks = table.find("treated")
    is_blank, is_covered = table.text(marks).isna(), coverage > 0
    if marks is None or is_blank.all():
        return is_covered
    if (is_unclear := is_blank & is_covered).any():
        raise table.error(marks, is_unclear, f"is missing, though {column} is not. Write yes or no")
    if (differs := (is_marked != is_covered) & coverage.notna()).any():
        log.warn(
            f"{table.name}: {marks} and {column} disagree in {differs.sum():,} row(s), from row "
            f"{differs.idxmax()}. No round is taken to have been given there."
        )
    return is_marked & (coverage != 0)


def _check_cells(
    table: Table,
    column: str,
    given: pd.Series,
    is_round: pd.Series,
    days: pd.Series,
    unset: str | None,
) -> None:
    """`unset` is the option that could have filled empty cells, if it was not given."""
    of_day = given.groupby(days).transform("max")
    problems = {
        "is too small for a round. Do not mix fractions with percentages": given <= _LEAST_SHARE,
        "differs from another row's for the same date. Give each round its own date, and one "
        "value": given < of_day,
    }
    if unset:
        gap = f"is missing for this round, and the fit depends on it. Fill it in, or give --{unset}"
        problems[gap] = is_round & of_day.isna()
    for problem, is_wrong in problems.items():
        if is_wrong.any():
            raise table.error(column, is_wrong, problem)
