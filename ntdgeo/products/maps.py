"""Print-quality maps: one or more panels of the same ground, with one legend and one scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from ntdgeo.products import legends
from ntdgeo.products.figures import MARGIN_IN, PAGE_WIDTH_IN, Heading, Page, text_height, wrapped
from ntdgeo.products.legends import Legend
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.map_labels import name_units
from ntdgeo.spatial.grid import Grid

_KEY_WIDTH_IN = 2.15
_TALLEST_IN = 8.0
_GAP_IN = 0.12
_PANEL_TITLE_IN = 0.42
_SCALE_AND_NORTH_IN = 1.25
_LEAST_SIDE_FOR_NAMES_IN = 5.0
_NAME_ROOM_IN2 = 0.2  # for each unit, on a smaller panel
_NARROW_ASPECT = 2.0  # a narrow country has room for names at its sides
_HALO_POINTS = 1.3
_MOST_IMAGE_SIDE = 2400
_HATCH = "/////"
_NO_ESTIMATE, _UNINHABITED, _OUTSIDE = -1, -2, -3  # after the legend's own classes


@dataclass(frozen=True, eq=False)
class Pixels:
    """A (row, column) array. Missing pixels show as "no estimate" unless a mask says otherwise."""

    grid: Grid
    values: np.ndarray
    is_outside: np.ndarray | None = None
    is_uninhabited: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Features:
    """Points or polygons, coloured by a value each."""

    geometry: gpd.GeoSeries
    values: Any
    point_size: float = 22


@dataclass(frozen=True, eq=False)
class Panel:
    """One map. Later layers are drawn on top."""

    title: str
    layers: Sequence[Pixels | Features]


def draw_maps(heading: Heading, frame: MapFrame, legend: Legend, panels: Sequence[Panel]) -> Figure:
    """Lay the panels out as large as a page allows, at their true aspect."""
    width_km, height_km = frame.size_km
    title_room = _PANEL_TITLE_IN if any(panel.title for panel in panels) else 0
    columns, rows, width = _best_layout(len(panels), height_km / width_km, title_room)
    height = width * height_km / width_km
    classes = [[classes_of(layer, legend) for layer in panel.layers] for panel in panels]
    entries = key_entries(legend, [each for panel in classes for each in panel])
    key_title = wrapped(legend.title, _KEY_WIDTH_IN, 10)
    key_height = text_height(key_title, 9) + sum(text_height(e[0], 8.5) + 0.08 for e in entries)
    maps_width = columns * (width + _GAP_IN)
    body_height = max(rows * (height + title_room + _GAP_IN), key_height + _SCALE_AND_NORTH_IN)
    page = Page(heading, max(2 * MARGIN_IN + maps_width + _KEY_WIDTH_IN, 6.5), body_height)
    top = page.body_bottom + body_height
    named, unnamed = _panels_to_name(frame, panels, width, height), None
    for index, panel in enumerate(panels):
        left = MARGIN_IN + index % columns * (width + _GAP_IN)
        bottom = top - (index // columns + 1) * (height + title_room + _GAP_IN) + _GAP_IN
        axes = page.add_axes(left, bottom, width, height)
        axes.set_title(wrapped(panel.title, width, 9), size=9, pad=4)
        _draw_panel(axes, frame, legend, panel, classes[index])
        if frame.boundaries is not None and index in named:
            unnamed = name_units(axes, frame, unnamed)
    key = page.add_axes(MARGIN_IN + maps_width + 0.08, page.body_bottom, _KEY_WIDTH_IN, body_height)
    key.set(
        xlim=(0, _KEY_WIDTH_IN), ylim=(body_height, 0), xticks=[], yticks=[]
    )  # inches, downwards
    key.set_axis_off()
    _draw_key(key, key_title, entries)
    _draw_scale_and_north(key, key_height + 0.3, width_km / width, frame.bearing_of_up_degrees)
    return page.figure


def _best_layout(panels: int, aspect: float, title_room: float) -> tuple[int, int, float]:
    """The columns, rows and panel width that show the ground largest."""
    layouts = []
    for columns in range(1, panels + 1):
        rows = -(-panels // columns)
        across = (PAGE_WIDTH_IN - 2 * MARGIN_IN - _KEY_WIDTH_IN) / columns - _GAP_IN
        tallest = _TALLEST_IN * max(1, panels / 6) ** 0.5
        down = (tallest / rows - title_room - _GAP_IN) / aspect
        is_ragged = panels % columns != 0
        layouts.append(
            (min(across, down) * (0.85 if is_ragged else 1), columns, rows, min(across, down))
        )
    return max(layouts)[1:]


def _panels_to_name(
    frame: MapFrame, panels: Sequence[Panel], width: float, height: float
) -> list[int]:
    """Points would hide names. On small panels, each takes the names that are still left."""
    has_points = [
        any(
            isinstance(layer, Features) and (layer.geometry.geom_type == "Point").any()
            for layer in panel.layers
        )
        for panel in panels
    ]
    clear = [index for index, has in enumerate(has_points) if not has] or [0]
    if max(width, height) >= _LEAST_SIDE_FOR_NAMES_IN and height < _NARROW_ASPECT * width:
        return clear[:1]
    is_narrow = max(width, height) >= _NARROW_ASPECT * min(width, height)
    return clear if is_narrow or width * height >= _NAME_ROOM_IN2 * len(frame.units) else []


def classes_of(layer: Pixels | Features, legend: Legend) -> np.ndarray:
    """The legend's classes, and below zero the kinds of empty place."""
    classes = legend.classify(layer.values).astype(np.int16)
    if isinstance(layer, Pixels):
        for mask, code in ((layer.is_uninhabited, _UNINHABITED), (layer.is_outside, _OUTSIDE)):
            if mask is not None:
                classes[mask & (classes == _NO_ESTIMATE)] = code
    return classes


