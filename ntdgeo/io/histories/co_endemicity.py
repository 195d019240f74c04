"""Onchocerciasis and loiasis by unit, from any table that has their columns."""

import re
from collections.abc import Sequence

import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.io.units.joining import UnitJoiner
from ntdgeo.io.units.place_columns import read_places
from ntdgeo.io.vocabulary import HEADINGS, meaning_of
from ntdgeo.programme.regimens import CoEndemicity, Endemicity
from ntdgeo.runtime.run_log import RunLog, silent_log

_DISEASES = "oncho", "loiasis"


def is_oncho_export(table: Table) -> bool:
    """ESPEN's export for onchocerciasis has the same columns as for filariasis, but other words."""
    words = {*table.text(table.find("Endemicity")).dropna().map(fold)}
    drugs = {*table.text(table.find("MDA_scheme")).dropna().map(fold)}
    has_own_words = "ivm" in drugs or any("oncho" in w or "underlfmda" in w for w in words)
    return bool(words) and (has_own_words or bool(table.find("Endemicity_loa", "ov_prev_mean")))


def co_endemicity_columns(table: Table) -> dict[str, str]:
    """By disease, for those that the table tells of."""
    found = {name: table.find(name, *HEADINGS["units"][name]) for name in _DISEASES}
    if is_oncho_export(table):
        found["oncho"] = table.find("Endemicity")
    return {name: column for name, column in found.items() if column}


def read_co_endemicity(
    tables: Sequence[Table], joiner: UnitJoiner, log: RunLog
) -> list[CoEndemicity]:
    """By unit, the worst that any row says. The fields of the boundaries are read too."""
    units, own_fields = range(len(joiner.names)), joiner.boundaries.fields
    said: dict[str, list[set[Endemicity]]] = {name: [set() for _ in units] for name in _DISEASES}
    for table in (own_fields, *tables):
        if not (columns := co_endemicity_columns(table)):
            continue
        rows = pd.DataFrame({name: _endemicity(table, column) for name, column in columns.items()})
        if table is own_fields:
            rows["unit"] = units
        else:
            rows["place"], links = joiner.join(read_places(table), table.name, silent_log())
            lost = read_places(table)["name"][~rows["place"].isin(links["place"])]
            is_endemic = rows.isin([Endemicity.ENDEMIC, Endemicity.HYPO_ENDEMIC]).any(axis=1)
            rows = rows.merge(links, on="place")
            if rows["unit"].nunique() < len(units) and is_endemic[lost.index].any():
                log.warn(
                    "{file}: onchocerciasis or loiasis is reported in {names:listed}, which "
                    "{names:matches|match} no unit. No drug is refused for {names:it|them}.",
                    file=table.name,
                    names=lost[is_endemic].unique(),
                )
        for name in columns:
            for unit, level in zip(rows["unit"], rows[name], strict=True):
                said[name][unit].add(Endemicity(level))
    return [CoEndemicity(_worst(said["oncho"][u]), _worst(said["loiasis"][u])) for u in units]


def require_columns(table: Table) -> Table:
    """Refuse a table of `--coendemicity` that tells of neither disease, or of one unreadably."""
    found = co_endemicity_columns(table)
    for name, word in (("oncho", "onch?oc?"), ("loiasis", "lo(a|iase|iasis)")):
        for column in table.frame.columns if name not in found else ():
            if any(re.match(word, fold(each)) for each in re.split(r"[\W_]+", column)):
                raise InputError(f"{table.name}: if {column} is its endemicity, rename it {name}.")
    if (read_places(table)[["name", "id"]] == "").all(axis=None):
        raise InputError(f"{table.name} names no units. Give it a column unit or unit_id.")
    if not found:
        raise InputError(
            f"{table.name} has no column onchocerciasis or loiasis, and is not ESPEN's export for "
            "onchocerciasis. Give each unit a row, with yes, no or unknown."
        )
    return table


def _worst(levels: set[Endemicity]) -> Endemicity:
    known = levels - {Endemicity.UNKNOWN}
    return max(known, key=list(Endemicity).index, default=Endemicity.UNKNOWN)


def _endemicity(table: Table, column: str) -> pd.Series:
    cells = table.text(column).fillna("")
    found = cells.map({cell: meaning_of(fold(cell), "endemicity") for cell in set(cells)})
    if found.isna().any():
        raise table.error(column, found.isna(), "is not an endemicity. Write yes, no or unknown")
    return found
