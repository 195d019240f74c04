"""Every unit's net use in every year, from the places and years that have a value."""

import numpy as np

from ntdgeo.programme.treatment_records import TreatmentRecords
from ntdgeo.runtime.run_log import RunLog


def net_use(
    records: TreatmentRecords, years: np.ndarray, log: RunLog
) -> tuple[np.ndarray, np.ndarray]:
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
