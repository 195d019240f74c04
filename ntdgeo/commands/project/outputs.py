"""The rasters, unit layers and tables that `project` writes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ntdgeo.engine.projection.decisions import NO_ESTIMATE
from ntdgeo.engine.projection.pixels import Status
from ntdgeo.io.model_files.banks import write_bank
from ntdgeo.pipelines.projection.findings import Findings
from ntdgeo.products.field_meanings import field_meanings
from ntdgeo.products.folder import Look, Products, RasterProduct, with_user_fields
from ntdgeo.products.legends import Legend
from ntdgeo.products.projection import styles
from ntdgeo.products.projection.layers import QUANTILES, Bands, add_scenarios, scenario_rasters

_MEANINGS = field_meanings("projection")
FIELDS = _MEANINGS["units"]
_SCENARIO_FIELDS = (
    FIELDS
    | _MEANINGS["stopping"]
    | {
        "p_pass": "The chance of passing site surveys and a TAS at the map's date.",
        "stop_doses": "Doses taken in those rounds by all the unit's people, on average.",
    }
)
_NATIONAL_FIELDS = _MEANINGS["national"] | {
    "year": FIELDS["year"] + " The first round is at the map's date.",
    "doses": "Doses taken in that year, on average.",
}


def raster_products(found: Findings) -> dict[str, RasterProduct]:
    """Every raster of the run, by its file name without the suffix."""
    rasters = {
        "recommended_scenario": RasterProduct(
            partial(_recommended, found),
            Look(
                "Recommended scenario", styles.recommended_pixels(found.question), is_visible=True
            ),
            "The scenario with fewest doses that reaches the confidence: "
            + ", ".join(f"{n} {name}" for n, name in enumerate(found.question.by_fewest_doses, 1))
            + "; 254 none does; 255 no estimate.",
        )
    }
    for name in found.question.scenarios:
        mapped = {y: partial(_prevalence, found, f"{name}_{y}") for y in found.question.map_years}
        rasters |= scenario_rasters(found.question, name, partial(_p_below, found, name), mapped)
    for outcome, name, what in (
        ("baseline", "baseline_prevalence", "prevalence"),
        ("baseline_antigen", "baseline_antigen", "antigen prevalence"),
    ):
        if outcome in found.projection.outcomes:
            legend = styles.prevalence(found.question, what)
            rasters[name] = RasterProduct(
                partial(_prevalence, found, outcome),
                Look(f"Mean {what} before treatment", legend, group="Before treatment"),
                f"{QUANTILES} the reweighted simulations' {what} before treatment.",
            )
    if found.area.census is not None:
        rasters["population"] = RasterProduct(
            partial(_population, found),
            Look("People per pixel", styles.POPULATION, group="Before treatment"),
            "People in the part of each pixel that is inside the study area.",
        )
    return rasters | _quality_rasters(found)


def _p_below(found: Findings, name: str) -> np.ndarray:
    return np.stack([found.on_grid(found.p_below(name, y)) for y in found.question.scenarios[name]])


def _prevalence(found: Findings, outcome: str) -> Bands:
    projection = found.projection
    mean = projection.pools.mean[:, projection.outcomes.index(outcome)]
    lower, median, upper = projection.pools.quantiles[
        :, projection.mapped_outcomes.index(outcome)
    ].T
    bands = {"mean": mean, "lower": lower, "median": median, "upper": upper}
    return {name: found.on_grid(values) for name, values in bands.items()}


def _recommended(found: Findings) -> Bands:
    question, names = found.question, found.question.by_fewest_doses
    chances = np.column_stack([found.p_below(name, question.years) for name in names])
    choice = question.first_reaching(chances, list(range(1, len(names) + 1)))
    return {"scenario": found.on_grid(choice, NO_ESTIMATE)}


def _population(found: Findings) -> Bands:
    assert found.area.census is not None
    people = found.area.census.zone_people[[-1]].toarray()[0].astype(np.float32)
    people[~found.area.pools.has_population_data] = np.nan
    return {"people": people.reshape(found.area.grid.shape)}


def _quality_rasters(found: Findings) -> dict[str, RasterProduct]:
    pools, count = found.projection.pools, found.area.pools.count
    codes = ", ".join(f"{status.value} {status.name.lower()}" for status in Status)
    no_pool = np.iinfo(np.uint32).max
    described: dict[str, tuple[Callable[[], np.ndarray], str, Legend, str]] = {
        "ess": (
            lambda: found.on_grid(pools.ess),
            "Effective sample size",
            styles.ESS,
            "The effective number of simulations behind each pixel.",
        ),
        "unsupported": (
            lambda: found.on_grid(pools.unsupported),
            "Unsupported draws",
            styles.UNSUPPORTED,
            "Share of the map's draws that no simulation is near.",
        ),
        "status": (
            lambda: found.status.reshape(found.area.grid.shape),
            "Status of each pixel",
            styles.STATUS,
            f"Why a pixel is pooled, dense or empty: {codes}.",
        ),
        "pool": (
            lambda: found.on_grid(np.arange(1, count + 1, dtype=np.uint32), no_pool),
            "Pool number",
            styles.pool_numbers(count),
            "Pixels with the same number share one result.",
        ),
    }

    def named(band: str, values: Callable[[], np.ndarray]) -> Bands:
        return {band: values()}

    return {
        f"quality/{band}": RasterProduct(
            partial(named, band, values), Look(title, legend, group="Quality"), meaning
        )
        for band, (values, title, legend, meaning) in described.items()
    }


def write(
    products: Products, found: Findings, rasters: dict[str, RasterProduct], keeps_bank: bool
) -> None:
    """Write all the run's data."""
    question = found.question
    if found.units is not None:
        look = Look("Recommended scenario by unit", styles.recommended_units(question), "recommend")
        products.add_layer("units", found.units, look, with_user_fields(found.units, FIELDS))
        products.add_outlines("units", found.units, "Units")
    fields = FIELDS if found.stops is None else _SCENARIO_FIELDS
    add_scenarios(products, question, found.area.grid, rasters, found.scenario_units, fields)
    products.add_backdrop("quality/status", found.area.grid.crs, styles.EMPTY_PIXELS)
    products.add_table("timeline", found.timeline, FIELDS)
    if found.stops is not None:
        products.add_table("national", found.stops.national, _NATIONAL_FIELDS)
    if keeps_bank:
        write_bank(products.folder.path("bank.npz"), found.bank)
