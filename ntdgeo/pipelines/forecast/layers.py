"""The forecast's rasters, layers and tables."""

from functools import partial

import geopandas as gpd
import numpy as np

from ntdgeo.engine.assessment.curves import ANTIGEN, MF
from ntdgeo.io.vectors.layer_files import write_waypoints
from ntdgeo.pipelines.forecast.results import Forecast
from ntdgeo.products.field_meanings import field_meanings
from ntdgeo.products.folder import Look, Products, RasterProduct
from ntdgeo.products.legends import (
    Legend,
    prevalence_legend,
)
from ntdgeo.products.projection import styles
from ntdgeo.products.projection.layers import QUANTILES, Bands, add_scenarios, scenario_rasters
from ntdgeo.products.projection.styles import RISK_LEGEND
from ntdgeo.runtime.wording import say

BASELINE, NOW, FIRST_SCENARIO = range(3)  # the moments in which prevalence is mapped
_OF_PROJECTIONS, _OWN = field_meanings("projection"), field_meanings("assess")
FIELDS = _OF_PROJECTIONS["units"] | _OF_PROJECTIONS["stopping"] | _OWN["units"]


def antigen_legend(found: Forecast) -> Legend:
    """Blue below WHO's threshold for a site."""
    return prevalence_legend(
        "Mean antigen prevalence", found.inputs.programme.guideline.antigen_threshold
    )


def raster_products(found: Forecast) -> dict[str, RasterProduct]:
    """Every raster of the run, by its file name without the suffix."""
    question, outlooks, now = found.question, found.outlooks, found.inputs.as_of
    group = f"Now: the start of {now}"
    rasters = {
        "now/elimination_probability": RasterProduct(
            lambda: {"probability": outlooks.p_below_map(outlooks.scenarios[0])[0]},
            Look("Probability of elimination", styles.probability(question), group=group),
            f"Probability that a community's mf prevalence is below the threshold in {now}.",
        ),
        "now/prevalence": RasterProduct(
            partial(_prevalence, found, MF, NOW),
            Look("Mean mf prevalence", styles.prevalence(question, "mf prevalence"), group=group),
            f"{QUANTILES} mf prevalence in {now}.",
        ),
        "now/antigen": RasterProduct(
            partial(_prevalence, found, ANTIGEN, NOW),
            Look("Mean antigen prevalence", antigen_legend(found), group=group),
            f"{QUANTILES} antigen prevalence in {now}.",
        ),
        "now/failure_probability": RasterProduct(
            partial(_risks, found),
            Look("Chance that a site survey fails", RISK_LEGEND, group=group),
            f"Probability that a site survey for {found.summary['site_test']} fails in {now}.",
        ),
        "baseline_antigen": RasterProduct(
            partial(_prevalence, found, ANTIGEN, BASELINE),
            Look("Mean antigen before treatment", antigen_legend(found), group="Before treatment"),
            f"{QUANTILES} antigen prevalence before treatment.",
        ),
    }
    if found.inputs.area.census is not None:
        rasters["population"] = RasterProduct(
            partial(_population, found),
            Look("People per pixel", styles.POPULATION, group="Before treatment"),
            "People in the part of each pixel that is inside the study area.",
        )
    for moment, name in enumerate(outlooks.scenarios, FIRST_SCENARIO):
        rasters |= scenario_rasters(
            question,
            name,
            partial(_p_below_later, found, name),
            {question.years: partial(_prevalence, found, MF, moment)},
        )
    return rasters


def _p_below_later(found: Forecast, scenario: str) -> np.ndarray:
    return found.outlooks.p_below_map(scenario)[1:]


def _prevalence(found: Forecast, test: str, moment: int) -> Bands:
    bands = found.outlooks.prevalence_map(test, moment)
    return dict(zip(("mean", "lower", "median", "upper"), bands, strict=True))


def _risks(found: Forecast) -> Bands:
    by_unit = {unit: own.pixels[:, None] for unit, own in found.plans.forecasts.risks.items()}
    return {"probability": found.outlooks.on_grid(by_unit)[0]}


def _population(found: Forecast) -> Bands:
    area = found.inputs.area
    assert area.census is not None
    people = area.census.zone_people[[-1]].toarray()[0].astype(np.float32)
    people[np.isnan(area.census.pixel_people) | area.is_outside.ravel()] = np.nan
    return {"people": people.reshape(area.grid.shape)}


def _write_sites(products: Products, sites: gpd.GeoDataFrame) -> None:
    look = Look("Next sites", RISK_LEGEND, "p_fail", is_visible=True)
    products.add_layer("next_sites", sites, look, FIELDS | _OWN["next_sites"])
    located = sites[sites.geometry.notna()]
    each = [row._asdict() for row in located.itertuples()]
    names = [say("{unit_name} {rank}: {village}", **site) for site in each]
    words = "Test {people} people. Chance of failing: {p_fail:odds}. {reason}"
    described = located.assign(name=names, description=[say(words, **site) for site in each])
    write_waypoints(products.folder.path("next_sites"), described)


def write(products: Products, found: Forecast, rasters: dict[str, RasterProduct]) -> None:
    """All that only a forecast has."""
    question = found.question
    _write_sites(products, found.plans.next_sites)
    products.add_table("national", found.plans.national, _OF_PROJECTIONS["national"])
    products.add_table("timeline", found.timeline, FIELDS)
    add_scenarios(products, question, found.inputs.area.grid, rasters, found.scenario_units, FIELDS)
