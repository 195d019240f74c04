"""The maps of `followup`: the whole area, and the busiest follow-ups from close by."""

from functools import partial

import geopandas as gpd
import numpy as np
from matplotlib.figure import Figure

from ntdgeo.commands.followup.findings import Lists
from ntdgeo.commands.followup.outputs import FOCUS_CLASSES, PEOPLE_CLASSES, TRIGGER_CLASSES
from ntdgeo.engine.microfoci.merging import MERGE_KM, OUTLINE_MARGIN_M
from ntdgeo.products import legends
from ntdgeo.products.figures import Heading
from ntdgeo.products.folder import Products
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.maps import Features, Panel, draw_maps
from ntdgeo.products.prose import Prose
from ntdgeo.spatial.geodesy import earth_centred_km, local_crs

_CLOSE_UPS = 3
_LEGEND = legends.categorical("Follow-up", TRIGGER_CLASSES | PEOPLE_CLASSES | FOCUS_CLASSES)


def write(products: Products, prose: Prose, lists: Lists) -> None:
    """Draw the maps, if there is a trigger."""
    if lists.triggers.empty:
        return
    layers = [each for each in (lists.suspected_foci, lists.followup, lists.triggers) if len(each)]
    draw = partial(_draw, layers, MapFrame.of_layers(*layers), 12)
    products.add_figure("followup", prose("whole_map"), draw)
    waiting = lists.triggers.sort_values(["positives", "untested"], ascending=False, kind="stable")
    for number in range(1, _CLOSE_UPS + 1):
        if waiting.empty:
            break
        at_km = earth_centred_km(waiting["longitude"].to_numpy(), waiting["latitude"].to_numpy())
        is_near = np.linalg.norm(at_km - at_km[0], axis=1) <= MERGE_KM
        draw = partial(_draw, layers, _frame_around(waiting[is_near]), 36)
        products.add_figure(f"close_up_{number}", prose("close_up", waiting["id"].iloc[0]), draw)
        waiting = waiting[~is_near]


def _frame_around(triggers: gpd.GeoDataFrame) -> MapFrame:
    """A frame that holds these triggers' follow-up, and any suspected focus around it."""
    crs = local_crs(triggers["longitude"].to_numpy(), triggers["latitude"].to_numpy())
    reach_m = triggers["reach_m"].fillna(0).to_numpy() + 1.2 * OUTLINE_MARGIN_M
    return MapFrame(crs, tuple(triggers.to_crs(crs).buffer(reach_m).total_bounds), None)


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
