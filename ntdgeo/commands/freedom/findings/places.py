"""The tables of `freedom`: where each village and each unit stands today."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, TypedDict

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ntdgeo.commands.freedom.findings import doubts
from ntdgeo.commands.freedom.findings.areas import NamedArea, areas_of
from ntdgeo.commands.freedom.findings.doubts import Doubts
from ntdgeo.commands.freedom.findings.timeline import TIMELINE_FIELDS, timeline_of
from ntdgeo.commands.freedom.options import FreedomOptions
from ntdgeo.engine.freedom import next_surveys, standing
from ntdgeo.engine.freedom.history import Rules
from ntdgeo.engine.freedom.next_surveys import VillageCase
from ntdgeo.engine.freedom.sample_sizes import MOST_SITES
from ntdgeo.engine.freedom.standing import Hold
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.vectors.layer_files import with_results
from ntdgeo.pipelines.freedom.evidence import UNDATED, Evidence
from ntdgeo.pipelines.records.programme import Programme
from ntdgeo.pipelines.summaries import RowCounts
from ntdgeo.products.prose import Prose
from ntdgeo.products.rulebook.tables import standing_table
from ntdgeo.programme.sites import PreTas
from ntdgeo.programme.stages import Stage
from ntdgeo.programme.verdicts import Verdict
from ntdgeo.runtime.clock import this_year

OLD_YEARS = 5
STATUSES = ("not_free", "not_retested", "uncertain", "sites_free", "free", "no_data")  # worst first
_MOST_NAMED = 3  # a shapefile's text ends at 254 bytes
_VILLAGE_FIELDS = (
    *("id", "village", "district", "unit_name", "longitude", "latitude", "year", "vse", "p_free"),
    *("p_martin", "status", "disagrees", "n_needed", "reason", "next_step", "note"),
    *("age_years", "who_result"),
)
_UNIT_FIELDS = (
    *("unit_name", "year", "year_from", "n_sites", "n_free", "n_not_free", "cse", "p_sites"),
    *("p_free", "p_martin", "status", "disagrees", "reason", "next_step"),
    *("age_years", "stage", "stage_year", "pre_tas", "stage_note"),
)
_WHOLE_NUMBERS = (
    *("year", "year_from", "last_survey", "proj_year", "n_sites", "n_free", "n_not_free"),
    *("n_needed", "disagrees", "age_years", "stage_year"),
)


class FreedomSummary(TypedDict):
    """`area` is a row like those of units.csv. The other dictionaries count statuses and stages."""

    method: str
    area: dict[str, Any]
    villages: dict[str, int]
    units: dict[str, int]
    stages: dict[str, int]
    guideline: str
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
    guideline: str
    holds: list[Hold]  # those that stand today against the whole area
    strays: list[str]  # failing villages that may be in a unit that they do not count for
    has_open_failure: pd.Series  # by village: an indicator failed earlier and was not retested

    @property
    def is_old(self) -> pd.Series:
        """By village: whether its status is over OLD_YEARS old."""
        return self.villages["age_years"].astype(float) > OLD_YEARS


def find(
    evidence: Evidence, programme: Programme, rules: Rules, options: FreedomOptions
) -> Findings:
    """Judge every village, every unit and the whole area."""
    boundaries = programme.files.boundaries
    sites, names = evidence.sites, [] if boundaries is None else boundaries.unit_names
    unused = doubts.of(evidence)
    areas = areas_of(evidence, boundaries, unused, options)
    timeline = timeline_of(evidence, areas, unused, rules)
    limits = {
        "most_named": _MOST_NAMED,
        "most_sites": MOST_SITES,
        "this_year": this_year(),
        "old_years": OLD_YEARS,
    }
    prose = Prose("freedom", "reasons", rules=rules, next_surveys=next_surveys, **limits)
    villages = _villages(evidence, timeline, unused, rules, prose)
    villages["unit_name"] = sites["unit"].map(dict(enumerate(names))).astype(object)
    results = _area_results(areas, villages, timeline, rules, prose)
    results = results.join(_by_rules(programme))
    results = _finished(results, _UNIT_FIELDS, rules)
    if boundaries is None:
        points = shapely.multipoints(sites.geometry.dropna().to_numpy())
        geometry = None if points is None or points.is_empty else points
        units = gpd.GeoDataFrame(results, geometry=[geometry], crs=sites.crs)
    else:
        units = with_results(boundaries.frame, results.iloc[:-1])
    strays = villages.iloc[np.unique(np.concatenate([area.strays for area in areas]))]
    return Findings(
        evidence,
        rules,
        boundaries,
        gpd.GeoDataFrame(_finished(villages, _VILLAGE_FIELDS, rules), geometry=sites.geometry),
        units,
        results.iloc[-1],
        _finished(timeline, TIMELINE_FIELDS, rules),
        programme.guideline.name,
        standing.in_force(areas[-1].holds),
        list(strays["village"][strays["is_failing"]]),
        villages["has_open_failure"],
    )


def _by_rules(programme: Programme) -> pd.DataFrame:
    """WHO's verdict on each unit and, last, on the whole area, which is as its worst unit."""
    table = standing_table(programme.standings)
    table["stage_note"] = (table["reason"] + " " + table["conflict"]).str.strip()
    if programme.files.boundaries is not None:
        worst = table.sort_values("stage", key=lambda stages: stages.map(list(Stage).index)).iloc[
            :1
        ]
        worst = worst.assign(pre_tas=min(table["pre_tas"], key=list(PreTas).index))
        table = pd.concat([table, worst], ignore_index=True)
    return table[["stage", "stage_year", "pre_tas", "stage_note"]]


