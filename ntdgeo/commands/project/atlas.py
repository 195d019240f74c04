"""The interactive map of `project`."""

from ntdgeo.commands.project import figures
from ntdgeo.pipelines.projection.findings import Findings
from ntdgeo.products.atlas import Atlas, Layer, Timelines, View
from ntdgeo.products.folder import Products, RasterProduct
from ntdgeo.products.legends import GOOD
from ntdgeo.products.projection import styles
from ntdgeo.products.projection.atlas_layers import scenario_layers
from ntdgeo.products.prose import Prose
from ntdgeo.products.scenario_words import short_description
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
