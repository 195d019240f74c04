"""Reading a line list or household layer, and the follow-up results that come in for it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.engine.microfoci.tracing import Register
from ntdgeo.errors import InputError
from ntdgeo.io.formats.places import require_coordinates
from ntdgeo.io.formats.selection import matching_rows
from ntdgeo.io.formats.sources import Reading, TableSource
from ntdgeo.io.formats.table_files import read_table, read_with_roles
from ntdgeo.io.formats.tables import LATITUDE_NAMES, LONGITUDE_NAMES, Table, fold
from ntdgeo.io.result_cells import read_results, result_column
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.geodesy import earth_centred_km

NO_COORDINATES = "no coordinates"

# Each role of `--column`, and its other usual names.
_ROLES = {
    "id": ("person_id", "participant_id", "individual_id", "barcode", "identifiant", "person"),
    "household": ("household_id", "hh_id", "hh", "menage", "id_menage", "agregado"),
    "residents": (),  # a line list's household_size must not turn each person into a household
    "examined": ("n_examined", "n_tested"),
    "result": (),
    "longitude": (),
    "latitude": (),
}
_COORDINATE_NAMES = (*LONGITUDE_NAMES, *LATITUDE_NAMES)
_WIDEST_HOUSEHOLD_KM = 0.5


@dataclass(frozen=True, eq=False)
class LineList:
    """Both frames are indexed by the row numbers of the user's file."""

    table: Table
    frame: pd.DataFrame  # the rows used: id, household and the fields of `Register`
    rejected: pd.DataFrame  # row, id, positives and reason
    own_columns: list[str]  # the user's further columns, such as names

    def register(self) -> Register:
        """The rows used, as arrays."""
        rows = self.frame
        alone = "row " + rows.index.astype(str)
        household = pd.factorize(("code " + rows["household"]).fillna(alone.to_series(rows.index)))
        return Register(
            rows["longitude"].to_numpy(),
            rows["latitude"].to_numpy(),
            household[0],
            rows["people"].to_numpy(int),
            rows["untested"].to_numpy(int),
            rows["positives"].fillna(0).to_numpy(int),
            rows["is_trigger"].to_numpy(),
        )


def read_line_list(
    source: TableSource, results: Sequence[TableSource], by: str, reading: Reading, log: RunLog
) -> LineList:
    """The positives of `source` are the triggers; those of `results` trigger nothing."""
    whole = read_with_roles(source, "PEOPLE", reading, _ROLES, log)
    if whole.find("n_triggers") and whole.find("distance_m"):
        raise InputError(
            f"{whole.name} is a field list. Give it with --results, and the first file as PEOPLE."
        )
    table = whole.rows(matching_rows(whole, reading.where, _ROLES))
    columns = {
        role: table.find(role, *_ROLES[role])
        for role in ("id", "household", "residents", "examined")
    } | {"result": result_column(table)}
    named = ", ".join(f"{role}={name}" for role, name in columns.items() if name)
    log.note(f"{table.name}: read the columns {named} (--column).")
    rows = _identities(table, columns, log).join(_counts(table, columns, by, log))
    others = set(whole.text(columns["id"])) if columns["id"] else set()
    for each in results:
        _add_results(rows, _named_alike(read_table(each, "--results", log), columns), others, log)
    # A household of unknown size holds at least its positives.
    rows["people"] = np.fmax(rows["people"], rows["positives"])
    rows = rows.join(_positions(table, rows["household"], reading.crs, log))
    is_lost = rows["longitude"].isna()
    rejected = rows.loc[is_lost, ["id", "positives"]].assign(reason=NO_COORDINATES)
    shown = {*columns.values(), *table.chosen_columns.values()}
    own = [c for c in table.frame if c not in shown and fold(c) not in _COORDINATE_NAMES]
    return LineList(table, rows[~is_lost], rejected.reset_index(names="row"), own)


def _identities(table: Table, columns: dict[str, Any], log: RunLog) -> pd.DataFrame:
    household = table.text(columns["household"])
    column = columns["id"]
    if column is None and household.notna().all() and household.is_unique:
        column = columns["household"]
    if column is None:
        log.warn(
            f"{table.name} has no column id, so row numbers stand in. Do not sort or edit its "
            "rows before the results are in, or choose a column with --column id=NAME."
        )
        ids = pd.Series(table.frame.index.astype(str), table.frame.index, object)
    else:
        ids = table.text(column)
        if ids.isna().any():
            raise table.error(column, ids.isna(), "is missing. Every row needs an id")
        if ids.duplicated().any():
            problem = "is also in an earlier row. Give each person one row and an id of their own"
            raise table.error(column, ids.duplicated(), problem)
    return pd.DataFrame({"id": ids, "household": household})