def _latest_verdicts(surveys: pd.DataFrame) -> pd.Series:
    """By site. A survey that is unclear changes nothing."""
    judged = surveys[surveys["tas"].isna()].dropna(subset="who_result")
    judged = judged.assign(is_clear=judged["who_result"] != Verdict.UNCLEAR)
    return judged.sort_values(["is_clear", "year"]).groupby("site")["who_result"].last()


def _latest(timeline: pd.DataFrame, keys: list[tuple[str, int]], published: str) -> pd.DataFrame:
    """The last observed row of each (level, id), and beside it the last projected one, if any."""

    def last(projected: int) -> pd.DataFrame:
        rows = timeline[timeline["projected"] == projected]
        rows = rows.drop_duplicates(["level", "id"], keep="last").set_index(["level", "id"])
        return rows.reindex(pd.MultiIndex.from_tuples(keys, names=["level", "id"])).reset_index(
            drop=True
        )

    latest, projected = last(0), last(1)
    latest["year"] = latest["status_year"].astype(float)
    latest["age_years"] = (this_year() - latest["year"].replace(UNDATED, np.nan)).clip(lower=0)
    latest["status"] = latest["status"].astype(object).fillna("no_data")
    if projected["status"].notna().any():
        names = {"last_survey": "proj_year", published: f"proj_{published}", "p_free": "proj_pfree"}
        names["status"] = "proj_state"
        return latest.join(projected[list(names)].rename(columns=names))
    return latest


def _villages(
    evidence: Evidence, timeline: pd.DataFrame, unused: Doubts, rules: Rules, prose: Prose
) -> pd.DataFrame:
    sites = evidence.sites
    villages = _latest(timeline, [("village", site + 1) for site in sites.index], "vse")
    rows_of: dict[int, list[Any]] = defaultdict(list)
    for row in evidence.rows.itertuples():
        rows_of[row.site].append(row)
    cases = [
        VillageCase(
            each, rows_of[each.Index], standing.in_force(unused.by_site.get(each.Index, ())), rules
        )
        for each in villages.itertuples()
    ]
    words = {
        field: [" ".join(prose(f"village_{part}", case.village, case)) for case in cases]
        for field, part in (("reason", "reason"), ("next_step", "step"), ("note", "note"))
    }
    return villages.join([sites.drop(columns="geometry"), pd.DataFrame(words)]).assign(
        id=sites.index + 1,
        who_result=_latest_verdicts(evidence.rows),
        disagrees=rules.disagree(villages["vse"], villages["p_free"]),
        n_needed=[case.people_needed for case in cases],
        has_open_failure=np.array([bool(case.open_failures) for case in cases], bool),
        is_failing=lambda frame: (frame["status"] == "not_free") | frame["has_open_failure"],
    )


def _area_results(
    areas: list[NamedArea],
    villages: pd.DataFrame,
    timeline: pd.DataFrame,
    rules: Rules,
    prose: Prose,
) -> pd.DataFrame:
    latest = _latest(timeline, [(area.level, area.id) for area in areas], "cse")
    villages = villages[["village", "year", "status", "p_free", "has_open_failure", "is_failing"]]
    members = [villages.iloc[area.members] for area in areas]
    failing = villages["village"].where(villages["is_failing"]).to_numpy()
    cases = [
        (
            row,
            own,
            standing.in_force(area.holds),
            [name for name in failing[area.strays] if isinstance(name, str)],
            area.size,
        )
        for row, own, area in zip(latest.itertuples(), members, areas, strict=True)
    ]
    return latest.assign(
        unit_name=[area.name for area in areas],
        year_from=[each["year"][each["status"] != "not_retested"].min() for each in members],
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
        if name != "age_years" and ("year" in name or name == "last_survey"):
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
        "stages": {str(stage): int((found.units["stage"] == stage).sum()) for stage in Stage},
        "guideline": found.guideline,
        "villages_disagreeing": int(found.villages["disagrees"].sum()),
        "projected": projected or None,
        "rows": rows,
    }


def _status_counts(places: pd.DataFrame) -> dict[str, int]:
    return {
        status: int((places["status"] == status).sum())
        for status in ("free", "sites_free", "uncertain", "not_free", "no_data", "not_retested")
    }


def worst_first(places: pd.DataFrame) -> pd.DataFrame:
    """Villages or units, in the order of a report."""
    rank = places["status"].map(STATUSES.index)
    return places.assign(rank=rank).sort_values(["rank", "p_free"], kind="stable")
