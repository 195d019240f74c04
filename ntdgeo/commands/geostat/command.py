"""`geostat`: from surveys at points to posterior draws of a prevalence map."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd

from ntdgeo.commands.geostat import cautions, findings, inputs, outputs
from ntdgeo.commands.geostat.findings import GeostatSummary
from ntdgeo.commands.geostat.options import GeostatOptions
from ntdgeo.commands.results import RasterLayer, RasterLayers, Result
from ntdgeo.commands.run import Run, command
from ntdgeo.products.prose import Prose


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class GeostatResult(Result[GeostatSummary]):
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


@command(GeostatOptions)
def geostat(options: GeostatOptions, run: Run) -> GeostatResult:
    """Fit a binomial geostatistical model to surveys, and draw maps of prevalence from it.

    Logit prevalence is β·covariates + S + Z, where S has covariance σ²·exp(−distance/φ) and Z is
    independent for each site. The draws are joint over the pixels, as `project` needs them.
    """
    given = inputs.read(options, run.log)
    found = findings.find(given, run.account_for_rows(given.chosen.surveys), options, run.log)
    prose = Prose("geostat", found=found)
    run.caution_maps(prose)
    prose.tell(cautions.of(found), run.log.warn)
    if run.products is not None:
        outputs.write(run.products, found)
        if options.report:
            from ntdgeo.commands.geostat import atlas, figures  # matplotlib is slow to import

            figures.write(run.products, prose, found)
            atlas.write(run.products, prose, found)
    return GeostatResult(
        **run.finish(found.summary, prose.report()),
        rasters=RasterLayers(given.area.grid, outputs.rasters(found)),
        sites=found.sites,
        units=outputs.units(found),
    )
