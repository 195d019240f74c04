"""The lists of `followup`."""

from dataclasses import dataclass
from typing import TypedDict

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Geod

from ntdgeo.engine.microfoci import tracing
from ntdgeo.engine.microfoci.merging import OUTLINE_MARGIN_M
from ntdgeo.engine.microfoci.tracing import TO_TEST, Register
from ntdgeo.io.surveys.line_lists import LineList
from ntdgeo.io.surveys.result_cells import EXAMINED_NAMES, RESULT_NAMES
from ntdgeo.io.tables.table import fold
from ntdgeo.io.vectors.layer_files import with_results
from ntdgeo.pipelines.summaries import RowCounts
from ntdgeo.products.field_meanings import field_meanings
from ntdgeo.spatial.geodesy import LONLAT, wrap_longitude

_PLACE = ("longitude", "latitude")
_OUR_COLUMNS = ("examined", "residents", "known_pos", "geometry")


@dataclass(frozen=True, eq=False)
class Lists:
    """Layers in longitude and latitude."""

    followup: gpd.GeoDataFrame
    field_list: pd.DataFrame
    triggers: gpd.GeoDataFrame
    suspected_foci: gpd.GeoDataFrame


class FollowupSummary(TypedDict):
    """`listed` counts rows near a trigger, and `to_test` the people among them with no result."""

    rows: RowCounts
    triggers: int
    trigger_status: dict[str, int]
    listed: int
    to_test: int
    suspected_foci: int
    positives_without_coordinates: int


def summary(line_list: LineList, lists: Lists) -> FollowupSummary:
    """The headline numbers."""
    status, used, rejected = lists.triggers["status"], line_list.frame, line_list.rejected
    return {
        "rows": {"total": len(used) + len(rejected), "used": len(used), "rejected": len(rejected)},
        "triggers": len(status),
        "trigger_status": {name: (status == name).sum() for name in tracing.TRIGGER_STATUSES},
        "listed": len(lists.followup),
        "to_test": lists.field_list["untested"].sum(),
        "suspected_foci": len(lists.suspected_foci),
        "positives_without_coordinates": int(rejected["positives"].sum()),
    }


def find(line_list: LineList, nearest: int, by: str, threshold: int) -> Lists:
    """Who is near each positive, and what their results show."""
    register = line_list.register()
    pairs = tracing.neighbours(register, nearest, by)
    once, verdicts = tracing.listed_once(pairs), tracing.judge(register, pairs, threshold)
    rows = once["row"].to_numpy()
    visits = once[["trigger", "rank", "distance_m", "n_triggers"]].assign(
        trigger=line_list.frame["id"].to_numpy()[once["trigger"]],
        distance_m=once["distance_m"].round(1),
        untested=register.untested[rows],
        status=register.status[rows],
    )
    followup = _with_own_fields(line_list, rows, visits)
    to_test = followup[followup["status"] == TO_TEST].drop(columns=["geometry", "status"])
    if line_list.has_household_counts:
        homes = rows[to_test.index]
        to_test = to_test.assign(
            residents=register.people[homes], known_pos=register.positives[homes], examined=None
        )
    return Lists(
        followup,
        pd.DataFrame(to_test).assign(result=None).reset_index(drop=True),
        _with_own_fields(line_list, verdicts.index.to_numpy(), verdicts.round({"reach_m": 1})),
        _suspected_foci(register, pairs, verdicts),
    )


def _with_own_fields(line_list: LineList, rows: np.ndarray, ours: pd.DataFrame) -> gpd.GeoDataFrame:
    """These rows' identity, the user's own fields, our fields, and their coordinates."""
    chosen = line_list.frame.iloc[rows]
    identity = ["id", *(["household"] if line_list.frame["household"].notna().any() else [])]
    fields = pd.concat(
        [part.reset_index(drop=True) for part in (chosen[identity], ours, chosen[list(_PLACE)])],
        axis=1,
    )
    # A column that looked like results could be read back in place of the one to fill in.
    taken = {*map(fold, (*RESULT_NAMES, *EXAMINED_NAMES, *_OUR_COLUMNS))}
    kept = [column for column in line_list.own_columns if fold(column) not in taken]
    own = gpd.GeoDataFrame(
        line_list.table.frame.loc[chosen.index, kept].reset_index(drop=True),
        geometry=shapely.points(chosen[list(_PLACE)].to_numpy()),
        crs=LONLAT,
    )
    layer = with_results(own, fields)
    return layer[[*identity, *layer.columns.drop(identity)]]


def _suspected_foci(
    register: Register, pairs: pd.DataFrame, verdicts: pd.DataFrame
) -> gpd.GeoDataFrame:
    records, outlines = [], []
    for number, members in verdicts[verdicts["suspected"] > 0].groupby("suspected"):
        rows = np.union1d(members.index, pairs.loc[pairs["trigger"].isin(members.index), "row"])
        positive = rows[register.positives[rows] > 0]
        outlines.append(_outline(register.longitude[positive], register.latitude[positive]))
        counts = (
            each[rows].sum() for each in (register.people, register.untested, register.positives)
        )
        middle = outlines[-1].centroid
        place = round(float(wrap_longitude(middle.x, 0)), 6), round(middle.y, 6)
        records.append((number, len(members), *counts, "focus", *place))
    fields = pd.DataFrame(records, columns=list(field_meanings("followup")["suspected_foci"]))
    return gpd.GeoDataFrame(fields, geometry=outlines, crs=LONLAT)


def _outline(longitude: np.ndarray, latitude: np.ndarray) -> shapely.Polygon:
    """The hull of a ring about each point, in one piece across the antimeridian."""
    bearings = np.arange(0.0, 360, 10)
    x, y = (np.repeat(each, bearings.size) for each in (longitude, latitude))
    headings = np.tile(bearings, longitude.size)
    x, y, _ = Geod(ellps="WGS84").fwd(x, y, headings, np.full(headings.size, OUTLINE_MARGIN_M))
    return shapely.multipoints(np.c_[wrap_longitude(x, longitude[0]), y]).convex_hull
