"""The interactive map of `assess`."""

import pandas as pd

from ntdgeo.commands.assess import figures, outputs
from ntdgeo.commands.assess.figures import timelines
from ntdgeo.commands.assess.findings import PAST, Findings
from ntdgeo.commands.freedom.outputs import stage_legend
from ntdgeo.products.atlas import Atlas, Layer, Points, Timelines, View
from ntdgeo.products.folder import Products, RasterProduct
from ntdgeo.products.legends import probability_legend
from ntdgeo.products.projection import styles
from ntdgeo.products.projection.atlas_layers import scenario_layers
from ntdgeo.products.prose import Prose
from ntdgeo.products.scenario_words import short_description
from ntdgeo.runtime.wording import say


def write(
    products: Products, prose: Prose, found: Findings, rasters: dict[str, RasterProduct]
) -> None:
    """It opens on the advice."""
    ground, question, units = figures.ground_of(found), found.question, found.unit_table
    sites = found.plans.next_sites.dropna(subset="geometry").sort_values("p_fail")
    words = "{village}: a {p_fail:odds} chance of failing. {reason}"
    labels = [say(words, **site._asdict()) for site in sites.itertuples()]
    risks = View(
        ground.first_band(rasters["now/failure_probability"]),
        points=Points(sites.geometry, sites["p_fail"], labels),
    )
    last = question.year_label(question.years)

    def now(title: str, file: str) -> Layer:
        return Layer(title, rasters[file].look.legend, [View(ground.first_band(rasters[file]))])

    def by_scenario(field: str) -> list[View]:
        return [View(units=own[field], scenario=name) for name, own in found.scenario_units.items()]

    by_year = scenario_layers(question, ground, rasters, found.timeline)
    layers = [
        Layer(say("Advice"), outputs.ADVICE_LEGEND, [View(units=units["advice"])]),
        Layer(say("Stage"), stage_legend(), [View(units=units["stage"])]),
        Layer(say("Next sites, and the chance of failing now"), outputs.RISK_LEGEND, [risks]),
        Layer(
            say("Chance of stopping by {year}", year=last),
            probability_legend(say("Chance of stopping")),
            by_scenario("p_stop"),
        ),
        Layer(say("Chance that infection returns"), outputs.RETURN_LEGEND, by_scenario("p_return")),
        now(say("Chance of elimination now"), "now/elimination_probability"),
        Layer(
            say("Chance of elimination now, by unit"),
            styles.probability(question),
            [View(units=units["p_below"])],
        ),
        now(say("Microfilariae now"), "now/prevalence"),
        now(say("Antigen now"), "now/antigen"),
        *by_year,
        now(say("Antigen before treatment"), "baseline_antigen"),
    ]
    surveys = found.predictions.explode("units").sort_values("year", ascending=False, kind="stable")
    facts = {name: prose.table("scenario_facts", name) for name in question.scenarios}
    atlas = Atlas(
        ground.frame,
        layers,
        " ".join(prose("caveat")),
        {name: short_description(name) for name in question.scenarios},
        facts | {"": prose.table("unit_facts")},
        [
            (prose.table("site_list"), found.plans.next_sites["unit_id"] - 1),
            (prose.table("survey_list", surveys.reset_index()), surveys["units"]),
        ],
        _timelines(found, surveys),
    )
    products.add_atlas(atlas)


def _timelines(found: Findings, surveys: pd.DataFrame) -> Timelines:
    rows = found.timeline[found.timeline["level"] == "unit"]
    where = {
        "unit": rows["unit_id"] - 1,
        "scenario": rows["scenario"].replace(PAST, ""),
        "year": rows["year"],
    }
    lines = [
        pd.DataFrame(where).assign(
            series=name,
            mean=rows[f"{prefix}_mean"],
            low=rows[f"{prefix}_lo"],
            high=rows[f"{prefix}_hi"],
        )
        for name, prefix in timelines.PREFIXES.items()
    ]
    points = {
        "unit": surveys["units"],
        "series": surveys["indicator"].mask(surveys["is_tas"].to_numpy(bool), "tas"),
        "year": surveys["year"],
        "value": surveys["positive"].to_numpy() / surveys["examined"].to_numpy(),
    }
    return Timelines(
        say("Prevalence, with its surveys; the scenario is dashed"),
        {name: (label, timelines.COLOURS[name]) for name, label in timelines.labels().items()},
        pd.concat(lines, ignore_index=True),
        found.question.threshold,
        pd.DataFrame({name: list(values) for name, values in points.items()}),
    )
