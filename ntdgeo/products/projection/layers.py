"""A scenario's rasters."""

from collections.abc import Callable, Mapping

import geopandas as gpd
import numpy as np

from ntdgeo.engine.projection.decisions import Question
from ntdgeo.products.folder import Look, Products, RasterProduct, with_user_fields
from ntdgeo.products.projection import styles
from ntdgeo.spatial.grid import Grid

Bands = dict[str, np.ndarray]
QUANTILES = "Mean and 2.5%, 50% and 97.5% quantiles of"


def scenario_rasters(
    question: Question,
    name: str,
    p_below: Callable[[], np.ndarray],
    prevalence: Mapping[int, Callable[[], Bands]],
) -> dict[str, RasterProduct]:
    """`p_below` gives (year, row, column), and `prevalence` the bands of each mapped year."""
    years, group = question.scenarios[name], f"Scenario {name}"
    last, legend = question.year_label(question.years), styles.probability(question)

    def by_year() -> Bands:
        return dict(zip(map(question.year_label, years), p_below(), strict=True))

    def first_year() -> Bands:
        chances = p_below()
        first = question.first_reaching(chances.reshape(len(years), -1).T, years)
        return {"years": first.reshape(chances.shape[1:])}

    rasters = {
        f"{name}/elimination_probability": RasterProduct(
            lambda: {"probability": p_below()[-1]},
            Look(f"Probability of elimination, {last}", legend, group=group),
            f"Probability that prevalence is below the threshold in {last}.",
        ),
        f"{name}/elimination_by_year": RasterProduct(
            by_year,
            Look("Probability of elimination, a band a year", legend, last, group),
            "Probability that prevalence is below the threshold in each year.",
        ),
        f"{name}/years_to_elimination": RasterProduct(
            first_year,
            Look("Years to elimination", styles.years(question), group=group),
            "Years until the probability first reaches the confidence; 254 not reached; 255 no "
            "estimate.",
        ),
    }
    for year, bands in prevalence.items():
        when = question.year_label(year)
        look = Look(f"Mean prevalence, {when}", styles.prevalence(question), group=group)
        meaning = f"{QUANTILES} prevalence in {when}."
        rasters[prevalence_name(question, name, year)] = RasterProduct(bands, look, meaning)
    return rasters


def prevalence_name(question: Question, scenario: str, year: int) -> str:
    """The last year's raster has no year in its name."""
    suffix = "" if year == question.years else f"_{question.year_number(year)}"
    return f"{scenario}/prevalence{suffix}"


def add_scenarios(
    products: Products,
    question: Question,
    grid: Grid,
    rasters: Mapping[str, RasterProduct],
    scenario_units: Mapping[str, gpd.GeoDataFrame],
    fields: Mapping[str, str],
) -> None:
    """Write every raster, and each scenario's units."""
    tags = {"threshold": question.threshold, "confidence": question.confidence}
    with products.stage("Writing layers", len(rasters) + len(scenario_units)) as advance:
        for name, raster in rasters.items():
            products.add_raster(name, grid, raster, tags | {"description": raster.meaning})
            advance(1)
        for name, units in scenario_units.items():
            title = "Probability that the unit is below the threshold"
            look = Look(title, styles.probability(question), "p_below", f"Scenario {name}")
            products.add_layer(f"{name}/units", units, look, with_user_fields(units, fields))
            advance(1)
