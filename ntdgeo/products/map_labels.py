"""Unit names on a map, placed so that none touches another."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.font_manager import FontProperties

from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.quick_text import HaloedText

_POINTS = 6.5
_SMALL_MARKER, _MARKER_RADIUS_IN = 8, 0.025
_MOST_NAMES = 80
_LONGEST_NAME = 24
# Places to try, in label widths and heights from the unit's middle.
_SHIFTS = tuple(
    sorted(
        product((0, 0.3, -0.3, 0.6, -0.6), np.arange(-3, 3.1, 0.6).round(1).tolist()),
        key=lambda shift: np.hypot(3 * shift[0], shift[1]),
    )
)
_LEADER_SHIFTS = tuple(
    (x * s, y) for x in (0.8, 1.2, 1.7) for y in (0, 1, -1, 2, -2) for s in (1, -1)
)


def name_units(axes: Axes, frame: MapFrame, only: list[int] | None = None) -> list[int]:
    """Name as many units as there is room for, the largest first, clear of the map's points.

    Returns the units that found no room, which another panel can take as `only`.
    """
    corner, dpi = axes.bbox.min, axes.figure.dpi
    placed, unnamed = _placed(
        frame,
        tuple(np.round(axes.bbox.size, 3)),
        dpi,
        FontProperties(size=_POINTS),
        (_markers(axes) - corner).round(3).tobytes(),
        None if only is None else tuple(only),
    )
    to_ground = axes.transData.inverted().transform
    for name, place in placed:
        x, y = to_ground(corner + place.centre)
        axes.add_artist(HaloedText(x, y, name, _POINTS, zorder=6.1))
    leaders = [to_ground(corner + place.leader) for _, place in placed if place.has_leader]
    if leaders:
        axes.add_collection(LineCollection(leaders, colors="k", linewidths=0.5, zorder=6), False)
    return list(unnamed)


@lru_cache(maxsize=16)  # a run's maps have few sizes of panel
def _placed(
    frame: MapFrame,
    panel_size: tuple[float, float],
    dpi: float,
    font: FontProperties,
    marker_bytes: bytes,
    only: tuple[int, ...] | None,
) -> tuple[list[tuple[str, "_Place"]], list[int]]:
    """The names and their places, in pixels from the panel's corner, and the units left out."""
    assert frame.boundaries is not None
    names, renderer = frame.boundaries.unit_names, RendererAgg(1, 1, dpi)
    room, (low, high) = shapely.box(0, 0, *panel_size), np.reshape(frame.bounds, (2, 2))
    on_screen = shapely.transform(frame.units, lambda at: (at - low) / (high - low) * panel_size)
    on_screen = shapely.intersection(shapely.make_valid(on_screen), room)
    markers = shapely.STRtree(shapely.points(np.frombuffer(marker_bytes).reshape(-1, 2)))
    largest = np.argsort(-shapely.area(on_screen), kind="stable")[:_MOST_NAMES].tolist()
    placed, unnamed, taken = [], [], shapely.Polygon()
    for unit in largest if only is None else only:
        if on_screen[unit].area == 0:
            continue
        name = " ".join(names[unit].split())
        name = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
        width = renderer.get_text_width_height_descent(name, font, False)[0] * 1.05 + 4
        body = max(shapely.get_parts(on_screen[unit]), key=lambda part: part.area)
        size = np.array([width, 1.35 * _POINTS * dpi / 72])
        for place in _places(body, size, allows_leaders=len(names) <= _MOST_NAMES):
            is_clear = room.contains(place.box) and not taken.intersects(place.footprint)
            if is_clear and markers.query(place.box, "dwithin", _MARKER_RADIUS_IN * dpi).size == 0:
                placed.append((name, place))
                taken = taken.union(place.footprint)
                break
        else:
            unnamed.append(unit)
    return placed, unnamed


class _Place(NamedTuple):
    middle: np.ndarray  # of the unit
    centre: np.ndarray  # of its name
    has_leader: bool
    box: shapely.Polygon

    @property
    def footprint(self) -> shapely.Geometry:
        leader = shapely.LineString([self.middle, self.centre])
        return self.box.union(leader) if self.has_leader else self.box

    @property
    def leader(self) -> np.ndarray:
        """The ends of a line from the unit's middle to the edge of its name."""
        half_size, away = self.box.bounds[2:] - self.centre, self.middle - self.centre
        return np.array([self.middle, self.centre + away / np.abs(away / half_size).max()])


def _places(body: shapely.Polygon, size: np.ndarray, allows_leaders: bool) -> Iterator[_Place]:
    """Where a name of this size might go, the best first."""
    middle = shapely.get_coordinates(shapely.maximum_inscribed_circle(body, 1))[0]
    on_unit = _SHIFTS if body.area > size.prod() else ()  # a name must not hide a small unit
    for has_leader, shifts in ((False, on_unit), (True, _LEADER_SHIFTS if allows_leaders else ())):
        for centre in (middle + size * shift for shift in shifts):
            if has_leader or shapely.contains_xy(body, *centre):
                box = shapely.box(*(centre - size / 2), *(centre + size / 2))
                yield _Place(middle, centre, has_leader, box)


def _markers(axes: Axes) -> np.ndarray:
    """The points drawn so far that are large enough to hide a name, in the page's pixels."""
    scatters = [each for each in axes.collections if isinstance(each, PathCollection)]
    large = [each.get_offsets() for each in scatters if (each.get_sizes() > _SMALL_MARKER).any()]
    return np.asarray(axes.transData.transform(np.vstack([np.zeros((0, 2)), *large])))
