"""Net use: reading it by unit or region, and giving every unit a value for every year."""

import numpy as np
import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.formats.fractions import fractions
from ntdgeo.io.formats.tables import Table
from ntdgeo.io.histories import columns
from ntdgeo.io.histories.joining import Joiner, region_key
from ntdgeo.io.histories.records import PARENT, NetFile, Records
from ntdgeo.io.village_names import are_spellings
from ntdgeo.runtime.run_log import RunLog


def read_use(table: Table, log: RunLog) -> tuple[Table, pd.Series]:
    """The table with a row a year, and each row's use as a fraction."""
    table = columns.lengthened(table, "net_use") or table
    (use,) = fractions(table, [columns.required(table, "net_use")], None, log)
    if use.isna().all():
        raise InputError(f"{table.name} has no net use in any row. Fill it in, or omit --nets.")
    return table, use


def read_nets(table: Table, joiner: Joiner, log: RunLog) -> tuple[NetFile, pd.DataFrame]:
    """The file, and its places (`name, id`) that no unit has."""
    table, use = read_use(table, log)
    places = columns.read_places(table)
    place, links = joiner.join(places, table.name)
    links = links.sort_values("relation").assign(origin=table.name)
    links = links[(links["relation"] != PARENT) | ~links["unit"].duplicated()]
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


def net_use(records: Records, years: np.ndarray, log: RunLog) -> tuple[np.ndarray, np.ndarray]:
    """Use and its origin, each by unit and year."""
    shape = len(records.unit_names), len(years)
    use, origin = np.zeros(shape), np.full(shape, "not given", object)
    nets = records.nets
    if nets is None or nets.rows.empty:
        return use, origin
    stated = nets.rows.groupby(["place", "year"])["net_use"].min()
    series = {place: values.droplevel(0) for place, values in stated.groupby(level=0)}
    filled = {place: np.interp(years, s.index, s, left=0) for place, s in series.items()}
    links = nets.links[nets.links["place"].isin(series)]
    for unit, own in links.groupby("unit"):
        use[unit] = np.min([filled[place] for place in own["place"]], axis=0)
        dated = series[own["place"].iloc[0]].index
        origin[unit] = np.select(
            [np.isin(years, dated), years < dated.min(), years > dated.max()],
            [own["origin"].iloc[0], "none before the first value", "last value held"],
            "interpolated",
        )
    linked = set(links["unit"])
    lacking = [unit for unit in range(shape[0]) if unit not in linked]
    for unit in lacking:
        beside = next((other for other in records.neighbours[unit] if other in linked), None)
        if beside is None:
            use[unit] = filled.get("", np.mean(list(filled.values()), axis=0))
            origin[unit] = "national mean"
        else:
            use[unit], origin[unit] = use[beside], f"as its neighbour {records.unit_names[beside]}"
    if lacking and set(series) != {""}:
        (log.warn if 2 * len(lacking) > shape[0] else log.note)(
            "{file} has neither the unit nor the region of {names:listed}, so net use there is a "
            "neighbour's or the national mean.",
            file=nets.name,
            names=[records.unit_names[unit] for unit in lacking],
        )
    return use, origin
