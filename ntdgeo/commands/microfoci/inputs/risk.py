"""`--risk`: a map of where foci are more likely, read at each household."""

from dataclasses import replace

import numpy as np
from pyproj import CRS

from ntdgeo.commands.microfoci.inputs.landscapes import HouseholdLayouts
from ntdgeo.commands.microfoci.options import MicrofociOptions
from ntdgeo.errors import InputError
from ntdgeo.io.rasters.raster_base import AnyRaster
from ntdgeo.io.rasters.raster_files import Opening, open_raster
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.grid import Window

_MOST_UNKNOWN_SHARE = 0.5
_CELLS_PER_WINDOW = 1 << 22


def with_risk(area: HouseholdLayouts, options: MicrofociOptions, log: RunLog) -> HouseholdLayouts:
    """The area, with each household's risk if a map of it is given."""
    if options.risk is None:
        return area
    raster = open_raster(options.risk, Opening("--risk", options.risk_crs), log)
    name, (homes,) = raster.name, area.layouts
    if len(raster.bands) != 1:
        raise InputError(
            f"--risk: {name} has {len(raster.bands)} bands. Save the one that shows risk by itself."
        )
    risk = _values_at(raster, 1000 * homes.positions_km, area.crs)
    is_known = ~np.isnan(risk)
    known, unknown_share = risk[is_known], np.average(~is_known, weights=homes.sizes)
    if unknown_share > _MOST_UNKNOWN_SHARE:
        raise InputError(
            f"--risk: {name} has no value for {unknown_share:.0%} of the people in {area.name}. "
            "Check that it shows the same place, and its CRS (--risk-crs)."
        )
    if (wrong := known[(known < 0) | np.isinf(known)]).size:
        raise InputError(
            f"--risk: {name} has the value {wrong[0]:g} where people live. A risk is finite, and 0 "
            "or more. If that value stands for no data, declare it so in the file."
        )
    if not known.any():
        raise InputError(
            f"--risk: {name} is 0 wherever people live in {area.name}, so no focus can be placed. "
            "Leave out --risk to place foci at random."
        )
    if unknown_share:
        risk[~is_known] = np.average(known, weights=homes.sizes[is_known])
        log.warn(
            "{file} has no value for {share:small_percent} of the people. They are given the "
            "average risk of the others.",
            file=name,
            share=unknown_share,
        )
    log.note("{file}: higher values are taken as a higher risk of a focus (--risk).", file=name)
    return replace(area, layouts=[replace(homes, risk=risk)], risk_name=name)


def _values_at(raster: AnyRaster, points: np.ndarray, crs: CRS) -> np.ndarray:
    """NaN off the grid."""
    grid, values = raster.grid, np.full(len(points), np.nan)
    column, row = np.floor(grid.pixel_position(points[:, 0], points[:, 1], crs))

    def is_in(window: Window) -> np.ndarray:
        down, across = row - window.row, column - window.column
        return (down >= 0) & (down < window.height) & (across >= 0) & (across < window.width)

    if not (is_on := is_in(grid.whole)).any():
        return values
    rows, columns = row[is_on].astype(int), column[is_on].astype(int)
    around = Window(*map(int, (rows.min(), columns.min(), np.ptp(rows) + 1, np.ptp(columns) + 1)))
    for window in raster.windows(around, _CELLS_PER_WINDOW):
        if (own := is_in(window)[is_on]).any():
            (band,) = raster.read(window, raster.bands)
            values[is_in(window)] = band[rows[own] - window.row, columns[own] - window.column]
    return values
