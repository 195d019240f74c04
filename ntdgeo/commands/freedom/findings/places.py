"""The tables of `freedom`: villages, units and their timelines.

Statuses come from observed surveys alone. Projected surveys get a second pass of their own, whose
results reach only the `proj_` fields and the timeline's rows with `projected` = 1.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, TypedDict

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ntdgeo.commands.freedom.findings.set_aside import notes_on_rows_set_aside
from ntdgeo.commands.freedom.inputs.evidence import UNDATED, Evidence
from ntdgeo.commands.results import WHOLE_AREA, RowCounts
from ntdgeo.engine.freedom import next_surveys
from ntdgeo.engine.freedom.history import Rules, VillageHistory, area_history, village_history
from ntdgeo.engine.freedom.next_surveys import VillageCase
from ntdgeo.engine.freedom.sample_sizes import MOST_SITES
from ntdgeo.io.formats.layer_files import with_results
from ntdgeo.io.formats.vectors import Boundaries
from ntdgeo.products.prose import Prose

OLD_YEARS = 5
PROJECTED = "projected_"  # begins every status and verdict that rests on a projected survey
STATUSES = ("not_free", "uncertain", "sites_free", "free", "no_data")  # the worst first
_MOST_NAMED = 3  # a shapefile's text ends at 254 bytes
_TIMELINE_FIELDS = (
    *("level", "id", "name", "year", "last_survey", "vse", "cse", "p_sites", "p_free", "p_martin"),
    *("n_sites", "n_free", "n_not_free", "status", "projected"),
)
_VILLAGE_FIELDS = (
    *("id", "village", "district", "unit_name", "longitude", "latitude", "year", "vse", "p_free"),
    *("p_martin", "status", "disagrees", "n_needed", "reason", "next_step", "note"),
)
_UNIT_FIELDS = (
    *("unit_name", "year", "year_from", "n_sites", "n_free", "n_not_free", "cse", "p_sites"),
    *("p_free", "p_martin", "status", "disagrees", "reason", "next_step"),
)
_WHOLE_NUMBERS = (
    *("year", "year_from", "last_survey", "proj_year", "n_sites", "n_free", "n_not_free"),
    *("n_needed", "disagrees"),
)


class FreedomSummary(TypedDict):
    """`area` is a row like those of units.csv. `villages` and `units` count each status."""

    method: str
    area: dict[str, Any]
    villages: dict[str, int]
    units: dict[str, int]
    villages_disagreeing: int
    projected: dict[str, Any] | None
    rows: RowCounts


@dataclass(frozen=True, eq=False)
class Findings:
    """`area` is a row like those of `units`. Without boundaries, it is their only row."""

    evidence: Evidence
    rules: Rules
    boundaries: Boundaries | None
    villages: gpd.GeoDataFrame
    units: gpd.GeoDataFrame
    area: pd.Series
    timeline: pd.DataFrame
    has_open_failure: pd.Series  # by village: an indicator failed earlier and was not retested
    has_row_set_aside: pd.Series  # by village: an unusable row may hold a later positive survey

    @property
    def is_old(self) -> pd.Series:
        """By village: last surveyed over OLD_YEARS before the file's latest survey."""
        years = self.villages["year"].astype(float)
        return years < years.max() - OLD_YEARS


@dataclass(frozen=True, eq=False)
class _Area:
    level: str
    id: int
    name: str
    members: np.ndarray


def find(evidence: Evidence, rules: Rules, boundaries: Boundaries | None) -> Findings:
    """Judge every village, every unit and the whole area."""
    sites, names = evidence.sites, [] if boundaries is None else boundaries.unit_names
    areas = [
        _Area("unit", index + 1, name, np.flatnonzero(sites["unit"] == index))
        for index, name in enumerate(names)
    ]
    areas.append(_Area("area", 1, WHOLE_AREA, np.arange(len(sites))))
    timeline = _timeline(evidence, areas, rules)
    limits = {"most_named": _MOST_NAMED, "most_sites": MOST_SITES}
    prose = Prose("freedom", "reasons", rules=rules, next_surveys=next_surveys, **limits)
    villages = _villages(evidence, timeline, rules, prose)
    villages["unit_name"] = sites["unit"].map(dict(enumerate(names))).astype(object)
    set_aside = notes_on_rows_set_aside(evidence, villages["year"])
    villages["note"] = (villages["note"] + " " + set_aside).str.strip()
    results = _finished(_areas(areas, villages, timeline, rules, prose), _UNIT_FIELDS, rules)
    if boundaries is None:
        points = shapely.multipoints(sites.geometry.dropna().to_numpy())
        units = gpd.GeoDataFrame(
            results, geometry=[None if points.is_empty else points], crs=sites.crs
        )
    else:
        units = with_results(boundaries.frame, results.iloc[:-1])
    return Findings(
        evidence,
        rules,
        boundaries,
        gpd.GeoDataFrame(_finished(villages, _VILLAGE_FIELDS, rules), geometry=sites.geometry),
        units,
        results.iloc[-1],
        _finished(timeline, _TIMELINE_FIELDS, rules),
        villages["has_open_failure"],
        set_aside != "",
    )


def _timeline(evidence: Evidence, areas: list[_Area], rules: Rules) -> pd.DataFrame:
    counted = evidence.rows[evidence.rows["is_counted"]]
    projected = counted[counted["is_projected"]]
    first_projected = projected.groupby("site")["year"].min().reindex(evidence.sites.index)
    parts = []
    for is_projected, rows in ((False, evidence.observed), (True, counted)):
        if rows.empty or (is_projected and projected.empty):
            continue
        history = village_history(rows, len(evidence.sites), rules)
        first_year = first_projected.fillna(np.inf).to_numpy(float) if is_projected else None
        part = pd.concat(_levels(history, evidence.sites["village"], areas, first_year, rules))
        prefix = PROJECTED if is_projected else ""
        parts.append(part.assign(status=prefix + part["status"], projected=int(is_projected)))
    timeline = pd.concat(parts or [pd.DataFrame()], ignore_index=True)
    return timeline.reindex(columns=_TIMELINE_FIELDS)


