"""A plain table of rounds: a row a round, or a column a year."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ntdgeo.io.histories import columns
from ntdgeo.io.histories.columns import ELIGIBLE_SHARE, column_of, read_shares
from ntdgeo.io.histories.drugs import read_drugs
from ntdgeo.io.tables.dates import month_number
from ntdgeo.io.tables.fractions import amounts, has_percent_sign
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.programme.regimens import weakest
from ntdgeo.programme.treatment_records import EFFECTIVE
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import plain_percent

INEFFECTIVE = 0.15  # the other class of the NTD Modelling Consortium's table
MEASURES = ("coverage", "targeted_coverage", "treated", "rounds", "mda")
_MOST_ROUNDS_A_YEAR = 4
_HIGHEST_COVERAGE = 3.0
_UNKNOWN = {"notreported", "nr", "unknown", "nodata", "999", "inconnu", "nonrapporte",
            "desconhecido", "semdados"}  # fmt: skip
_NO_ROUND = {"nomda", "none", "no", "non", "nao", "notdelivered", "stopped", "pasdetdm"}
_A_ROUND = {"x", "yes", "oui", "sim"}


def as_rounds(table: Table, log: RunLog) -> Table:
    """The table with a row a round, however it was laid out."""
    long = columns.lengthened(table, "coverage")
    if long is None:
        return table
    column = long.frame.columns[-1]
    cells = long.text(column)
    # Whoever writes 0 for no round means something else by a blank.
    if (long.numbers(column, lenient=True) == 0).any():
        frame = long.frame.assign(**{column: cells.where(cells.notna(), "unknown")})
        return replace(long, frame=frame)
    if cells.isna().any():
        log.note(f"{table.name} has no zeros, so a blank year is taken to have had no round.")
    return long.rows(cells.notna())


def has_classes(table: Table) -> bool:
    """Whether coverage only says which rounds were effective."""
    values = table.numbers(column_of(table, "coverage"), lenient=True)
    is_class = values.isin([EFFECTIVE, INEFFECTIVE])
    is_model_input = bool(table.find("t_months")) or (values == INEFFECTIVE).any()
    return bool(is_model_input and is_class.mean() > 0.99)


def _without_words(table: Table) -> tuple[Table, pd.Series]:
    """The table with words such as "No MDA" as numbers, and the rows that say "Not reported"."""
    frame, is_unknown = table.frame.copy(), np.zeros(len(table.frame), bool)
    for role in MEASURES:
        if column := column_of(table, role):
            text = table.text(column).fillna("")
            words = text.map(fold)
            is_code = (text == "999") & (role != "treated")
            is_code |= (text == "99") & (role in ("rounds", "mda"))
            is_silent = (words.isin(_UNKNOWN - {"999"}) | is_code).to_numpy()
            cells = frame[column].astype(object).mask(is_silent | words.isin(_A_ROUND))
            frame[column] = cells.mask(words.isin(_NO_ROUND), "0")
            is_unknown |= is_silent
    return replace(table, frame=frame), pd.Series(is_unknown, frame.index)


def _coverage(table: Table, log: RunLog) -> tuple[pd.Series, pd.Series]:
    """Of the total population: as reported, and with that of those targeted scaled to fill gaps."""

    def people(role: str) -> pd.Series:
        amounts(table, column_of(table, role))
        return table.numbers(column_of(table, role), whole=True)

    def share(role: str) -> pd.Series:
        column = column_of(table, role)
        values = table.numbers(column)
        is_mark = values.dropna().isin([0, 1]).all() and not has_percent_sign(table, column).any()
        if is_mark and (values == 1).any():
            log.warn(f"{table.name}: {column} holds only 0 and 1, read as no round and a round.")
            return values.where(values == 0)
        values = read_shares(table, column, log)
        if column and (values > _HIGHEST_COVERAGE).any():
            raise table.error(column, values > _HIGHEST_COVERAGE, "is far over 100%")
        return values

    treated = people("treated")
    of_all = share("coverage").fillna(treated / people("population").replace(0, np.nan))
    of_all = of_all.mask(treated == 0, 0.0)
    of_targeted = treated / people("targeted").replace(0, np.nan)
    if of_all.isna().any():
        of_targeted = share("targeted_coverage").fillna(of_targeted)
    if (of_all.isna() & (of_targeted > 0)).any():
        log.note(
            f"{table.name} gives coverage only of those targeted, taken to be "
            f"{plain_percent(ELIGIBLE_SHARE)} of all people ({columns.OPTION} coverage=NAME)."
        )
    return of_all, of_all.fillna(of_targeted.clip(upper=1) * ELIGIBLE_SHARE)


def read_round_rows(table: Table, log: RunLog) -> pd.DataFrame:
    """A row for each of the table's, with the columns of a `UnitFile`, and `month`."""
    if not any(column_of(table, role) for role in MEASURES):
        columns.required(table, "coverage")
    table, is_unknown = _without_words(table)
    of_all, coverage = _coverage(table, log)
    rounds_column = column_of(table, "rounds")
    rounds = amounts(table, rounds_column)
    is_wrong = (rounds > _MOST_ROUNDS_A_YEAR) | (rounds % 1 > 0)
    if rounds_column and is_wrong.any():
        raise table.error(rounds_column, is_wrong, "is not the number of rounds in that one year")
    is_none = (coverage == 0) | (rounds == 0) | (table.numbers(column_of(table, "mda")) == 0)
    is_unknown &= ~(is_none | (coverage > 0) | (rounds > 0))
    drugs = read_drugs(table, column_of(table, "drug"), ~is_none & ~is_unknown, log)
    treated = (~(is_none | drugs["is_none"])).astype(float).mask(is_unknown)
    rounds = rounds.fillna(drugs["rounds"])
    return pd.DataFrame(
        {
            "year": columns.read_years(table),
            "month": table.text(column_of(table, "month")).fillna("").map(fold),
            "treated": treated,
            "rounds": rounds,
            "drug": drugs["drug"],
            "coverage": coverage.where(treated == 1),
            "coverages": columns.reported_coverages(of_all.where(treated == 1), rounds),
            "status": "",
            **dict.fromkeys(("counted", "effective_so_far", "rounds_left", "population"), np.nan),
        }
    )


