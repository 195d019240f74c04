"""Reading net use, by unit or region."""

import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.histories import columns
from ntdgeo.io.tables.fractions import fractions
from ntdgeo.io.tables.table import Table
from ntdgeo.io.units.joining import UnitJoiner
from ntdgeo.io.units.names import are_spellings, region_key
from ntdgeo.programme.treatment_records import NetFile, Relation
from ntdgeo.runtime.run_log import RunLog


def read_use(table: Table, log: RunLog) -> tuple[Table, pd.Series]:
    """The table with a row a year, and each row's use as a fraction."""
    table = columns.lengthened(table, "net_use") or table
    (use,) = fractions(table, [columns.required(table, "net_use")], None, log)
    if use.isna().all():
        raise InputError(f"{table.name} has no net use in any row. Fill it in, or omit --nets.")
    return table, use


def read_nets(table: Table, joiner: UnitJoiner, log: RunLog) -> tuple[NetFile, pd.DataFrame]:
    """The file, and its places (`name, id`) that no unit has."""
    table, use = read_use(table, log)
    places = columns.read_places(table)
    place, links = joiner.join(places, table.name, log)
    links = links.sort_values("relation").assign(origin=table.name)
    links = links[(links["relation"] != Relation.PARENT) | ~links["unit"].duplicated()]
    is_region = (places["name"] == "") & (places["id"] == "")
    labels = places["name"].mask(is_region, places["region"])
    place = place.mask(is_region, labels)
    is_free = ~place.isin(links["place"]) & (labels != "")
    regions = dict(zip(labels[is_free], place[is_free], strict=True))
    by_key = {region_key(label): label for label in regions}
    found = []
    for unit in sorted(set(range(len(joiner.names))) - set(links["unit"])):
        for name in joiner.regions(unit) or [joiner.names[unit]]:
            alike = [label for label in regions if are_spellings(label, name)]
            if label := by_key.get(region_key(name)) or (alike[0] if len(alike) == 1 else ""):
                found.append((regions[label], unit, f"{table.name}, {label}"))
                break
    kept = ["place", "unit", "origin"]
    links = pd.DataFrame([*links[kept].to_numpy().tolist(), *found], columns=kept)
    rows = pd.DataFrame({"place": place, "year": columns.read_years(table), "net_use": use})
    if (is_repeat := (place == "") & rows.duplicated(["place", "year"])).any():
        raise InputError(
            f"{table.name}, row {rows.index[is_repeat][0]} repeats a year and names no unit or "
            f"region. Fill it in, or name the column with {columns.OPTION} region=NAME."
        )
    lost = places.assign(name=labels)[~place.isin(links["place"]) & (place != "")]
    lost = lost[["name", "id"]].drop_duplicates()
    if len(lost):
        log.note(
            "{file}: {names:# place is|# places are} no unit's name or region: {names:listed}.",
            file=table.name,
            names=lost["name"].mask(lost["name"] == "", lost["id"]).tolist(),
        )
    return NetFile(table.name, rows.dropna(), links), lost