def _levels(
    history: VillageHistory,
    names: pd.Series,
    areas: list[_Area],
    first_year: np.ndarray | None,
    rules: Rules,
) -> list[pd.DataFrame]:
    """The timeline's rows at each level, from each village's `first_year` on."""
    start = np.full(len(names), -np.inf) if first_year is None else first_year
    cells = site, column = np.nonzero(history.latest_year >= start[:, None])
    figures = {name: getattr(history, name)[cells] for name in ("vse", "p_free", "p_martin")}
    levels = [
        pd.DataFrame(figures).assign(
            level="village",
            id=site + 1,
            name=names.to_numpy()[site],
            year=history.years[column],
            last_survey=history.latest_year[cells],
            status=history.status[cells],
        )
    ]
    for area in areas:
        rows = area_history(history, area.members, rules)
        rows = rows[rows["year"] >= start[area.members].min(initial=np.inf)]
        if len(rows):
            labels = {"level": area.level, "id": area.id, "name": area.name}
            levels.append(rows.assign(**labels, last_survey=rows["year"]))
    return levels


def _latest(timeline: pd.DataFrame, keys: list[tuple[str, int]], published: str) -> pd.DataFrame:
    """The last observed row of each (level, id), and beside it the last projected one, if any."""

    def last(projected: int) -> pd.DataFrame:
        rows = timeline[timeline["projected"] == projected]
        rows = rows.drop_duplicates(["level", "id"], keep="last").set_index(["level", "id"])
        return rows.reindex(pd.MultiIndex.from_tuples(keys)).reset_index(drop=True)

    latest, projected = last(0), last(1)
    latest["year"] = latest["last_survey"].astype(float)
    latest["status"] = latest["status"].astype(object).fillna("no_data")
    if projected["status"].notna().any():
        names = {"last_survey": "proj_year", published: f"proj_{published}", "p_free": "proj_pfree"}
        names["status"] = "proj_state"
        return latest.join(projected[list(names)].rename(columns=names))
    return latest


def _villages(
    evidence: Evidence, timeline: pd.DataFrame, rules: Rules, prose: Prose
) -> pd.DataFrame:
    sites = evidence.sites
    villages = _latest(timeline, [("village", site + 1) for site in sites.index], "vse")
    rows_of: dict[int, list[Any]] = defaultdict(list)
    for row in evidence.rows.itertuples():
        rows_of[row.site].append(row)
    cases = [VillageCase(each, rows_of[each.Index], rules) for each in villages.itertuples()]
    words = {
        field: [" ".join(prose(f"village_{part}", case.village, case)) for case in cases]
        for field, part in (("reason", "reason"), ("next_step", "step"), ("note", "note"))
    }
    return villages.join([sites.drop(columns="geometry"), pd.DataFrame(words)]).assign(
        id=sites.index + 1,
        disagrees=rules.disagree(villages["vse"], villages["p_free"]),
        n_needed=[case.people_needed for case in cases],
        has_open_failure=[bool(case.open_failures) for case in cases],
    )


def _areas(
    areas: list[_Area], villages: pd.DataFrame, timeline: pd.DataFrame, rules: Rules, prose: Prose
) -> pd.DataFrame:
    latest = _latest(timeline, [(area.level, area.id) for area in areas], "cse")
    members = [villages.iloc[area.members] for area in areas]
    cases = list(zip(latest.itertuples(), members, strict=True))
    return latest.assign(
        unit_name=[area.name for area in areas],
        year_from=[each["year"].min() for each in members],
        disagrees=rules.disagree(latest["cse"], latest["p_free"]),
        reason=[prose("area_reason", *case)[0] for case in cases],
        next_step=[prose("area_step", *case)[0] for case in cases],
        **latest[["n_sites", "n_free", "n_not_free"]].fillna(0),
    )


def _finished(frame: pd.DataFrame, fields: tuple[str, ...], rules: Rules) -> pd.DataFrame:
    """The public fields in their order, with whole numbers as such."""
    shown = [name for name in fields if name != "p_martin" or rules.method == "martin2007"]
    frame = frame[[*shown, *(name for name in frame if name.startswith("proj_"))]].copy()
    for name in frame.columns.intersection(_WHOLE_NUMBERS):
        frame[name] = frame[name].astype(float).astype("Int64")
        if "year" in name or name == "last_survey":
            frame[name] = frame[name].mask(frame[name] == UNDATED)
    return frame


def summary(found: Findings, rows: RowCounts) -> FreedomSummary:
    """The headline numbers. Those from projected surveys stand apart."""
    area = {name: None if pd.isna(value) else value for name, value in found.area.items()}
    projected = {name: area.pop(name) for name in list(area) if name.startswith("proj_")}
    return {
        "method": found.rules.method,
        "area": area,
        "villages": _status_counts(found.villages),
        "units": _status_counts(found.units),
        "villages_disagreeing": int(found.villages["disagrees"].sum()),
        "projected": projected or None,
        "rows": rows,
    }


def _status_counts(places: pd.DataFrame) -> dict[str, int]:
    return {
        status: int((places["status"] == status).sum()) for status in (*STATUSES[-2::-1], "no_data")
    }


def worst_first(places: pd.DataFrame) -> pd.DataFrame:
    """Villages or units, in the order of a report."""
    rank = places["status"].map(STATUSES.index)
    return places.assign(rank=rank).sort_values(["rank", "p_free"], kind="stable")
