"""The interactive map of `project`."""

import pandas as pd

from ntdgeo.commands.project import figures
from ntdgeo.commands.project.findings import Findings
from ntdgeo.commands.project.outputs import styles
from ntdgeo.commands.project.outputs.layers import prevalence_name
from ntdgeo.commands.project.outputs.scenario_words import short_description
from ntdgeo.engine.projection.decisions import Question
from ntdgeo.products.atlas import Atlas, Layer, Timelines, View
from ntdgeo.products.folder import Products, RasterProduct
from ntdgeo.products.ground import Ground
from ntdgeo.products.legends import GOOD
from ntdgeo.products.prose import Prose
from ntdgeo.runtime.wording import say


def write(
    products: Products, prose: Prose, found: Findings, rasters: dict[str, RasterProduct]
) -> None:
    """It opens on the least treatment that is enough."""
    ground, question, units = figures.ground_of(found), found.question, found.units

    def single(title: str, file: str) -> Layer:
        return Layer(title, rasters[file].look.legend, [View(ground.first_band(rasters[file]))])

    layers = [
        single(say("The least treatment that is enough"), "recommended_scenario"),
        *scenario_layers(question, ground, rasters, found.timeline),
        single(say("Prevalence before treatment"), "baseline_prevalence"),
    ]
    names = sorted(question.by_fewest_doses, key=lambda name: question.doses_per_person[name] == 0)
    scenarios, caveat = {name: short_description(name) for name in names}, " ".join(prose("caveat"))
    if units is None:
        products.add_atlas(Atlas(ground.frame, layers, caveat, scenarios))
        return
    by_unit = View(units=units["recommend"])
    layers.insert(
        1,
        Layer(
            say("The same, for each unit's average"), styles.recommended_units(question), [by_unit]
        ),
    )
    facts = {name: prose.table("scenario_facts", name) for name in names}
    rows = found.timeline[found.timeline["level"] == "unit"]
    lines = rows.rename(columns={"prev_mean": "mean", "prev_lo": "low", "prev_hi": "high"})
    lines = lines.assign(unit=rows["unit_id"] - 1, series="mean")
    series = {"mean": (say("Mean and 95% interval"), GOOD)}
    timelines = Timelines(say("Prevalence by year"), series, lines, question.threshold)
    facts[""] = prose.table("unit_facts")
    products.add_atlas(Atlas(ground.frame, layers, caveat, scenarios, facts, (), timelines))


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
