"""Unit names on a map, placed so that none touches another."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties
from matplotlib.patheffects import withStroke

_POINTS = 6.5
_MOST_NAMES = 80
_LONGEST_NAME = 24
# Places to try, in label widths and heights from the unit's middle.
_SHIFTS = ((0, 0), (0, 0.6), (0, -0.6), (0.3, 0), (-0.3, 0), (0, 1.2), (0, -1.2))
_LEADER_SHIFTS = tuple(
    (x * s, y) for x in (0.8, 1.2, 1.7) for y in (0, 1, -1, 2, -2) for s in (1, -1)
)


def name_units(axes: Axes, polygons: np.ndarray, names: list[str]) -> None:
    """Name as many units as there is room for, the largest first."""
    dpi = axes.figure.dpi
    renderer, font = RendererAgg(1, 1, dpi), FontProperties(size=_POINTS)
    on_screen = shapely.make_valid(shapely.transform(polygons, axes.transData.transform))
    room = shapely.box(*axes.bbox.extents)
    on_screen = shapely.intersection(on_screen, room)
    taken = shapely.Polygon()
    for unit in np.argsort(-shapely.area(on_screen), kind="stable")[:_MOST_NAMES]:
        if on_screen[unit].area == 0:
            continue
        name = " ".join(names[unit].split())
        name = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
        width = renderer.get_text_width_height_descent(name, font, False)[0] * 1.05 + 4
        size = np.array([width, 1.35 * _POINTS * dpi / 72])
        body = max(shapely.get_parts(on_screen[unit]), key=lambda part: part.area)
        middle = shapely.get_coordinates(shapely.maximum_inscribed_circle(body, 1))[0]
        on_unit = _SHIFTS if body.area > size.prod() else ()  # a name must not hide a small unit
        for shift in on_unit + (_LEADER_SHIFTS if len(names) <= _MOST_NAMES else ()):
            centre = middle + size * shift
            box = shapely.box(*(centre - size / 2), *(centre + size / 2))
            needs_leader = shift in _LEADER_SHIFTS
            used = box.union(shapely.LineString([middle, centre])) if needs_leader else box
            is_clear = room.contains(box) and not taken.intersects(used)
            if is_clear and (needs_leader or shapely.contains_xy(body, *centre)):
                _write(axes, name, middle, centre, needs_leader)
                taken = taken.union(used)
                break


def _write(axes: Axes, name: str, middle: np.ndarray, centre: np.ndarray, has_leader: bool) -> None:
    anchor, place = axes.transData.inverted().transform([middle, centre])
    leader = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 0}
    axes.annotate(
        name,
        tuple(anchor),
        tuple(place),
        size=_POINTS,
        ha="center",
        va="center",
        path_effects=[withStroke(linewidth=1.8, foreground="white")],
        arrowprops=leader if has_leader else None,
        zorder=6,
    )
