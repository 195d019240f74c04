"""The lists and layers of `followup`."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Geod

from ntdgeo.engine.microfoci import tracing
from ntdgeo.engine.microfoci.merging import OUTLINE_MARGIN_M
from ntdgeo.engine.microfoci.tracing import Register
from ntdgeo.io.formats.layer_files import with_results
from ntdgeo.io.formats.tables import fold
from ntdgeo.io.line_lists import LineList
from ntdgeo.io.result_cells import RESULT_NAMES
from ntdgeo.products import legends
from ntdgeo.products.folder import Look, Products, with_user_fields
from ntdgeo.spatial.geodesy import LONLAT, wrap_longitude

TO_TEST = "to_test"
PEOPLE_CLASSES = {
    TO_TEST: ("To be tested", legends.GOOD),
    "negative": ("Negative", legends.FAIR),
    "positive": ("Positive", "#cc79a7"),
}
TRIGGER_CLASSES = {
    tracing.SUSPECTED: ("Trigger: focus suspected", "#d7191c"),
    tracing.PENDING: ("Trigger: results awaited", "#e69f00"),
    tracing.NOT_MET: ("Trigger: threshold not met", "#f0e442"),
}
FOCUS_CLASSES = {"focus": ("Suspected focus", "#fde0c5")}

_PLACE = {"longitude": "Degrees east, WGS 84.", "latitude": "Degrees north, WGS 84."}
_IDENTITY = {"id": "The id in your file, or else the row's number.", "household": "Its household."}
_VISIT_FIELDS = {
    **_IDENTITY,
    **_PLACE,
    "trigger": "The id of the nearest positive whose follow-up holds this row.",
    "rank": "The row's place in that follow-up. The positive's own household comes first.",
    "distance_m": "Metres from that positive, on the WGS 84 ellipsoid.",
    "n_triggers": "The number of positives whose follow-up holds this row.",
    "untested": "The people of this row who have no result.",
    "status": "to_test while anyone in the row has no result; then positive or negative.",
    "result": "To fill in: positive or negative or, for a household, all its positives so far.",
}
_TRIGGER_FIELDS = {
    **_IDENTITY,
    **_PLACE,
    "people": "The people in this trigger's follow-up, whoever they are listed under.",
    "untested": "Those without a result.",
    "positives": "Those who are positive.",
    "reach_m": "Metres to the furthest of them.",
    "status": "suspected at the threshold; not_met below it with every result in; else pending.",
    "suspected": "The number of its suspected focus. 0 for none.",
}
_FOCUS_FIELDS = {
    "suspected": "The number of the suspected focus. Its outline lies 100 m beyond its positives.",
    "triggers": "The triggers merged into it.",
    "people": "The triggers and the people in their follow-up, each counted once.",
    "untested": "Those without a result.",
    "positives": "Those who are positive.",
    "status": "Always focus; it selects the layer's style.",
    **_PLACE,
}
_REJECTED_FIELDS = {
    **_IDENTITY,
    "row": "The row's number in your file.",
    "positives": "Its positives. Empty if it has no result.",
    "reason": "Why the row was not used.",
}


@dataclass(frozen=True, eq=False)
class Lists:
    """Layers in longitude and latitude."""

    followup: gpd.GeoDataFrame
    field_list: pd.DataFrame
    triggers: gpd.GeoDataFrame
    suspected_foci: gpd.GeoDataFrame


def make_lists(line_list: LineList, pairs: pd.DataFrame, verdicts: pd.DataFrame) -> Lists:
    """From the results of `tracing.neighbours` and `tracing.judge`."""
    register, once = line_list.register(), tracing.listed_once(pairs)
    rows = once["row"].to_numpy()
    is_open, is_positive = register.untested[rows] > 0, register.positives[rows] > 0
    visits = once[["trigger", "rank", "distance_m", "n_triggers"]].assign(
        trigger=line_list.frame["id"].to_numpy()[once["trigger"]],
        distance_m=once["distance_m"].round(1),
        untested=register.untested[rows],
        status=np.select([is_open, is_positive], [TO_TEST, "positive"], "negative"),
    )
    followup = _with_own_fields(line_list, rows, visits)
    to_test = followup[followup["status"] == TO_TEST].drop(columns=["geometry", "status"])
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
    kept = [
        c for c in line_list.own_columns if fold(c) not in (*map(fold, RESULT_NAMES), "geometry")
    ]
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
    fields = pd.DataFrame(records, columns=list(_FOCUS_FIELDS))
    return gpd.GeoDataFrame(fields, geometry=outlines, crs=LONLAT)


def _outline(longitude: np.ndarray, latitude: np.ndarray) -> shapely.Polygon:
    """The hull of a ring about each point, in one piece across the antimeridian."""
    bearings = np.arange(0.0, 360, 10)
    x, y = (np.repeat(each, bearings.size) for each in (longitude, latitude))
    headings = np.tile(bearings, longitude.size)
    x, y, _ = Geod(ellps="WGS84").fwd(x, y, headings, np.full(headings.size, OUTLINE_MARGIN_M))
    return shapely.multipoints(np.c_[wrap_longitude(x, longitude[0]), y]).convex_hull


def write(products: Products, lists: Lists, rejected: pd.DataFrame) -> None:
    """Write the field list, and each layer that has features."""
    fields = with_user_fields(lists.field_list, _VISIT_FIELDS)
    products.add_table("field_list", lists.field_list, fields)
    products.add_table("rejected", rejected, _REJECTED_FIELDS)
    for name, title, classes, meanings in (
        ("triggers", "Triggers", TRIGGER_CLASSES, _TRIGGER_FIELDS),
        ("followup", "Follow-up", PEOPLE_CLASSES, _VISIT_FIELDS),
        ("suspected_foci", "Suspected foci", FOCUS_CLASSES, _FOCUS_FIELDS),
    ):
        layer = getattr(lists, name)
        if len(layer):
            look = Look(title, legends.categorical(title, classes), "status", is_visible=True)
            products.add_layer(name, layer, look, with_user_fields(layer, meanings))
