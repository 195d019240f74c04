"""A scenario's layers in the atlas."""

import pandas as pd

from ntdgeo.engine.projection.decisions import Question
from ntdgeo.products.atlas import Layer, View
from ntdgeo.products.folder import RasterProduct
from ntdgeo.products.ground import Ground
from ntdgeo.products.projection import styles
from ntdgeo.products.projection.layers import prevalence_name
from ntdgeo.runtime.wording import say


def scenario_layers(
    question: Question, ground: Ground, rasters: dict[str, RasterProduct], timeline: pd.DataFrame
) -> list[Layer]:
    """The chance of elimination in each year, by pixel and by unit, and prevalence."""
    chances, of_units, prevalences = [], [], []
    by_year = (
        timeline[timeline["level"] == "unit"]
        .set_index("unit_id")
        .groupby(["scenario", "year"])["p_below"]
    )
    numbers = range(1, len(ground.frame.units) + 1)
    for name, years in question.scenarios.items():
        bands = rasters[f"{name}/elimination_by_year"].bands().values()
        for year, values in zip(years, bands, strict=True):
            when = str(question.year_number(year))
            chances.append(View(ground.pixels(values), scenario=name, year=when))
            if numbers:
                own = by_year.get_group((name, question.year_number(year)))
                of_units.append(View(units=own.reindex(numbers), scenario=name, year=when))
        for year in question.map_years:
            mean = ground.first_band(rasters[prevalence_name(question, name, year)])
            prevalences.append(View(mean, scenario=name, year=str(question.year_number(year))))
    layers = [
        Layer(say("Chance of elimination, by year"), styles.probability(question), chances),
        Layer(
            say("Chance of elimination, by year and unit"), styles.probability(question), of_units
        ),
        Layer(say("Prevalence under the scenario"), styles.prevalence(question), prevalences),
    ]
    return [layer for layer in layers if layer.views]
