"""`feasibility` on yearly rasters: the results by pixel and by unit."""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse

from ntdgeo.commands.feasibility.findings import doubts
from ntdgeo.commands.feasibility.inputs import biology_of
from ntdgeo.commands.feasibility.options import TrendOptions
from ntdgeo.engine.feasibility.analysis import Analysis
from ntdgeo.engine.feasibility.bounce_back import Biology, Timeline
from ntdgeo.engine.feasibility.trend import Status
from ntdgeo.engine.feasibility.units import CONTRARY, unit_of_pixels
from ntdgeo.io.maps.yearly_maps import YearlyMaps
from ntdgeo.io.rasters.geotiff import NO_CLASS
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.vectors.layer_files import with_results
from ntdgeo.products.field_meanings import field_meanings
from ntdgeo.runtime.memory import check_memory
from ntdgeo.runtime.parallel import chunk_slices, map_chunks
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.grid import Grid, Window
from ntdgeo.spatial.overlaps import PlacedPolygons

_BANDS = ("epsilon", "eps_lo", "eps_hi", "p_value", "rounds", "last_bbr", "last_r_eff")
_PIXELS_PER_CHUNK = 1 << 15
_BYTES_PER_PIXEL, _BYTES_PER_VALUE = 120, 16  # the results, and their copies while being written
_SLIVER = 1e-6  # of a pixel: rounding, where a border follows its edge


@dataclass(frozen=True, eq=False)
class PixelFindings:
    """`rasters` holds (row, column) bands by file name and band name."""

    grid: Grid
    rasters: dict[str, dict[str, np.ndarray]]
    units: gpd.GeoDataFrame | None

    @property
    def status(self) -> np.ndarray:
        """Each pixel's code; `NO_CLASS` outside the boundaries."""
        return self.rasters["status"]["status"]


@dataclass(frozen=True, eq=False)
class _Method:
    years: np.ndarray  # rising
    rounds_per_year: int
    biology: Biology
    options: TrendOptions

    def analyse(self, values: np.ndarray) -> Analysis:
        """(year, series) values whose gaps all fall in the same years."""
        count, killed = self.years.size, self.options.killed
        post, none = np.full(values.shape, np.nan), np.zeros(count)
        listed = Timeline(self.years, values, post, none, none + killed, none.astype(bool))
        return Analysis.of(
            listed, self.rounds_per_year, killed, self.biology, self.options.confidence
        )


def find(
    maps: YearlyMaps,
    boundaries: Boundaries | None,
    options: TrendOptions,
    scale: str | None,
    workers: int | None,
    log: RunLog,
) -> PixelFindings:
    """Analyse every pixel that has a value, and each unit's mean."""
    options.require_treatment(f"{maps.name} has no values after treatment")
    area, cover = _area(maps, boundaries), None
    grid = maps.grid.cut(area)
    check_memory(
        grid.size * (_BYTES_PER_PIXEL + _BYTES_PER_VALUE * maps.years.size),
        f"{grid.size:,} pixels of {maps.name}",
        "Cut the area with --boundaries, or use larger pixels.",
    )
    is_inside = np.ones(grid.size, bool)
    if boundaries is not None:
        cover = PlacedPolygons(boundaries.polygons, boundaries.frame.crs, grid).cover(grid.whole)
        is_inside = cover.sum(axis=0) > _SLIVER
        cover = cover.multiply(grid.areas_km2().reshape(1, -1)).tocsc()
    scan, order = maps.scan(area, scale), np.argsort(maps.years)
    method = _method(maps, options, log)
    results = np.full((len(_BANDS) + order.size - 1, grid.size), np.nan, np.float32)
    status = np.where(is_inside, Status.NO_DATA, NO_CLASS).astype(np.uint8)
    unit_sums = np.zeros((0 if cover is None else cover.shape[0], order.size))
    doubted, is_wanted = Counter[str](), is_inside & scan.has_some_layers
    chunks = (
        (pixels[part], values[part].T[order])
        for pixels, values in maps.draws(scan, is_wanted)
        for part in chunk_slices(pixels.size, _PIXELS_PER_CHUNK)
    )
    with log.stage("Finding trends", max(int(is_wanted.sum()), 1)) as advance:
        for (pixels, values), bands, codes, raised in map_chunks(
            partial(_analyse_chunk, method), chunks, workers
        ):
            results[:, pixels], status[pixels] = bands, codes
            doubted += raised
            if cover is not None:
                is_whole = scan.has_all_layers[pixels]
                unit_sums += cover[:, pixels[is_whole]] @ values[:, is_whole].T
            advance(pixels.size)
    for doubt, count in doubted.items():
        (words,) = doubts.wording()(doubt)
        log.warn("In {count:# pixel|# pixels}, {doubt}.", count=count, doubt=words)
    layers = results.reshape(-1, *grid.shape)
    rasters = {
        "epsilon": dict(zip(_BANDS, layers, strict=False)),
        "bounce_back": {
            f"{y:.0f}": b for y, b in zip(method.years, layers[len(_BANDS) :], strict=False)
        },
        "status": {"status": status.reshape(grid.shape)},
    }
    units = None
    if boundaries is not None:
        units = _units(
            boundaries, cover, grid.areas_km2(), unit_sums, scan.has_all_layers, status, method
        )
    return PixelFindings(grid, rasters, units)