def _counts(table: Table, columns: dict[str, Any], by: str, log: RunLog) -> pd.DataFrame:
    """`people`, `untested`, `positives`, `is_trigger`, and the `most_positives` a row can have."""
    people = most = pd.Series(1.0, table.frame.index)
    is_line_list = table.text(columns["household"]).dropna().duplicated().any()
    if columns["residents"] and not is_line_list:
        people = most = table.checked_numbers(columns["residents"], 1, 10_000, whole=True)
        log.note(f"{table.name}: each row is a household of {columns['residents']} people.")
    elif by == "households" and not is_line_list:
        most = people * np.inf
        log.warn(
            f"{table.name}: each row is taken as a household of unknown size, and counts as one "
            "person. Also test the rest of each positive household. For a line list, name its "
            "households with --column household=NAME."
        )
    positives = read_results(table, columns["result"], most, log)
    untested = people.where(positives.isna(), 0)
    if (people > 1).any() and columns["examined"]:
        examined = table.numbers(columns["examined"], whole=True).fillna(0)
        if (is_wrong := (examined > people) | (examined < positives.fillna(0))).any():
            problem = "must be from the row's positives to its residents"
            raise table.error(columns["examined"], is_wrong, problem)
        untested = people - examined.where(positives.notna(), 0)
    elif (people > 1).any():
        log.warn(
            f"{table.name} has no column examined, so a household with a result counts as fully "
            "tested and is not on the field list. If only some were tested, add that column."
        )
    counts = {"people": people, "untested": untested, "positives": positives}
    return pd.DataFrame(counts).assign(is_trigger=positives > 0, most_positives=most)


def _named_alike(results: Table, columns: dict[str, Any]) -> Table:
    """Let a laboratory's table use the first file's names for its id and its result."""
    roles = ["id"] if results.find("result") else ["id", "result"]
    chosen = {
        role: name for role in roles if columns[role] and (name := results.find(columns[role]))
    }
    return replace(results, chosen_columns=chosen)


def _add_results(rows: pd.DataFrame, table: Table, other_ids: set[str], log: RunLog) -> None:
    """Enter results by id. `other_ids` may be in the table too, though `--where` left them out."""
    column = table.require("id", *_ROLES["id"], remedy="Fill in the field list that was written.")
    row_of = pd.Series(rows.index, rows["id"])
    # The field list guards ids such as -7 from spreadsheets with an apostrophe.
    ids = table.text(column).map(
        lambda text: text.lstrip("'") if text and text not in row_of else text
    )
    row = ids.map(row_of)
    most = row.map(rows["most_positives"]).fillna(np.inf)
    positives = read_results(table, result_column(table), most, log)
    if (is_unknown := positives.notna() & row.isna() & ~ids.isin(other_ids)).any():
        problem = (
            "is not an id in PEOPLE. Add that person there with no result, or correct the id; a "
            "spreadsheet may have dropped its leading zeros"
        )
        raise table.error(column, is_unknown, problem)
    is_used = positives.notna() & row.notna()
    new = positives[is_used].groupby(row[is_used].astype(int)).agg(["min", "max"])
    if new.empty:
        log.warn(f"{table.name} holds no results yet.")
    earlier = rows.loc[new.index, "positives"].where(rows["untested"] == 0)
    differs = (new["min"] != new["max"]) | (earlier.notna() & (earlier != new["max"]))
    if differs.any():
        log.warn(
            f"{table.name}: {differs.sum():,} id(s) have results that disagree (the first is "
            f"{rows.loc[differs.idxmax(), 'id']}). The positive result is kept."
        )
    rows.loc[new.index, "positives"] = np.fmax(rows.loc[new.index, "positives"], new["max"])
    rows.loc[new.index, "untested"] = 0


def _positions(table: Table, household: pd.Series, crs: Any, log: RunLog) -> pd.DataFrame:
    """Each row's coordinates or, if it has none, its household's."""
    position = require_coordinates(table, crs, log)
    if household.isna().all():
        return position
    home = position.groupby(household).transform("first")
    here, there = (earth_centred_km(*each.to_numpy(float).T) for each in (position, home))
    if (is_far := np.linalg.norm(here - there, axis=1) > _WIDEST_HOUSEHOLD_KM).any():
        problem = (
            f"is also a household over {1000 * _WIDEST_HOUSEHOLD_KM:.0f} m away. Correct the "
            "coordinates or, if codes restart in each village, make them unique"
        )
        raise table.error(table.require("household", *_ROLES["household"]), is_far, problem)
    return position.fillna(home)
