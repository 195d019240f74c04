"""Whether a population grid holds people per cell or per km².

The two readings differ by a cell's area. A name only suggests one, and the values must bear it out.
"""

import re
from itertools import islice
from typing import NamedTuple

import numpy as np

from ntdgeo.errors import InputError
from ntdgeo.io.rasters.raster_layers import Layer
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.grid import Window

_PER_KM2 = re.compile(r"per.?(sq.*)?k(m|ilom)|/ ?(sq.?)?km|km\^?-2", re.IGNORECASE)
_WORLDPOP_DENSITY = re.compile(r"(?<![a-z])pd(?![a-z])", re.IGNORECASE)
_DENSITY_WORD = re.compile(r"dens(it|id)", re.IGNORECASE)
_COUNT_NAME = re.compile(r"(?<![a-z])(ppp|counts?)(?![a-z])|per.?(cell|pixel)", re.IGNORECASE)
_PER_HECTARE_NAME = re.compile(r"(?<![a-z])pph(?![a-z])", re.IGNORECASE)
_SAMPLE_CELLS, _SAMPLE_WINDOWS, _MOST_WINDOWS = 1 << 19, 16, 256
_FEWEST_CELLS = 30  # fewer say nothing against the usual reading
# People per km². Mongolia has 2, Chad 15, Bangladesh 1,300, and the densest slums over 100,000.
_EMPTY, _SPARSE, _CROWDED, _CITY, _SLUM = 2, 15, 2500, 5000, 100_000
_TOWN = 300  # the fullest cell of a sparse country still has a town
_CITY_KM2 = 1000
_FLAGS = "--population-type count or --population-type density"


class Settlement(NamedTuple):
    """The stored values of a sample of cells."""

    cell_km2: float
    cells: int  # with or without a value
    inhabited: int
    total: float
    highest: float

    @property
    def average(self) -> float:
        """Of the inhabited cells."""
        return self.total / max(self.inhabited, 1)

    @property
    def per_km2_as_counts(self) -> float:
        """Over the whole sample, empty cells included."""
        return self.total / (self.cells * self.cell_km2)


def sample_settlement(layer: Layer) -> Settlement:
    """Read enough of a grid to judge it."""
    raster, grid = layer.raster, layer.raster.grid
    cells, parts = 0, list[np.ndarray]()
    for window in islice(raster.scattered_windows(_SAMPLE_CELLS), _MOST_WINDOWS):
        values = raster.read(window, [layer.band])
        cells += values.size
        if (values > 0).any():
            parts.append(values[values > 0])
        if len(parts) == _SAMPLE_WINDOWS:
            break
    found = np.concatenate([np.zeros(0), *parts])
    middle_km2 = grid.cut(Window(grid.height // 2, grid.width // 2, 1, 1)).areas_km2().item()
    return Settlement(middle_km2 or 1.0, cells, found.size, found.sum(), found.max(initial=0))


def settle_kind(name: str, labels: str, units: str, found: Settlement, log: RunLog) -> str:
    """`count` or `density`. If the labels and the values do not settle it, the error asks."""
    if _PER_HECTARE_NAME.search(labels):
        raise InputError(
            f"{name} is named as people per hectare. Use WorldPop's people per pixel "
            "(ppp) file, or say what this one holds with --population-type."
        )
    if _PER_KM2.search(units):
        kind, reading = "density", "people per km², as the file says"
    elif _COUNT_NAME.search(units):
        kind, reading = "count", "people per cell, as the file says"
    elif any(p.search(f"{labels} {units}") for p in (_PER_KM2, _WORLDPOP_DENSITY, _DENSITY_WORD)):
        _check_density(name, labels, found, log)
        kind, reading = "density", "people per km², which its name says and its values allow"
    else:
        _check_counts(name, labels, found, log)
        kind, reading = "count", "people per cell"
    log.note(f"{name}: read as {reading} (--population-type).")
    return kind


def _check_density(name: str, labels: str, found: Settlement, log: RunLog) -> None:
    """Meta's grids, for one, are counts that are named as densities."""
    km2, average = found.cell_km2, found.average
    if km2 < 0.5:
        are_counts_absurd = found.per_km2_as_counts > _CROWDED or average / km2 > _SLUM
        is_settled = are_counts_absurd and average > 2 * _SPARSE
    elif km2 > 2:
        is_settled = average / km2 < _SPARSE and average < _CROWDED
    else:  # no values can tell, and the readings are close
        is_settled = True
        if abs(km2 - 1) > 0.05 and not (
            _WORLDPOP_DENSITY.search(labels) or _PER_KM2.search(labels)
        ):
            log.warn(f"{name} is read as people per km² on its name alone. {_either(found)}")
    if found.inhabited and not is_settled:
        raise InputError(f"{name} is named as a density, but may hold counts. {_either(found)}")


def _check_counts(name: str, labels: str, found: Settlement, log: RunLog) -> None:
    km2, per_km2 = found.cell_km2, found.average / found.cell_km2
    if found.inhabited < _FEWEST_CELLS or 0.5 <= km2 <= 2:
        return
    if km2 < 0.5:
        is_odd = found.per_km2_as_counts > _CITY and found.cells * km2 > _CITY_KM2
        is_absurd = is_odd or per_km2 > _SLUM
    else:
        could_be_density = found.average < _CROWDED and found.highest < _SLUM
        has_towns = found.highest > 5 * found.average  # as any real landscape has
        is_deserted = per_km2 < (_SPARSE if found.highest / km2 < _TOWN else _EMPTY)
        is_absurd = could_be_density and has_towns and is_deserted
        is_odd = could_be_density and per_km2 < (_SPARSE if has_towns else _EMPTY)
    is_named = _COUNT_NAME.search(labels)
    if is_absurd and not (is_named and _EMPTY <= per_km2 <= _SLUM):
        raise InputError(f"{name} may hold a density, and not counts. {_either(found)}")
    if is_odd and not is_named:
        log.warn(f"{name} is read as people per cell, but may hold a density. {_either(found)}")


def _either(found: Settlement) -> str:
    km2, average = found.cell_km2, found.average
    as_counts, as_density = (
        f"{v:,.0f}" if v >= 10 else f"{v:.2g}" for v in (average / km2, average)
    )
    return (
        f"Its cells are of {km2:.3g} km², so inhabited land has {as_counts} people per km² if they "
        f"hold counts, or {as_density} if a density. Say which with {_FLAGS}."
    )
