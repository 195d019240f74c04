"""Maps that share a page with text."""

import cmath
from collections.abc import Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ntdgeo.products.briefs.sheet import ALARM, GREY, Sheet
from ntdgeo.products.legends import NO_ESTIMATE_COLOUR, OUTLINE_COLOUR
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.projection.styles import RISK_LEGEND
from ntdgeo.runtime.wording import say, span
from ntdgeo.spatial.geodesy import LONLAT
from ntdgeo.spatial.grid import Grid

_MARGIN_SHARE = 0.12
_MOST_DRAWN_PIXELS = 3000  # more are embedded as an image
_MARK_IN = 0.16
_SHIFTS = [0, *(cmath.rect(ring, np.pi * n / 4) for ring in (1.3, 2.5) for n in range(8))]


class Inset:
    """The ground around a `shape` of the `whole` frame, true to scale in a box of the sheet."""

    def __init__(
        self, sheet: Sheet, box: tuple[float, float, float, float], whole: MapFrame, shape: Any
    ) -> None:
        width, height = self._size_in = box[2:]
        west, south, east, north = shapely.total_bounds(shape)
        across_km, up_km = MapFrame(whole.crs, (west, south, east, north), None).size_km
        self._km_per_inch = (1 + _MARGIN_SHARE) * max(across_km / width, up_km / height)
        x, y = (west + east) / 2, (south + north) / 2
        half_x = (east - west) / across_km * self._km_per_inch * width / 2
        half_y = (north - south) / up_km * self._km_per_inch * height / 2
        self.frame = MapFrame(whole.crs, (x - half_x, y - half_y, x + half_x, y + half_y), None)
        self.axes = sheet.axes(*box)
        self.axes.set(xlim=self.frame.bounds[::2], ylim=self.frame.bounds[1::2])
        self.axes.set_axis_off()
        self._draw_scale()

    def polygons(self, shapes: np.ndarray, fill: Any, line_points: float, zorder: int = 0) -> None:
        """In the frame's coordinates."""
        style = {"facecolors": fill, "linewidths": line_points, "edgecolors": OUTLINE_COLOUR}
        drawn = PathCollection([_path([each]) for each in shapes], zorder=zorder, **style)
        self.axes.add_collection(drawn, autolim=False)

    def risks(self, grid: Grid, pixels: np.ndarray, risks: np.ndarray, within: np.ndarray) -> None:
        """Flat pixels by their chance of failing, cut to some polygons."""
        row, column = np.divmod(pixels[:, None], grid.width)
        corners = grid.coordinates(column + np.array([0, 1, 1, 0]), row + np.array([0, 0, 1, 1]))
        colours = np.array([*RISK_LEGEND.colours, NO_ESTIMATE_COLOUR])[RISK_LEGEND.classify(risks)]
        drawn = PolyCollection(
            list(np.stack(corners, axis=-1)), facecolors=colours, edgecolors="face", linewidths=0.2
        )
        drawn.set_rasterized(pixels.size > _MOST_DRAWN_PIXELS)
        self.axes.add_collection(drawn, autolim=False)
        drawn.set_clip_path(PathPatch(_path(within), transform=self.axes.transData))

    def sites(self, sites: pd.DataFrame, numbers: pd.Series) -> None:
        """A dot for each located site. Those among `numbers` get theirs, moved aside if need be."""
        sites = sites.dropna(subset="longitude")
        points = gpd.GeoSeries.from_xy(sites["longitude"], sites["latitude"], crs=LONLAT)
        at = shapely.get_coordinates(self.frame.project(points))
        colours = np.where(sites["has_failed"], ALARM, "black")
        self.axes.scatter(
            at[:, 0], at[:, 1], 12, colours, edgecolors="white", linewidths=0.5, zorder=4
        )
        west, south, east, north = self.frame.bounds
        per_mark = _MARK_IN * np.array([east - west, north - south]) / self._size_in
        taken: list[complex] = []
        for point, number, colour in zip(at, numbers.reindex(sites.index), colours, strict=True):
            if pd.isna(number):
                continue
            places = [complex(*point / per_mark) + shift for shift in _SHIFTS]
            clear = (each for each in places if all(abs(each - other) >= 1 for other in taken))
            taken.append(next(clear, places[0]))
            x, y = per_mark * (taken[-1].real, taken[-1].imag)
            if taken[-1] != places[0]:
                self.axes.plot([point[0], x], [point[1], y], color="black", linewidth=0.6, zorder=3)
            disc = {"boxstyle": "circle,pad=0.2", "fc": "white", "ec": colour, "lw": 1}
            style = {"size": 6.5, "weight": "bold", "color": colour, "bbox": disc, "zorder": 5}
            self.axes.text(x, y, f"{number:.0f}", style, ha="center", va="center", clip_on=True)

    def _draw_scale(self) -> None:
        longest_km = 0.9 * self._km_per_inch
        power = 10 ** np.floor(np.log10(longest_km))
        km = max(step * power for step in (1, 2, 5) if step * power <= longest_km)
        end, place = 0.02 + km / self._km_per_inch / self._size_in[0], self.axes.transAxes
        self.axes.plot([0.02, end], [0.015] * 2, color="black", transform=place, zorder=6)
        self.axes.text(0.02, 0.03, say("{km:,g} km", km=km), size=7, transform=place, zorder=6)
        turn = self.frame.bearing_of_up_degrees
        style = {"size": 8, "color": GREY, "rotation": turn, "transform": place, "zorder": 6}
        self.axes.text(0.98, 0.98, "↑N", style, ha="right", va="top")


def risk_key() -> Iterator[tuple[str, str, str]]:
    """The classes of `Inset.risks`, for `Sheet.key`."""
    ends = 0, *RISK_LEGEND.breaks, 1
    for index, colour in enumerate(RISK_LEGEND.colours):
        yield "■", colour, span(ends[index], ends[index + 1], "plain_percent")
    yield "■", NO_ESTIMATE_COLOUR, say("No estimate")


def _path(polygons: Any) -> Path:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygons)))
    return Path.make_compound_path(
        *(Path(shapely.get_coordinates(ring), closed=True) for ring in rings)
    )
