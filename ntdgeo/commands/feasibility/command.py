"""`feasibility`: whether a campaign is heading for elimination."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from ntdgeo.commands.feasibility import outputs, report
from ntdgeo.commands.feasibility.findings import pixels, sites
from ntdgeo.commands.feasibility.options import PREVALENCE, RASTERS, TABLES, FeasibilityOptions
from ntdgeo.commands.feasibility.report import FeasibilitySummary
from ntdgeo.commands.results import RasterLayer, RasterLayers, Result
from ntdgeo.commands.run import Run, command
from ntdgeo.commands.shared_inputs import boundaries_of
from ntdgeo.engine.feasibility.trend import Status
from ntdgeo.io.formats.vectors import Boundaries
from ntdgeo.io.series import read_series
from ntdgeo.io.yearly_maps import YearlyMaps, is_raster_source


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
    table = read_series(
        options.series,
        run.log,
        where=options.where,
        column=options.column,
        layer=options.layer,
        crs=options.crs,
        boundaries=boundaries,
        prevalence_scale=options.prevalence_scale,
    )
    if table.measure != "prevalence":
        run.lacks(PREVALENCE)
    rows = run.account_for_rows(table.surveys)
    found = sites.find(table, boundaries, options, run.log)
    summary = FeasibilitySummary(
        measure=found.measure,
        rows=rows,
        sites=found.sites["site"].nunique(),
        series=report.status_counts(found.sites),
        units=None if found.units is None else report.status_counts(found.units),
    )
    prose = report.prose_of(summary, found.sites, options)
    if run.products is not None:
        outputs.write_sites(run.products, found)
        if options.report:
            from ntdgeo.commands.feasibility import figures  # matplotlib is slow to import

            figures.write_sites(run.products, prose, found, boundaries, options.confidence)
    text = prose.report(report.tables(found.sites, found.units, options.confidence, prose))
    return FeasibilityResult(
        **run.finish(summary, text),
        sites=found.sites,
        bounce_back=found.bounce_back,
        units=found.units,
        rasters={},
    )


def _of_rasters(
    options: FeasibilityOptions, run: Run, boundaries: Boundaries | None
) -> FeasibilityResult:
    log, scale = run.log, options.prevalence_scale
    maps = YearlyMaps(
        options.series, options.variable, options.prevalence_crs, options.start_year, log
    )
    found = pixels.find(maps, boundaries, options, scale, options.workers, log)
    summary = FeasibilitySummary(
        measure="prevalence",
        years=sorted(int(year) for year in maps.years),
        pixels={status.word: int((found.status == status).sum()) for status in Status},
        units=None if found.units is None else report.status_counts(found.units),
    )
    prose = report.prose_of(summary, None, options)
    if run.products is not None:
        outputs.write_pixels(run.products, found)
        if options.report:
            from ntdgeo.commands.feasibility import figures

            figures.write_pixels(run.products, prose, found, boundaries)
    text = prose.report(report.tables(None, found.units, options.confidence, prose))
    return FeasibilityResult(
        **run.finish(summary, text),
        sites=None,
        bounce_back=None,
        units=found.units,
        rasters=RasterLayers(found.grid, outputs.rasters(found)),
    )
