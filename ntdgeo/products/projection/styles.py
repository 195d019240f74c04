"""The legends of projections and forecasts."""

import numpy as np

from ntdgeo.engine.projection.decisions import NOT_REACHED, Question
from ntdgeo.engine.projection.pixels import Status
from ntdgeo.engine.projection.zone_results import NOT_REACHED_WORDS
from ntdgeo.engine.stopping.advice import Advice
from ntdgeo.products import legends
from ntdgeo.products.legends import BAD, COOL_RAMP, DOUBTFUL, FAIR, GOOD, Legend
from ntdgeo.products.scenario_words import short_description
from ntdgeo.runtime.wording import plain_percent, whole

POPULATION = legends.graduated("People per pixel", (100, 300, 1000, 3000, 10_000), COOL_RAMP, whole)
ESS = legends.graduated(
    "Effective number of simulations",
    (50, 100, 200, 1000),
    (BAD, DOUBTFUL, FAIR, "#4393c3", GOOD),
    whole,
)
UNSUPPORTED = legends.graduated(
    "Share of the map's draws with no simulation nearby",
    (0.01, 0.05, 0.25),
    (FAIR, DOUBTFUL, "#ec7014", "#662506"),
)
STATUS = legends.categorical(
    "Status of each pixel",
    {
        Status.ESTIMATED: ("Estimated alone", "#56b4e9"),
        Status.POOLED: ("Pooled with neighbours", "#009e73"),
        Status.SMALL_POOL: ("Under 300 people, even when pooled", "#f0e442"),
        Status.DENSE: ("Over 10,000 people, modelled as 10,000", "#332288"),
        Status.UNINHABITED: ("Uninhabited", legends.UNINHABITED_COLOUR),
        Status.NO_POPULATION_DATA: ("No population data", "#e3e3e3"),
        Status.NO_PREVALENCE: ("No prevalence on the map", "#9c9c9c"),
        Status.INCOMPLETE_PREVALENCE: ("Some of the map's layers missing", "#555555"),
        Status.DENSE_EXCLUDED: ("Over 10,000 people, excluded", "#cc79a7"),
        Status.UNSUPPORTED: ("No simulation near the map's value", "#d55e00"),
    },
)
EMPTY_PIXELS = legends.categorical(
    "Pixels without an estimate",
    {
        status: (label, colour if status == Status.UNINHABITED else legends.NO_ESTIMATE_COLOUR)
        for status, label, colour in zip(STATUS.values, STATUS.labels, STATUS.colours, strict=True)
        if int(status) >= Status.UNINHABITED
    },
)
ADVICE_LEGEND = legends.categorical(
    "Advice",
    {
        Advice.LOOK_AGAIN: ("Look again", "#882255"),
        Advice.STRENGTHEN: ("Strengthen treatment", BAD),
        Advice.GO_ON: ("Go on treating", DOUBTFUL),
        Advice.SURVEY_NOW: ("Survey now", "#44aa99"),
        Advice.KEEP_WATCHING: ("Keep watching", FAIR),
    },
)
RISK_LEGEND = legends.graduated(
    "Chance that a site survey fails", (0.05, 0.1, 0.25, 0.5, 0.75), legends.WARM_RAMP
)
RETURN_LEGEND = legends.graduated(
    "Chance that infection returns", (0.05, 0.2, 0.5), (GOOD, FAIR, DOUBTFUL, BAD)
)
_SCENARIO_RAMP = ("#0c2c84", "#1d91c0", "#7fcdbb", "#f7e876")


def probability(question: Question) -> Legend:
    """For the probability of elimination."""
    return legends.probability_legend(
        f"Chance that prevalence is below {plain_percent(question.threshold)}"
    )


def prevalence(question: Question, what: str = "prevalence") -> Legend:
    """For mean prevalence."""
    return legends.prevalence_legend(f"Mean {what}", question.threshold)


def years(question: Question) -> Legend:
    """For the first year that reaches the confidence. Long horizons are shown in steps."""
    step = -(-question.years // 10)
    firsts = list(range(1, question.years + 1, step))
    labels = []
    for first in firsts:
        last = min(first + step - 1, question.years)
        ending = "" if last == first else f" to {question.year_number(last)}"
        labels.append(f"{question.year_label(first).capitalize()}{ending}")
    return Legend(
        f"First year with a {plain_percent(question.confidence)} chance of elimination",
        (*labels, f"Not by {question.year_label(question.years)}"),
        (*legends.spread_colours(COOL_RAMP[::-1], len(firsts)), BAD),
        breaks=(*firsts[1:], NOT_REACHED),
    )


def scenario_colours(question: Question) -> dict[str, str]:
    """Darkest for the scenario with fewest doses."""
    names = question.by_fewest_doses
    return dict(zip(names, legends.spread_colours(_SCENARIO_RAMP, len(names)), strict=True))


def _recommended(question: Question, values: list[int] | list[str]) -> Legend:
    classes = [
        (short_description(name), colour) for name, colour in scenario_colours(question).items()
    ]
    title = f"Fewest doses for a {plain_percent(question.confidence)} chance of elimination"
    return legends.categorical(
        title, dict(zip(values, [*classes, ("None of these is enough", BAD)], strict=True))
    )


def recommended_pixels(question: Question) -> Legend:
    """For recommended_scenario.tif."""
    return _recommended(question, [*range(1, len(question.scenarios) + 1), NOT_REACHED])


def recommended_units(question: Question) -> Legend:
    """For the units' `recommend` field."""
    return _recommended(question, [*question.by_fewest_doses, NOT_REACHED_WORDS])


def pool_numbers(count: int) -> Legend:
    """Pool numbers mean nothing but identity; the bands only make the layer visible."""
    breaks = np.unique(np.linspace(1, count + 1, 8)[1:-1].round()).tolist()
    return legends.graduated("Pool number", breaks, COOL_RAMP, whole)