def by_year(rows: pd.DataFrame, file: str, log: RunLog) -> pd.DataFrame:
    """One row for each place and year. Only a month or a round's number shows a second round."""
    rows = rows.reset_index(names="row").sort_values(["treated", "coverage"], kind="stable")
    is_repeat = rows.duplicated(["place", "year", "month"])
    if is_repeat.any():
        log.warn(
            "{file}: {count:# row repeats|# rows repeat} a unit and year (row {row}), and only "
            "the lowest coverage counts. If they are further rounds, add a column month.",
            file=file,
            count=int(is_repeat.sum()),
            row=rows["row"][is_repeat].min(),
        )
    rows = rows[~is_repeat].assign(month=lambda rows: rows["month"].map(month_number).astype(float))
    given = rows[rows["treated"] == 1]
    groups = given.groupby(["place", "year"])
    is_several = groups["year"].transform("size") > 1
    several = given[is_several].groupby(["place", "year"])
    coverages = dict(list(several["coverages"]))
    given = given.assign(
        coverages=[
            _of_each_round(coverages[place, year]) if (place, year) in coverages else own
            for place, year, own in given[["place", "year", "coverages"]].to_numpy()
        ],
        # Two rows that each say "2 rounds" are still two rounds.
        rounds=np.maximum(groups["rounds"].transform("max"), groups["year"].transform("size")),
        month=groups["month"].transform("min"),
        coverage=groups["coverage"].transform("mean"),
        drug=given["drug"].mask(is_several, several["drug"].transform(weakest)),
    )
    return pd.concat([given, rows[rows["treated"] != 1]]).drop_duplicates(["place", "year"])


def _of_each_round(rows: pd.Series) -> tuple[float, ...]:
    return tuple(sorted((own[0] for own in rows if own), reverse=True))
