"""Reading a line list or household layer."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.engine.microfoci.tracing import Register
from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import Reading, TableSource
from ntdgeo.io.surveys import result_cells
from ntdgeo.io.surveys.followup_results import read_batch, with_batches
from ntdgeo.io.tables.selection import matching_rows
from ntdgeo.io.tables.table import LATITUDE_NAMES, LONGITUDE_NAMES, Table, fold
from ntdgeo.io.tables.table_files import read_table, read_with_roles
from ntdgeo.io.units.places import require_coordinates
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.geodesy import earth_centred_km

NO_COORDINATES = "no coordinates"

# Each role of `--column`, and its other usual names.
ROLES = {
    "id": result_cells.ID_NAMES,
    "household": ("household_id", "hh_id", "hh", "menage", "id_menage", "agregado"),
    "residents": (),  # a line list's household_size must not turn each person into a household
    "examined": result_cells.EXAMINED_NAMES,
    "result": (),
    "longitude": (),
    "latitude": (),
}
_COORDINATE_NAMES = (*LONGITUDE_NAMES, *LATITUDE_NAMES)
_WIDEST_HOUSEHOLD_KM = 0.5


@dataclass(frozen=True, eq=False)
class LineList:
    """Both frames are indexed by the keys of the table's rows, and `frame` is sorted."""

    table: Table
    frame: pd.DataFrame  # the rows used: id, household and the fields of `Register`
    rejected: pd.DataFrame  # row, id, positives and reason
    own_columns: list[str]  # the user's further columns, such as names

    @property
    def has_household_counts(self) -> bool:
        """Whether rows are households whose residents are counted."""
        return bool(self.frame["most_positives"].between(2, np.inf, "left").any())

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
    whole = read_with_roles(source, "PEOPLE", reading, ROLES, log)
    if whole.find("n_triggers") and whole.find("distance_m"):
        raise InputError(
            f"{whole.name} is a field list. Give it with --results, and the first file as PEOPLE."
        )
    table = whole.rows(matching_rows(whole, reading.where, ROLES))
    columns = columns_of(table)
    named = ", ".join(f"{role}={name}" for role, name in columns.items() if name)
    log.note(f"{table.name}: read the columns {named} (--column).")
    rows = _identities(table, columns, log).join(_counts(table, columns, by, log))
    others = set(whole.text(columns["id"])) if columns["id"] else set()
    tables = [read_table(each, "--results", log) for each in results]
    rows = with_batches(rows, [read_batch(t, rows, columns, others, log) for t in tables], log)
    # A household of unknown size holds at least its positives.
    rows["people"] = np.fmax(rows["people"], rows["positives"])
    rows = rows.join(_positions(table, rows["household"], reading.crs, log))
    rows = _in_fixed_order(rows, has_ids=_id_column(table, columns) is not None)
    is_lost = rows["longitude"].isna()
    rejected = rows.loc[is_lost, ["id", "positives"]].assign(reason=NO_COORDINATES)
    shown = {*columns.values(), *table.chosen_columns.values()}
    own = [c for c in table.frame if c not in shown and fold(c) not in _COORDINATE_NAMES]
    rejected.insert(0, "row", table.row_numbers()[rejected.index])
    if table.sheets:
        rejected.insert(1, "sheet", table.sheet_names()[rejected.index])
    return LineList(table, rows[~is_lost], rejected.reset_index(drop=True), own)


def columns_of(table: Table) -> dict[str, Any]:
    """By role, the column or None. The result's is always there."""
    roles = ("id", "household", "residents", "examined")
    return {role: table.find(role, *ROLES[role]) for role in roles} | {
        "result": result_cells.result_column(table)
    }


def _id_column(table: Table, columns: dict[str, Any]) -> str | None:
    household = table.text(columns["household"])
    names_rows = household.notna().all() and household.is_unique
    return columns["id"] or (columns["household"] if names_rows else None)


def _identities(table: Table, columns: dict[str, Any], log: RunLog) -> pd.DataFrame:
    household, column = table.text(columns["household"]), _id_column(table, columns)
    if column is None:
        log.warn(
            f"{table.name} has no column id, so row numbers stand in. Do not sort or edit its "
            "rows before the results are in, or choose a column with --column id=NAME."
        )
        ids = pd.Series(list(map(table.row_name, table.frame.index)), table.frame.index, object)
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
    elif columns["residents"]:
        _warn_of_unlisted(table, columns, log)
    elif by == "households" and not is_line_list:
        most = people * np.inf
        log.warn(
            f"{table.name}: each row is taken as a household of unknown size, and counts as one "
            "person. Also test the rest of each positive household. For a line list, name its "
            "households with --column household=NAME."
        )
    positives = result_cells.read_results(table, columns["result"], most, log)
    examined = result_cells.read_examined(table, columns["examined"], positives, most, log)
    if columns["examined"] is None and (people > 1).any():
        log.warn(
            f"{table.name} has no column examined, so a household with a result counts as fully "
            "tested and is not on the field list. If only some were tested, add that column."
        )
    untested = people - examined.fillna(people).clip(upper=people)
    counts = {"people": people, "untested": untested, "positives": positives.where(examined != 0)}
    return pd.DataFrame(counts).assign(is_trigger=positives > 0, most_positives=most)


def _warn_of_unlisted(table: Table, columns: dict[str, Any], log: RunLog) -> None:
    residents = table.numbers(columns["residents"], lenient=True)
    homes = residents.groupby(table.text(columns["household"]))
    if unlisted := (homes.max() - homes.size()).clip(lower=0).sum():
        log.warn(
            f"{table.name}: {columns['residents']} counts {unlisted:,.0f} more people than have "
            "rows. They are in no follow-up, which can then seem finished: add a row for each."
        )


def _in_fixed_order(rows: pd.DataFrame, has_ids: bool) -> pd.DataFrame:
    """By id, with 2 before 10, or else by content: never as the file happens to be sorted."""
    keys = ["longitude", "latitude", "household", "people", "untested", "positives", "is_trigger"]
    by_length = rows.assign(length=rows["id"].str.len())
    return rows.loc[by_length.sort_values(["length", "id"] if has_ids else keys).index]


def _positions(table: Table, household: pd.Series, crs: Any, log: RunLog) -> pd.DataFrame:
    """Each row's coordinates or, if it has none, its household's."""
    position = require_coordinates(table, crs, log)
    if household.isna().all():
        return position
    home = (
        position.sort_values(list(position))
        .groupby(household)
        .transform("first")
        .loc[position.index]
    )
    here, there = (earth_centred_km(*each.to_numpy(float).T) for each in (position, home))
    if (is_far := np.linalg.norm(here - there, axis=1) > _WIDEST_HOUSEHOLD_KM).any():
        problem = (
            f"is also a household over {1000 * _WIDEST_HOUSEHOLD_KM:.0f} m away. Correct the "
            "coordinates or, if codes restart in each village, make them unique"
        )
        raise table.error(table.require("household", *ROLES["household"]), is_far, problem)
    return position.fillna(home)
