"""`feasibility`: whether a campaign is heading for elimination."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NotRequired, TypedDict

import geopandas as gpd
import numpy as np
import pandas as pd

from ntdgeo.commands.feasibility import outputs
from ntdgeo.commands.feasibility.findings import pixels, sites
from ntdgeo.commands.feasibility.options import PREVALENCE, RASTERS, TABLES, FeasibilityOptions
from ntdgeo.commands.results import RasterLayer, RasterLayers, Result
from ntdgeo.commands.run import Run, command
from ntdgeo.engine.feasibility.trend import FEWEST_RATES, Status
from ntdgeo.io.maps.yearly_maps import YearlyMaps, is_raster_source
from ntdgeo.io.surveys.series import read_series
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.pipelines.inputs import boundaries_of, map_sources_of
from ntdgeo.pipelines.summaries import RowCounts
from ntdgeo.products.prose import Prose


class FeasibilitySummary(TypedDict):
    """`series`, `pixels` and `units` count each status. Rasters give `years` and `pixels`."""

    measure: str
    units: dict[str, int] | None
    rows: NotRequired[RowCounts]
    sites: NotRequired[int]
    series: NotRequired[dict[str, int]]
    years: NotRequired[list[int]]
    pixels: NotRequired[dict[str, int]]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FeasibilityResult(Result[FeasibilitySummary]):
    """What `feasibility` found. The tables have the fields that fields.csv describes.

    Attributes
    ----------
    sites, bounce_back
        A row for each site and indicator, and for each stretch between surveys. None for rasters.
    units
        A row for each unit. None without boundaries.
    rasters
        `epsilon`, `bounce_back` and `status`. Empty for a table.
    """

    sites: gpd.GeoDataFrame | None
    bounce_back: pd.DataFrame | None
    units: gpd.GeoDataFrame | None
    rasters: Mapping[str, RasterLayer]


@command(FeasibilityOptions)
def feasibility(options: FeasibilityOptions, run: Run) -> FeasibilityResult:
    """Find how fast infection bounces back after each round, and the trend of that rate.

    The trend is the coefficient epsilon of Arakala et al. (2018). A negative one does not prove
    elimination.
    """
    is_raster = is_raster_source(options.series, run.log)
    run.lacks(TABLES if is_raster else RASTERS)
    return (_of_rasters if is_raster else _of_table)(options, run, boundaries_of(options, run.log))


def _of_table(
    options: FeasibilityOptions, run: Run, boundaries: Boundaries | None
) -> FeasibilityResult:
    scale = options.prevalence_scale
    table = read_series(options.series, options.reading, boundaries, scale, run.log)
    if table.measure != "prevalence":
        run.lacks(PREVALENCE)
    rows = run.account_for_rows(table.surveys)
    found = sites.find(table, boundaries, options, run.log)
    summary = FeasibilitySummary(
        measure=found.measure,
        rows=rows,
        sites=found.sites["site"].nunique(),
        series=_status_counts(found.sites),
        units=None if found.units is None else _status_counts(found.units),
    )
    prose = _prose(summary, found.sites, found.units, found.sites["epsilon"], options)
    run.caution_maps(prose)
    prose.tell({"returned_in_units": _units_with(found.units, "n_returned")}, run.log.warn)
    if run.products is not None:
        outputs.write_sites(run.products, found)
        if options.report:
            from ntdgeo.commands.feasibility import figures  # matplotlib is slow to import

            figures.write_sites(run.products, prose, found, boundaries, options.confidence)
    return FeasibilityResult(
        **run.finish(summary, prose.report()),
        sites=found.sites,
        bounce_back=found.bounce_back,
        units=found.units,
        rasters={},
    )


def _of_rasters(
    options: FeasibilityOptions, run: Run, boundaries: Boundaries | None
) -> FeasibilityResult:
    log, scale = run.log, options.prevalence_scale
    maps = YearlyMaps(map_sources_of(options.series, options), options.start_year, log)
    found = pixels.find(maps, boundaries, options, scale, options.workers, log)
    summary = FeasibilitySummary(
        measure="prevalence",
        years=sorted(int(year) for year in maps.years),
        pixels={status.word: int((found.status == status).sum()) for status in Status},
        units=None if found.units is None else _status_counts(found.units),
    )
    prose = _prose(summary, None, found.units, found.rasters["epsilon"]["epsilon"], options)
    run.caution_maps(prose)
    prose.tell({"returned_in_units": _units_with(found.units, "returned")}, log.warn)
    if run.products is not None:
        outputs.write_pixels(run.products, found)
        if options.report:
            from ntdgeo.commands.feasibility import figures

            figures.write_pixels(run.products, prose, found, boundaries)
    return FeasibilityResult(
        **run.finish(summary, prose.report()),
        sites=None,
        bounce_back=None,
        units=found.units,
        rasters=RasterLayers(found.grid, outputs.rasters(found)),
    )


def _status_counts(rows: pd.DataFrame) -> dict[str, int]:
    return {status.word: int((rows["status"] == status.word).sum()) for status in Status}


def _units_with(units: pd.DataFrame | None, field: str) -> list[str]:
    return [] if units is None else list(units["unit_name"][units[field] > 0])


def _prose(
    summary: object,
    sites: object,
    units: object,
    epsilon: pd.Series | np.ndarray,
    options: FeasibilityOptions,
) -> Prose:
    facts = {"summary": summary, "sites": sites, "units": units, "options": options}
    return Prose("feasibility", fewest=FEWEST_RATES, enough=np.isfinite(epsilon).sum(), **facts)
