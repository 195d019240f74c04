"""The maps of `followup`: the whole area, and the busiest follow-ups from close by."""

from functools import partial

import geopandas as gpd
import pandas as pd
from matplotlib.figure import Figure

from ntdgeo.products import legends
from ntdgeo.products.figures import Heading
from ntdgeo.products.folder import Products
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.maps import Features, Panel, draw_maps
from ntdgeo.spatial.geodesy import local_crs
from ntdgeo.workflows.field_lists.layers import (
    FOCUS_CLASSES,
    PEOPLE_CLASSES,
    TRIGGER_CLASSES,
    Lists,
)

_CLOSE_UPS = 3
_LEAST_HALF_WIDTH_M = 150.0
_LEGEND = legends.categorical("Follow-up", TRIGGER_CLASSES | PEOPLE_CLASSES | FOCUS_CLASSES)


def write(products: Products, lists: Lists, subtitle: str) -> None:
    """Draw the maps, if there is a trigger."""
    if lists.triggers.empty:
        return
    layers = [each for each in (lists.suspected_foci, lists.followup, lists.triggers) if len(each)]
    products.add_figure(
        "followup",
        "Positives and their follow-up",
        subtitle,
        partial(_draw, layers, MapFrame.of_layers(*layers), 12),
        "To plan visits, open layers.qlr in QGIS over a base map.",
    )
    waiting = lists.triggers.sort_values(["positives", "untested"], ascending=False, kind="stable")
    for number in range(1, _CLOSE_UPS + 1):
        if waiting.empty:
            break
        trigger = waiting.iloc[0]
        frame = _frame_around(trigger)
        products.add_figure(
            f"close_up_{number}",
            f"Around {trigger['id']}",
            subtitle,
            partial(_draw, layers, frame, 40),
            "People of one household share a point, which shows the most urgent of them.",
        )
        west, south, east, north = frame.bounds
        waiting = waiting.drop(waiting.to_crs(frame.crs).cx[west:east, south:north].index)


def _frame_around(trigger: pd.Series) -> MapFrame:
    half_m = max(_LEAST_HALF_WIDTH_M, 2 * trigger["reach_m"])
    crs = local_crs(*trigger[["longitude", "latitude"]].to_numpy(float)[:, None])
    return MapFrame(crs, (-half_m, -0.7 * half_m, half_m, 0.7 * half_m), None)


def _draw(
    layers: list[gpd.GeoDataFrame], frame: MapFrame, point_size: float, heading: Heading
) -> Figure:
    features = []
    for status in (*FOCUS_CLASSES, "negative", "to_test", "positive", *reversed(TRIGGER_CLASSES)):
        size = 2 * point_size + 15 if status in TRIGGER_CLASSES else point_size
        for layer in layers:
            if len(shown := layer[layer["status"] == status]):
                features.append(Features(shown.geometry, shown["status"].to_numpy(), size))
    return draw_maps(heading, frame, _LEGEND, [Panel("", features)])
