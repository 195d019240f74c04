"""One replicate as GIS layers."""

import geopandas as gpd
import numpy as np
import shapely

from ntdgeo.commands.microfoci.findings.simulations import Findings
from ntdgeo.engine.microfoci.merging import OUTLINE_MARGIN_M
from ntdgeo.products import legends
from ntdgeo.products.field_meanings import field_meanings
from ntdgeo.products.folder import Look, Products

_TRIGGER_CLASSES = {
    "suspected": ("Follow-up reached the threshold", "#d55e00"),
    "not_met": ("Follow-up below the threshold", "#f0e442"),
}
_RESULT_CLASSES = {"positive": ("Positive", "#cc79a7"), "negative": ("Negative", legends.FAIR)}
_FOCUS_CLASSES = {"found": ("Found", legends.GOOD), "missed": ("Missed", legends.BAD)}
_SUSPECTED_CLASSES = {
    "true": ("Touches a true focus", "#009e73"),
    "false": ("False alarm", legends.DOUBTFUL),
}
# For each layer, from the top of the map down: its title and its classes.
_LAYERS = {
    "triggers": ("Triggers", _TRIGGER_CLASSES),
    "tested": ("People tested", _RESULT_CLASSES),
    "suspected_foci": ("Suspected foci", _SUSPECTED_CLASSES),
    "foci": ("True foci", _FOCUS_CLASSES),
}


def example_layers(found: Findings) -> dict[str, gpd.GeoDataFrame]:
    """The layers of example.gpkg. Every person in them is simulated."""
    example, landscape = found.example, found.landscape

    def layer(geometry: np.ndarray, **fields: object) -> gpd.GeoDataFrame:
        return gpd.GeoDataFrame(fields, geometry=geometry, crs=found.area.crs)

    def homes(people: np.ndarray) -> np.ndarray:
        return shapely.points(1000 * landscape.positions_km[landscape.household_of[people]])

    groups = [
        np.flatnonzero(example.suspected_focus == focus)
        for focus in range(example.suspected_focus.max(initial=-1) + 1)
    ]
    followed = [np.concatenate([example.positives[n] for n in group]) for group in groups]
    positives = [np.union1d(example.triggers[g], f) for g, f in zip(groups, followed, strict=True)]
    hulls = np.array([shapely.multipoints(homes(each)).convex_hull for each in positives], object)
    is_true = [example.foci.bits[landscape.household_of[each]].any() for each in followed]
    centres = shapely.points(1000 * example.foci.centres_km)
    numbers = np.arange(found.headline.foci)
    return {
        "triggers": layer(
            homes(example.triggers),
            person=example.triggers + 1,
            positives=np.array([each.size for each in example.positives], int),
            status=np.where(example.suspected_focus >= 0, "suspected", "not_met"),
            suspected=example.suspected_focus + 1,
        ),
        "tested": layer(
            homes(example.tested),
            person=example.tested + 1,
            age=landscape.age[example.tested].astype(int),
            stage=np.where(np.isin(example.tested, example.primary), "primary", "followup"),
            status=np.where(example.is_positive[example.tested], "positive", "negative"),
        ),
        "suspected_foci": layer(
            shapely.buffer(hulls, OUTLINE_MARGIN_M),
            suspected=np.arange(len(groups)) + 1,
            triggers=np.array([each.size for each in groups], int),
            positives=np.array([each.size for each in positives], int),
            status=np.where(is_true, "true", "false"),
        ),
        "foci": layer(
            shapely.buffer(centres, 1000 * found.headline.radius_km, quad_segs=32),
            focus=numbers + 1,
            people=[landscape.sizes @ (example.foci.bits >> number & 1) for number in numbers],
            status=np.where(example.is_found, "found", "missed"),
        ),
    }


def write(products: Products, layers: dict[str, gpd.GeoDataFrame]) -> None:
    """Write example.gpkg."""
    for name, (title, classes) in _LAYERS.items():
        look = Look(title, legends.categorical(title, classes), "status", "One simulated survey")
        fields = field_meanings("microfoci")[f"example_{name}"]
        products.add_to_geopackage("example", name, layers[name], look, fields)
