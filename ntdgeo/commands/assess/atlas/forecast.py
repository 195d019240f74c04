"""What a forecast adds to the atlas."""

from dataclasses import replace

import pandas as pd

from ntdgeo.commands.assess.figures import timelines
from ntdgeo.commands.assess.figures.forecast import ground_of
from ntdgeo.pipelines.forecast.results import PAST, Forecast
from ntdgeo.products.atlas import Atlas, Layer, Points, Timelines, View
from ntdgeo.products.folder import RasterProduct
from ntdgeo.products.legends import probability_legend
from ntdgeo.products.projection import styles
from ntdgeo.products.projection.atlas_layers import scenario_layers
from ntdgeo.products.projection.styles import ADVICE_LEGEND, RETURN_LEGEND, RISK_LEGEND
from ntdgeo.products.prose import Prose
from ntdgeo.products.scenario_words import short_description
from ntdgeo.runtime.wording import say


def added_to(
    atlas: Atlas, prose: Prose, found: Forecast, rasters: dict[str, RasterProduct]
) -> Atlas:
    """Its layers and facts follow those of the rules."""
    ground, question, units = ground_of(found), found.question, found.unit_table
    sites = found.plans.next_sites.dropna(subset="geometry").sort_values("p_fail")
    words = "{village}: the chance of failing is {p_fail:odds}. {reason}"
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
        Layer(
            say("The forecast's advice"),
            ADVICE_LEGEND,
            [View(units=[str(own[0]) for own in found.advice])],
        ),
        Layer(say("Next sites, and the chance of failing now"), RISK_LEGEND, [risks]),
        Layer(
            say("Chance of stopping by {year}", year=last),
            probability_legend(say("Chance of stopping")),
            by_scenario("p_stop"),
        ),
        Layer(say("Chance that infection returns"), RETURN_LEGEND, by_scenario("p_return")),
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
    return replace(
        atlas,
        layers=[*atlas.layers, *layers],
        scenarios={name: short_description(name) for name in question.scenarios},
        facts={**facts, **atlas.facts},
        lists=[(prose.table("site_list"), found.plans.next_sites["unit_id"] - 1), *atlas.lists],
        timelines=_timelines(found, surveys),
    )


def _timelines(found: Forecast, surveys: pd.DataFrame) -> Timelines:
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