def _area(maps: YearlyMaps, boundaries: Boundaries | None) -> Window:
    if boundaries is None:
        return maps.grid.whole
    return boundaries.window_on(maps.grid, maps.name, "--prevalence-crs")


def _method(maps: YearlyMaps, options: TrendOptions, log: RunLog) -> _Method:
    pace = 1 if options.rounds_per_year is None else options.rounds_per_year
    years = np.sort(maps.years)
    if pace and (pace > 1 or np.diff(years).max() > 1):
        log.note(
            "{pace:# round|# rounds} a year is assumed between maps (--rounds-per-year).", pace=pace
        )
    log.warn(
        "Modelled maps are smoothed over the years, and their own uncertainty is not used, so "
        "the intervals and p-values are too confident. Check the pattern against surveys."
    )
    return _Method(years, pace, biology_of("prevalence", maps.indicator, options, log), options)


def _analyse_chunk(
    method: _Method, chunk: tuple[np.ndarray, np.ndarray]
) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray, np.ndarray, Counter[str]]:
    """The chunk, its bands, its status codes, and how many of its pixels raise each doubt."""
    values = chunk[1]
    bands = np.full((len(_BANDS) + len(values) - 1, values.shape[1]), np.nan, np.float32)
    status, doubted = np.zeros(values.shape[1], np.uint8), Counter[str]()
    gaps = pd.DataFrame(np.packbits(np.isnan(values), axis=0).T)
    for members in gaps.groupby(list(gaps.columns)).indices.values():
        analysis = method.analyse(values[:, members])
        rates = analysis.rates
        found = analysis.trend.fields(slice(None)) | {
            "last_bbr": analysis.latest(rates.bounce_back),
            "last_r_eff": analysis.latest(rates.r_eff),
        }
        bands[: len(_BANDS), members] = [found[name] for name in _BANDS]
        first_maps = np.searchsorted(method.years, analysis.timeline.years[rates.first_rows])
        bands[np.ix_(len(_BANDS) + first_maps, members)] = rates.bounce_back
        status[members] = analysis.status
        doubted += Counter({doubt: int(is_so.sum()) for doubt, is_so in doubts.of_values(analysis)})
    return chunk, bands, status, doubted


def _units(
    boundaries: Boundaries,
    areas_km2: sparse.csc_array,
    pixel_km2: np.ndarray,
    sums: np.ndarray,
    is_whole: np.ndarray,
    status: np.ndarray,
    method: _Method,
) -> gpd.GeoDataFrame:
    """The trend of each unit's mean prevalence, over the pixels that have every year."""

    def share(is_counted: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return (areas_km2 @ is_counted.astype(float)) / areas_km2.sum(axis=1)

    whole_km2 = areas_km2 @ is_whole.astype(float)
    means = np.minimum(sums.T / np.where(whole_km2 > 0, whole_km2, 1), 1)
    analysis = method.analyse(means)
    falling = share(status == Status.FALLING)
    contrary = share(np.isin(status, CONTRARY))
    returned = share(status == Status.INFECTION_RETURNED)
    # A pixel across the border, which only rounding puts in the unit, is not the unit's.
    in_unit = areas_km2.multiply(1 / pixel_km2.reshape(1, -1)) > _SLIVER
    has_return = in_unit @ (status == Status.INFECTION_RETURNED).astype(float) > 0
    of_means = map(Status, np.where(whole_km2 > 0, analysis.status, Status.NO_DATA))
    with np.errstate(invalid="ignore"):
        of_known = contrary / share(status != Status.NO_DATA)
    statuses = map(unit_of_pixels, of_means, of_known, has_return)
    results = analysis.trend.fields(slice(None)) | {
        "unit_name": boundaries.unit_names,
        "status": [each.word for each in statuses],
        "est_share": share(is_whole),
        "falling": falling,
        "contrary": contrary,
        "returned": np.where(has_return | np.isnan(returned), returned, 0),
    }
    columns = list(field_meanings("feasibility")["units_of_pixels"])
    return with_results(boundaries.frame, pd.DataFrame(results)[columns])
