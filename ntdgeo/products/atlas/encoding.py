"""An atlas as the JSON that atlas.js draws. Text is formatted here, so the script has no words."""

import base64
import io
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from PIL import Image

from ntdgeo.products import legends
from ntdgeo.products.atlas import Atlas, Layer, Points, Timelines, View
from ntdgeo.products.legends import Legend
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.maps import Pixels, classes_of, key_entries
from ntdgeo.products.report import ReportTable, cells_of

_SIDE = 10_000  # the longer side of the map, in whole steps
_MOST_IMAGE_SIDE = 900
_DIGITS = 5


def encoded(atlas: Atlas) -> dict[str, Any]:
    """Units are in the order of the boundaries."""
    frame, sheet = atlas.frame, _Sheet(atlas.frame)
    names = [] if frame.boundaries is None else frame.boundaries.unit_names
    return {
        "caveat": atlas.caveat,
        "size": sheet.size,
        "stepKm": frame.size_km[0] / sheet.size[0],
        "units": [sheet.unit(name, shape) for name, shape in zip(names, frame.units, strict=True)],
        "layers": [sheet.layer(layer) for layer in atlas.layers],
        "scenarios": list(atlas.scenarios.items()),
        "facts": {name: _table(table) for name, table in atlas.facts.items()},
        "lists": [_table(table, units) for table, units in atlas.lists],
        "timelines": atlas.timelines and _timelines(atlas.timelines),
    }


class _Sheet:
    """The frame at its true aspect, with y downwards."""

    def __init__(self, frame: MapFrame) -> None:
        (west, south, east, north), self.frame = frame.bounds, frame
        self.size = [max(round(_SIDE * km / max(frame.size_km)), 1) for km in frame.size_km]
        across, down = self.size[0] / (east - west), -self.size[1] / (north - south)
        self.placement = np.array([[across, 0, -west * across], [0, down, -north * down]])

    def _steps(self, shape: Any) -> np.ndarray:
        placed = shapely.get_coordinates(shape) @ self.placement[:, :2] + self.placement[:, 2]
        return np.rint(placed).astype(int)

    def unit(self, name: str, shape: shapely.Geometry) -> dict[str, Any]:
        rings = map(self._steps, shapely.get_rings(shapely.get_parts(shape)))
        path = "".join(
            f"M{ring[0, 0]} {ring[0, 1]}l{' '.join(map(str, np.diff(ring[:-1], axis=0).ravel()))}z"
            for ring in rings
        )
        return {
            "name": name,
            "path": path,
            "at": self._steps(shape.representative_point()).ravel().tolist(),
        }

    def layer(self, layer: Layer) -> dict[str, Any]:
        legend, used = layer.legend, list[np.ndarray]()
        assert legend is not None
        views = [self._view(view, legend, used) for view in layer.views]
        key = [(" ".join(label.split()), colour) for label, colour, _ in key_entries(legend, used)]
        colours = [*legend.colours, legends.NO_ESTIMATE_COLOUR]
        return {
            "title": layer.title,
            "keyTitle": legend.title,
            "key": key,
            "colours": colours,
            "views": views,
        }

    def _view(self, view: View, legend: Legend, used: list[np.ndarray]) -> dict[str, Any]:
        found: dict[str, Any] = {"scenario": view.scenario, "year": view.year}
        if view.pixels is not None:
            used.append(classes_of(view.pixels, legend))
            found |= self._image(view.pixels, used[-1], legend)
        if view.units is not None:
            used.append(legend.classify(view.units))
            found["units"] = used[-1].tolist()
        if view.points is not None:
            found["points"] = self._points(view.points, legend)
        return found

    def _points(self, points: Points, legend: Legend) -> list[list[Any]]:
        steps = self._steps(self.frame.project(points.geometry)).tolist()
        each = zip(steps, legend.classify(points.values).tolist(), points.labels, strict=True)
        return [[*at, kind, label] for at, kind, label in each]

    def _image(self, pixels: Pixels, classes: np.ndarray, legend: Legend) -> dict[str, Any]:
        """Classes below zero count back from the end: outside, uninhabited and no estimate."""
        step = -(-max(pixels.grid.shape) // _MOST_IMAGE_SIDE)
        palette = [
            *legend.colours,
            "#ffffff",
            legends.UNINHABITED_COLOUR,
            legends.NO_ESTIMATE_COLOUR,
        ]
        image = Image.fromarray((classes[::step, ::step] % len(palette)).astype(np.uint8))
        image.putpalette(b"".join(bytes.fromhex(colour[1:]) for colour in palette))
        png = io.BytesIO()
        image.save(png, "png", transparency=len(legend.colours))
        matrix = self.placement @ np.reshape(pixels.grid.transform, (3, 3)) * (step, step, 1)
        return {
            "image": base64.b64encode(png.getvalue()).decode(),
            "pixels": image.size,
            "matrix": matrix.T.ravel().tolist(),
        }


def _table(table: ReportTable, units: Sequence[int] | None = None) -> dict[str, Any]:
    rows: Any = [[text for text, _ in row] for row in cells_of(table, len(table.frame))]
    if units is not None:
        by_unit = defaultdict(list)
        for unit, row in zip(units, rows, strict=True):
            by_unit[int(unit)].append(row)
        rows = by_unit
    return {"title": table.title, "headings": list(table.frame.columns), "rows": rows}


def _timelines(timelines: Timelines) -> dict[str, Any]:
    by_unit: dict[int, dict[str, list[Any]]] = defaultdict(lambda: {"lines": [], "points": []})
    lines = timelines.lines.dropna(subset=["year", "mean"])
    numbers = lines[["year", "mean", "low", "high"]].to_numpy(float).round(_DIGITS)
    for (unit, series, scenario), rows in lines.groupby(
        ["unit", "series", "scenario"]
    ).indices.items():
        by_unit[int(unit)]["lines"].append([series, scenario, numbers[rows].tolist()])
    points = timelines.points if timelines.points is not None else pd.DataFrame()
    for row in points.itertuples():
        by_unit[int(row.unit)]["points"].append(
            [row.series, int(row.year), round(row.value, _DIGITS)]
        )
    return {
        "title": timelines.title,
        "series": dict(timelines.series),
        "threshold": timelines.threshold,
        "isPrevalence": timelines.is_prevalence,
        "units": by_unit,
    }
