"""The rasters and the site and unit layers that `geostat` writes."""

import geopandas as gpd

from ntdgeo.commands.geostat.cautions import lasting
from ntdgeo.commands.geostat.findings import Findings
from ntdgeo.engine.geostat.support import Status
from ntdgeo.io.maps.prevalence import CAUTION_TAG, INDICATOR_TAG
from ntdgeo.io.surveys.columns import UNKNOWN
from ntdgeo.io.vectors.layer_files import with_results
from ntdgeo.products import legends
from ntdgeo.products.field_meanings import field_meanings
from ntdgeo.products.folder import Look, Products, RasterProduct, with_user_fields
from ntdgeo.products.legends import BAD, COOL_RAMP, DOUBTFUL, FAIR, GOOD, Legend
from ntdgeo.runtime.wording import plain_percent, rounded, whole

DRAWS = "prevalence_draws"
_FIELDS = field_meanings("geostat")


def prevalence_legend(found: Findings) -> Legend:
    """For pixels, sites and units alike."""
    measure = found.inputs.chosen.measure
    return legends.prevalence_legend(measure[0].upper() + measure[1:], found.threshold)


def exceedance_legend(found: Findings) -> Legend:
    """Blue is surely below the threshold, and brown surely at or above it."""
    title = f"Chance that prevalence is {plain_percent(found.threshold)} or more"
    return legends.graduated(
        title, (0.05, 0.1, 0.5, 0.9), (GOOD, FAIR, DOUBTFUL, "#f08a3c", "#8c3204")
    )


def status_legend(found: Findings) -> Legend:
    """Classes about covariates appear only when there are some."""
    far_km = rounded(found.support.far_km)
    classes = {
        Status.NEAR_SURVEY: (f"Within {far_km} km of a survey", FAIR),
        Status.FAR_FROM_SURVEYS: ("Far from any survey", BAD),
    }
    if found.inputs.covariate_names:
        classes[Status.COVARIATE_EXTRAPOLATED] = ("A covariate is extrapolated", DOUBTFUL)
        classes[Status.NO_COVARIATE] = ("No estimate: a covariate is missing", "#9c9c9c")
    return legends.categorical("What the estimate rests on", classes)


def rasters(found: Findings) -> dict[str, RasterProduct]:
    """Every raster of the run, by its file name without the suffix."""
    measure, legend = found.inputs.chosen.measure, prevalence_legend(found)
    threshold, far_km = plain_percent(found.threshold), rounded(found.support.far_km)
    distances = legends.graduated(
        "Km to the nearest survey", (5, 10, 25, 50, 100), COOL_RAMP, whole
    )
    return {
        "prevalence": RasterProduct(
            lambda: found.prevalence,
            Look(f"Mean {measure}", legend, is_visible=True),
            f"Mean and 2.5%, 50% and 97.5% quantiles of the draws of {measure}.",
        ),
        "exceedance": RasterProduct(
            lambda: {"exceedance": found.exceedance},
            Look(f"Chance of {threshold} or more", exceedance_legend(found)),
            f"Probability that {measure} is {threshold} or more.",
        ),
        DRAWS: RasterProduct(
            found.stack.bands,
            Look("The first draw", legend),
            f"Joint posterior draws of {measure}, for ntdgeo project.",
        ),
        "quality/status": RasterProduct(
            lambda: {"status": found.status},
            Look("What the estimate rests on", status_legend(found), group="Quality"),
            f"0 near a survey; 1 over {far_km} km from any; 2 near one, but a covariate "
            "is extrapolated; 3 no estimate, as a covariate is missing; 255 outside the study "
            "area.",
        ),
        "quality/distance_km": RasterProduct(
            lambda: {"distance_km": found.inputs.area.laid_out(found.support.distance_km)},
            Look("Distance to the nearest survey", distances, group="Quality"),
            "Kilometres from the pixel's centre to the nearest site.",
        ),
    }


def units(found: Findings) -> gpd.GeoDataFrame | None:
    """The boundaries with their results."""
    boundaries = found.inputs.area.boundaries
    if boundaries is None:
        return None
    results = found.zones.iloc[:-1].copy()
    results.insert(0, "unit_name", boundaries.unit_names)
    results.insert(0, "unit_id", results.index + 1)
    return with_results(boundaries.frame, results)


def write(products: Products, found: Findings) -> None:
    """Write every layer with its style, the sites on top."""
    grid, legend = found.inputs.area.grid, prevalence_legend(found)
    look = Look("Surveyed sites", legend, "prevalence", is_visible=True)
    products.add_layer("sites", found.sites, look, _FIELDS["sites"])
    for name, raster in rasters(found).items():
        if name == DRAWS:
            with products.stage("Writing the draws"):
                found.stack.save(products.folder.path(f"{name}.tif"), _tags_of(found))
            products.style_raster(
                name, grid.crs, list(found.stack.names), raster.look, raster.meaning
            )
        else:
            tags = _tags_of(found) if name == "prevalence" else None
            products.add_raster(name, grid, raster, tags)
    if (frame := units(found)) is not None:
        look = Look("Mean prevalence of units", legend, "prev_mean")
        products.add_layer("units", frame, look, with_user_fields(frame, _FIELDS["units"]))
        products.add_outlines("units", frame, "Boundaries")


def _tags_of(found: Findings) -> dict[str, str]:
    """What `project` needs to know of a prevalence raster."""
    indicator = found.inputs.chosen.indicator
    tags = {"units": "fraction", INDICATOR_TAG: indicator, CAUTION_TAG: " ".join(lasting(found))}
    return {key: value for key, value in tags.items() if value not in ("", UNKNOWN)}
