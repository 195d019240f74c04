"""`geostat`: from surveys at points to posterior draws of a prevalence map."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd

from ntdgeo.commands.geostat import cautions, findings, inputs
from ntdgeo.commands.geostat import outputs as layers
from ntdgeo.commands.geostat import report as report_text
from ntdgeo.commands.run import RasterLayer, RasterLayers, Result, Run
from ntdgeo.commands.survey_outputs import account_for_rows
from ntdgeo.io.formats.sources import Assignments, RasterSource, TableSource, VectorSource
from ntdgeo.runtime.run_log import FilePath


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class GeostatResult(Result):
    """What `geostat` found. The tables have the fields that fields.csv describes.

    Attributes
    ----------
    rasters
        Every raster by its file name without `.tif`. `prevalence_draws` waits in a temporary file
        for as long as the result lives, and takes 4 bytes a pixel and draw when asked for.
    sites
        The sites used, each with its prediction from the others.
    units
        Each unit's mean prevalence by area. None without boundaries.
    """

    rasters: Mapping[str, RasterLayer]
    sites: gpd.GeoDataFrame
    units: gpd.GeoDataFrame | None


def geostat(
    surveys: TableSource,
    *,
    where: Assignments | None = None,
    column: Assignments | None = None,
    layer: str | None = None,
    crs: Any = None,
    indicator: str | None = None,
    mix: str | Sequence[str] | None = None,
    boundaries: VectorSource | None = None,
    boundaries_layer: str | None = None,
    boundaries_crs: Any = None,
    name_field: str | None = None,
    resolution_km: float | None = None,
    like: RasterSource | None = None,
    like_crs: Any = None,
    covariate: RasterSource | Sequence[RasterSource] | None = None,
    covariate_crs: Any = None,
    draws: int = 1000,
    nugget: bool = True,
    threshold: float = 0.01,
    seed: int = 1,
    workers: int | None = None,
    report: bool = True,
    credit: str | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> GeostatResult:
    """Fit a binomial geostatistical model to surveys, and draw maps of prevalence from it.

    Logit prevalence is β·covariates + S + Z, where S has covariance σ²·exp(−distance/φ) and Z is
    independent for each site. The draws are joint over the pixels, as `project` needs them.

    Parameters
    ----------
    surveys, where, column, layer, crs
        A table with coordinates and numbers examined and positive; conditions on its rows, such
        as `"year=2000..2003"`; which column is which; its sheet; the CRS of its coordinates.
    indicator
        `mf`, `antigen` or `antibody`: the surveys to keep or, if the table does not say, what
        they all measure.
    mix
        Which of `indicators`, `periods` and `ages` may differ among the surveys of one map.
    boundaries, boundaries_layer, boundaries_crs, name_field
        The units to cover. Without them the map is the rectangle around the sites.
    resolution_km, like, like_crs
        The side of a pixel, 5 km unless given; or a raster whose grid to use.
    covariate, covariate_crs
        Rasters of one band that help to predict prevalence. Pixels where one is missing have no
        estimate.
    draws, nugget
        The number of maps to draw, and whether each pixel gets its own Z, as a community would.
    threshold
        `exceedance` is the probability of at least this prevalence.
    report, credit
        Whether to draw maps/ and report.html, and the line that credits the data on them.
    """
    with Run("geostat", locals()) as run:
        given = inputs.read(run.settings, run.log)
        rows = account_for_rows(run, given.chosen.surveys)
        found = findings.find(given, run.settings, run.log)
        cautions.warn(found, run.log)
        if run.products is not None:
            layers.write(run.products, found)
            if report:
                from ntdgeo.commands.geostat import figures  # matplotlib is slow to import

                figures.write(run.products, found)
        makers = {name: raster.bands for name, raster in layers.rasters(found).items()}
        return GeostatResult(
            **run.finish(found.summary | {"rows": rows}, report_text.report(found)),
            rasters=RasterLayers(given.area.grid, makers),
            sites=found.sites,
            units=layers.units(found),
        )