def key_entries(legend: Legend, classes: list[np.ndarray]) -> list[tuple[str, str, str]]:
    """Label, colour and hatch. Only the kinds of empty place that occur are listed."""
    entries = [
        (label, colour, "") for label, colour in zip(legend.labels, legend.colours, strict=True)
    ]
    if any((each == _NO_ESTIMATE).any() for each in classes):
        entries.append((legends.NO_ESTIMATE_LABEL, legends.NO_ESTIMATE_COLOUR, _HATCH))
    if any((each == _UNINHABITED).any() for each in classes):
        entries.append(("Uninhabited", legends.UNINHABITED_COLOUR, ""))
    return [(wrapped(label, _KEY_WIDTH_IN - 0.4, 8.5), *rest) for label, *rest in entries]  # type: ignore[misc]


def _draw_panel(
    axes: Axes, frame: MapFrame, legend: Legend, panel: Panel, classes: list[np.ndarray]
) -> None:
    for layer, layer_classes in zip(panel.layers, classes, strict=True):
        if isinstance(layer, Pixels):
            _draw_pixels(axes, layer.grid, layer_classes, legend)
        else:
            _draw_features(
                axes, frame.project(layer.geometry), layer_classes, legend, layer.point_size
            )
    _draw_polygons(axes, frame.units, facecolors="none", linewidths=0.45, zorder=3)
    west, south, east, north = frame.bounds
    axes.set(xlim=(west, east), ylim=(south, north), xticks=[], yticks=[], aspect="auto")
    axes.spines[:].set(visible=True, color="#bbbbbb", linewidth=0.6)


