"""Reading the results that come in for a line list, and entering them in it.

A household's `result` and `examined` are totals so far. The highest of each is kept, so neither the
order of the files nor a file given twice changes anything.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.surveys.result_cells import (
    EXAMINED_NAMES,
    ID_NAMES,
    read_examined,
    read_results,
    result_column,
)
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.runtime.run_log import RunLog


def read_batch(
    table: Table, rows: pd.DataFrame, columns: dict[str, Any], other_ids: set[str], log: RunLog
) -> pd.DataFrame:
    """`positives` and `examined` (NaN if uncounted) of each result, indexed by its row of PEOPLE.

    `other_ids` may be in the table too, though `--where` left them out.
    """
    table = _named_alike(table, columns)
    column = table.require("id", *ID_NAMES, remedy="Fill in the field list that was written.")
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
    residents = table.find("residents") if (rows["people"] > 1).any() else None
    if residents and (is_larger := table.numbers(residents, lenient=True) > most).any():
        problem = "is more than this household has in PEOPLE. Correct it there"
        raise table.error(residents, is_larger, problem)
    examined = read_examined(table, table.find("examined", *EXAMINED_NAMES), positives, most, log)
    batch = pd.DataFrame({"positives": positives, "examined": examined})
    batch = batch[positives.notna() & row.notna()]
    batch = batch.set_axis(row[batch.index].astype(int))
    is_sized = np.isfinite(rows.loc[batch.index, "most_positives"])
    if (is_split := batch.index.duplicated() & batch["examined"].isna() & is_sized).any():
        problem = (
            "is a household with several rows. Give it one, with all its positives and a column "
            "examined"
        )
        raise table.error(column, row == is_split.idxmax(), problem)
    if batch.empty:
        log.warn(f"{table.name} holds no results yet.")
    elif (batch["examined"].isna() & is_sized).any():
        _refuse_unread_counts(table)
        log.warn(
            f"{table.name} has no column examined, so a household with a result counts as fully "
            "tested, unless another file of results counts it. If only some were tested, add that "
            "column."
        )
    return batch[batch["examined"] != 0]


def _refuse_unread_counts(table: Table) -> None:
    """To pass over a count of those tested would clear households that are not finished."""
    for column in table.frame.columns:
        is_alike = re.search("(?<!un)tested|exam|testes|testad", fold(column))
        if is_alike and table.numbers(column, lenient=True).notna().any():
            raise InputError(
                f"{table.name}: if {column} counts each household's people tested, rename it "
                "examined. If not, add a column examined, or remove this one."
            )


def _named_alike(results: Table, columns: dict[str, Any]) -> Table:
    """Let a laboratory's table use the first file's names. A field list has its own."""
    roles = ["id", *(r for r in ("result", "examined", "residents") if not results.find(r))]
    chosen = {
        role: name for role in roles if columns[role] and (name := results.find(columns[role]))
    }
    return replace(results, chosen_columns=chosen)


def with_batches(rows: pd.DataFrame, batches: Sequence[pd.DataFrame], log: RunLog) -> pd.DataFrame:
    """The rows of PEOPLE, with their `positives` and `untested` brought up to date."""
    if not batches:
        return rows
    new, people = pd.concat(batches), rows["people"]
    first = rows.assign(examined=people - rows["untested"])[list(new)].dropna()
    counted = new["examined"].groupby(level=0).max().fillna(people)
    reports = pd.concat([first, new.assign(examined=new["examined"].fillna(counted))])
    totals = reports.groupby(level=0).max().reindex(rows.index)
    _warn_of_conflicts(rows, reports, totals, log)
    examined = totals.max(axis=1).fillna(0)
    return rows.assign(positives=totals["positives"], untested=(people - examined).clip(lower=0))


def _warn_of_conflicts(
    rows: pd.DataFrame, reports: pd.DataFrame, totals: pd.DataFrame, log: RunLog
) -> None:
    highest = totals.loc[reports.index]
    is_fullest = reports["examined"] == highest["examined"]
    differs = is_fullest & (reports["positives"] < highest["positives"])
    if ids := sorted(set(rows.loc[reports.index[differs], "id"])):
        log.warn(
            f"--results: {len(ids):,} id(s) have results that disagree (the first is {ids[0]}). "
            "The positive result is kept."
        )
    by_row = reports["examined"].groupby(level=0)
    people, earlier = rows["people"], rows["people"] - rows["untested"]
    adds_up = by_row.sum().reindex(rows.index) == people
    has_dropped = by_row.min().reindex(rows.index) < earlier
    if ids := sorted(rows["id"][(adds_up | has_dropped) & (totals["examined"] < people)]):
        log.warn(
            f"--results: examined may count one visit alone for {len(ids):,} household(s) (the "
            f"first is {ids[0]}). Visits are not added up, so give each household's totals so "
            "far, of examined and of positives."
        )
