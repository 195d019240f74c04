"""`feasibility`: whether a campaign is heading for elimination."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd

from ntdgeo.commands.feasibility import outputs as layers
from ntdgeo.commands.feasibility import report as report_text
from ntdgeo.commands.feasibility.findings import pixels, sites
from ntdgeo.commands.feasibility.options import Options, refuse_unused
from ntdgeo.commands.run import RasterLayer, RasterLayers, Result, Run
from ntdgeo.commands.shared_inputs import boundaries_of
from ntdgeo.commands.survey_outputs import account_for_rows
from ntdgeo.engine.feasibility.trend import Status
from ntdgeo.io.formats.sources import Assignments, RasterSource, TableSource, VectorSource
from ntdgeo.io.formats.vectors import Boundaries
from ntdgeo.io.series import read_series
from ntdgeo.io.yearly_maps import YearlyMaps, is_raster_source
from ntdgeo.runtime.run_log import FilePath

_TABLE_OPTIONS = ("where", "column", "layer", "crs")
_RASTER_OPTIONS = ("start_year", "variable", "prevalence_crs")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FeasibilityResult(Result):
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


def feasibility(
    series: TableSource | RasterSource,
    *,
    coverage: float | None = None,
    efficacy: float | None = None,
    rounds_per_year: int | None = None,
    never_treated: float = 0.0,
    kappa: float = 0.08,
    worms_to_detect: int = 1,
    worm_lifespan_years: float | None = None,
    confidence: float = 0.95,
    where: Assignments | None = None,
    column: Assignments | None = None,
    layer: str | None = None,
    crs: Any = None,
    start_year: int | None = None,
    variable: str | None = None,
    prevalence_scale: str | None = None,
    prevalence_crs: Any = None,
    boundaries: VectorSource | None = None,
    boundaries_layer: str | None = None,
    boundaries_crs: Any = None,
    name_field: str | None = None,
    workers: int | None = None,
    report: bool = True,
    credit: str | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> FeasibilityResult:
    """Find how fast infection bounces back after each round, and the trend of that rate.

    The trend is the coefficient epsilon of Arakala et al. (2018). A negative one does not prove
    elimination.

    Parameters
    ----------
    series
        A table of sites and dates with `burden`, `eggs` or `prevalence`; a survey export; or
        yearly prevalence rasters, as bands or as a folder.
    coverage, efficacy
        The share of all people treated, and of their worms removed. They give the values after
        treatment that were not measured.
    rounds_per_year
        Rounds given between surveys too, or 0. By default 1, unless the table lists its rounds.
    never_treated
        The share of people whom every round misses.
    kappa, worms_to_detect
        The aggregation of worms, and how many (1 or 2) make a person positive. They link
        prevalence to burden.
    worm_lifespan_years
        For R_eff. By default 8 for mf, antigen and antibody, and otherwise 3.3.
    confidence
        Of the interval, and of each one-sided test.
    where, column, layer, crs
        Which rows, columns and sheet of a table to read, and the CRS of its coordinates.
    start_year, variable, prevalence_crs
        For rasters: the year of the first unnamed band, the NetCDF variable, and a missing CRS.
    prevalence_scale
        `fraction` or `percent`, where the file does not settle it.
    boundaries, boundaries_layer, boundaries_crs, name_field
        The units, their layer, their CRS if they have none, and the field that names them.
    report, credit
        Whether to draw maps/ and report.html, and the line that credits the data on them.
    """
    with Run("feasibility", locals()) as run:
        options = Options.checked(run.settings)
        is_raster = is_raster_source(series, run.log)
        units = boundaries_of(run.settings, run.log)
        return (_of_rasters if is_raster else _of_table)(run, units, options)


def _of_table(run: Run, boundaries: Boundaries | None, options: Options) -> FeasibilityResult:
    settings = run.settings
    refuse_unused(settings, _RASTER_OPTIONS, "rasters")
    reading = {name: settings[name] for name in (*_TABLE_OPTIONS, "prevalence_scale")}
    table = read_series(settings["series"], run.log, boundaries=boundaries, **reading)
    rows = account_for_rows(run, table.surveys)
    found = sites.find(table, boundaries, options, run.log)
    if run.products is not None:
        layers.write_sites(run.products, found)
        if settings["report"]:
            from ntdgeo.commands.feasibility import figures  # matplotlib is slow to import

            figures.write_sites(run.products, found, boundaries, options.confidence)
    counts = _status_counts(found.sites)
    summary = {
        "measure": found.measure,
        "rows": rows,
        "sites": found.sites["site"].nunique(),
        "series": counts,
        "units": None if found.units is None else _status_counts(found.units),
    }
    return FeasibilityResult(
        **run.finish(summary, report_text.report(counts, found.sites, found.units, options)),
        sites=found.sites,
        bounce_back=found.bounce_back,
        units=found.units,
        rasters={},
    )


def _of_rasters(run: Run, boundaries: Boundaries | None, options: Options) -> FeasibilityResult:
    settings, log = run.settings, run.log
    refuse_unused(settings, _TABLE_OPTIONS, "tables")
    source, variable, crs = settings["series"], settings["variable"], settings["prevalence_crs"]
    maps = YearlyMaps(source, variable, crs, settings["start_year"], log)
    scale, workers = settings["prevalence_scale"], settings["workers"]
    found = pixels.find(maps, boundaries, options, scale, workers, log)
    if run.products is not None:
        layers.write_pixels(run.products, found)
        if settings["report"]:
            from ntdgeo.commands.feasibility import figures

            figures.write_pixels(run.products, found, boundaries)
    counts = {status.word: int((found.status == status).sum()) for status in Status}
    summary = {
        "measure": "prevalence",
        "years": sorted(int(year) for year in maps.years),
        "pixels": counts,
        "units": None if found.units is None else _status_counts(found.units),
    }
    return FeasibilityResult(
        **run.finish(summary, report_text.report(counts, None, found.units, options)),
        sites=None,
        bounce_back=None,
        units=found.units,
        rasters=RasterLayers(found.grid, {name: b.copy for name, b in found.rasters.items()}),
    )


def _status_counts(rows: pd.DataFrame) -> dict[str, int]:
    return {status.word: int((rows["status"] == status.word).sum()) for status in Status}