def _draw_pixels(axes: Axes, grid: Grid, classes: np.ndarray, legend: Legend) -> None:
    """Pixels without an estimate are left clear, and the hatching below shows through."""
    a, b, c, d, e, f = grid.transform[:6]
    placement = Affine2D.from_values(a, d, b, e, c, f) + axes.transData
    if (classes == _NO_ESTIMATE).any():
        inset = 0.002 * max(grid.shape)  # or a hairline of it shows around the image
        size = grid.width - 2 * inset, grid.height - 2 * inset
        style = {"facecolor": legends.NO_ESTIMATE_COLOUR, "hatch": _HATCH, "linewidth": 0}
        axes.add_patch(Rectangle((inset, inset), *size, transform=placement, zorder=0, **style))  # type: ignore[arg-type]
    palette = to_rgba_array([*legend.colours, "white", legends.UNINHABITED_COLOUR, "none"])
    step = -(-max(grid.shape) // _MOST_IMAGE_SIDE)
    image = np.rint(255 * palette).astype(np.uint8)[classes[::step, ::step]]
    extent = (0, grid.width, grid.height, 0)
    axes.imshow(image, extent=extent, transform=placement, interpolation="nearest", zorder=1)


def _draw_features(
    axes: Axes, shapes: np.ndarray, classes: np.ndarray, legend: Legend, point_size: float
) -> None:
    colours = np.array([*legend.colours, legends.NO_ESTIMATE_COLOUR])[classes]
    is_point = (shapely.get_type_id(shapes) == shapely.GeometryType.POINT) & ~shapely.is_empty(
        shapes
    )
    is_area = shapely.area(shapes) > 0
    for chosen, hatch in ((is_area & (classes >= 0), None), (is_area & (classes < 0), _HATCH)):
        _draw_polygons(
            axes, shapes[chosen], facecolors=colours[chosen], hatch=hatch, linewidths=0.3, zorder=2
        )
    x, y = shapely.get_coordinates(shapes[is_point]).T
    edge = 0.5 if point_size > 8 else 0
    if edge:  # under all the points, so that no halo hides a neighbour
        halo_size = (point_size**0.5 + 2 * _HALO_POINTS) ** 2
        axes.scatter(x, y, halo_size, "white", linewidths=0, zorder=6.5)
    axes.scatter(x, y, point_size, colours[is_point], edgecolors="black", linewidths=edge, zorder=7)


def _draw_polygons(axes: Axes, polygons: np.ndarray, **style: Any) -> None:
    paths = []
    for polygon in shapely.orient_polygons(polygons):
        rings = shapely.get_rings(shapely.get_parts(polygon))
        paths.append(
            Path.make_compound_path(*(Path(shapely.get_coordinates(r), closed=True) for r in rings))
        )
    if paths:
        axes.add_collection(
            PathCollection(paths, edgecolors=legends.OUTLINE_COLOUR, **style), autolim=False
        )


def _draw_key(key: Axes, title: str, entries: list[tuple[str, str, str]]) -> None:
    key.text(0, 0, title, va="top", weight="bold")
    top = text_height(title, 9) + 0.08
    for label, colour, hatch in entries:
        swatch = Rectangle((0.01, top), 0.26, 0.16, facecolor=colour, hatch=hatch, linewidth=0.5)
        key.add_patch(swatch).set_edgecolor("#777777")
        key.text(0.35, top + 0.02, label, va="top", size=8.5)
        top += text_height(label, 8.5) + 0.08


def _draw_scale_and_north(key: Axes, top: float, km_per_inch: float, bearing_of_up: float) -> None:
    longest_km = 1.3 * km_per_inch
    power = 10 ** np.floor(np.log10(longest_km))
    length_km = max(step * power for step in (1, 2, 5) if step * power <= longest_km)
    half = length_km / km_per_inch / 2
    for index, colour in enumerate(("black", "white")):
        corner = (0.01 + index * half, top + 0.42)
        key.add_patch(
            Rectangle(corner, half, 0.06, facecolor=colour, edgecolor="black", linewidth=0.6)
        )
    key.text(half, top + 0.38, f"{length_km:,.6g} km", ha="center", va="bottom", size=8)
    north = np.array([-np.sin(np.radians(bearing_of_up)), -np.cos(np.radians(bearing_of_up))])
    centre = np.array([1.7, top + 0.38])
    arrow = {"arrowstyle": "-|>", "color": "black", "linewidth": 1.2, "shrinkA": 0, "shrinkB": 0}
    key.annotate("", tuple(centre + 0.18 * north), tuple(centre - 0.18 * north), arrowprops=arrow)
    x, y = centre + 0.28 * north
    key.text(x, y, "N", ha="center", va="center", weight="bold")
