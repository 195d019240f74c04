"""The rasters, unit layers and tables that `assess` writes."""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd

from ntdgeo.commands.assess.findings import Findings
from ntdgeo.commands.freedom.outputs import stage_legend
from ntdgeo.commands.project.outputs import FIELDS as PROJECT_FIELDS
from ntdgeo.engine.assessment.curves import ANTIGEN, MF
from ntdgeo.engine.stopping import advice
from ntdgeo.io.vectors.layer_files import write_waypoints
from ntdgeo.products.folder import Look, Products, RasterProduct, with_user_fields
from ntdgeo.products.legends import (
    BAD,
    DOUBTFUL,
    FAIR,
    GOOD,
    WARM_RAMP,
    Legend,
    categorical,
    graduated,
    prevalence_legend,
)
from ntdgeo.products.projection import stopping_fields, styles
from ntdgeo.products.projection.layers import QUANTILES, Bands, scenario_rasters
from ntdgeo.runtime.wording import say

BASELINE, NOW, FIRST_SCENARIO = range(3)  # the moments in which prevalence is mapped
_ANTIGEN_THRESHOLD = 0.02

_SHARED = ("level", "unit_id", "unit_name", "people", "est_share", "elim_year")
FIELDS = {name: PROJECT_FIELDS[name] for name in _SHARED} | {
    "scenario": "past, up to the year called now, or the scenario from then on.",
    "year": "The calendar year. Values are for its start, before its round.",
    "rounds": "Rounds given so far; empty if no file tells of the unit.",
    "stage": "no_tas, tas_failed, tas1_passed, tas2_passed or tas3_passed, by its worst part.",
    "stage_year": "The year of the TAS that set the stage.",
    "phase": "treating; stopped, after a passed TAS or as reported; never_treated; or unknown.",
    "n_surveys": "Surveys since the baseline that were used, TASs included.",
    "last_year": "The year of the last of them.",
    "base_ag": "Mean antigen prevalence before treatment.",
    "prev_mean": "Mean mf prevalence, as night smears of 60 µl would find it in ages 5 and over.",
    "prev_lo": "Its 2.5% bound.",
    "prev_hi": "Its 97.5% bound.",
    "ag_mean": "Mean antigen prevalence in ages 5 and over.",
    "ag_lo": "Its 2.5% bound.",
    "ag_hi": "Its 97.5% bound.",
    "child_mean": "Mean antigen prevalence in ages 6 and 7, as a TAS would find it.",
    "child_lo": "Its 2.5% bound.",
    "child_hi": "Its 97.5% bound.",
    "p_below": "Probability that the unit's mean mf prevalence is below the threshold.",
    "p_below_se": "Its Monte Carlo standard error, from the number of --draws.",
    "response": "worse, usual or better than its country, for the coverage that it reports.",
    "p_worse": "Probability that it responds worse than its country.",
    "cov_ratio": "The coverage that fits its surveys, over the reported one.",
    "never_trt": "The share of its people never treated that fits its surveys.",
    "bite_trend": "The yearly change in biting, beyond what nets explain, that fits its surveys.",
    "n_disputed": "Recent failed surveys with far more positives than the fitted model expects.",
    **stopping_fields.UNIT_FIELDS,
    "doses": "Doses in those rounds, at the coverage reported and the population grid's people.",
    "advice": "look again, strengthen, go on, survey now or keep watching.",
    "reason": "Why.",
}
_SITE_FIELDS = {name: FIELDS[name] for name in ("unit_id", "unit_name")} | {
    "rank": "1 for the site of its unit that is most likely to fail.",
    "village": "Its name, or the centre of its pixel.",
    "p_fail": "The chance that a survey there fails now.",
    "people": "People to test.",
    "reason": "Why it is listed.",
    "longitude": "In degrees; empty for a failed site without coordinates.",
    "latitude": "The same.",
}
ADVICE_LEGEND = categorical(
    "Advice",
    {
        advice.LOOK_AGAIN: ("Look again", "#882255"),
        advice.STRENGTHEN: ("Strengthen treatment", BAD),
        advice.GO_ON: ("Go on treating", DOUBTFUL),
        advice.SURVEY_NOW: ("Survey now", "#44aa99"),
        advice.KEEP_WATCHING: ("Keep watching", FAIR),
    },
)
RISK_LEGEND = graduated("Chance that a site survey fails", (0.05, 0.1, 0.25, 0.5, 0.75), WARM_RAMP)
RETURN_LEGEND = graduated(
    "Chance that infection returns", (0.05, 0.2, 0.5), (GOOD, FAIR, DOUBTFUL, BAD)
)
_SURVEY_FIELDS = {
    "row": "The row's number in your file; the first, for a survey of several rows.",
    "sheet": "Its sheet.",
    "village": "The site, or the evaluation unit of a TAS.",
    "unit_name": "Its unit or units.",
    "year": "The year of the survey.",
    "indicator": "mf or antigen.",
    "kind": "baseline, which made the baseline map unless you gave one; later; or tas.",
    "used": "1 if the model was fitted to it, and 0 if it was only predicted.",
    "examined": "People examined.",
    "positive": "Positives found.",
    "failed": "1 if it found at least 1% mf or 2% antigen, or if a TAS failed.",
    "expected": "Positives predicted, on average.",
    "lower": "The 5% bound of the positives predicted.",
    "upper": "The 95% bound of the positives predicted.",
    "p_fail": "The predicted probability of failing.",
    "p_carried": "The same, by carrying its unit's last results forward. Only if it was not used.",
}
_HISTORY_FIELDS = {name: FIELDS[name] for name in ("unit_id", "unit_name")} | {
    "year": "The calendar year.",
    "rounds": "Rounds in that year, if it was treated.",
    "drug": "IA, DA, IDA, or A for albendazole alone.",
    "coverage": "Of the total population, in each round.",
    "chance": "That those rounds were given: 1 if known, and between 0 and 1 if not reported.",
    "origin": "The file or the rule that says whether it was treated.",
    "cov_origin": "The same for its coverage.",
    "net_use": "The share of people sleeping under a net.",
    "net_origin": "Where that comes from.",
}
_UNMATCHED_FIELDS = {
    "file": "The file of the record or the unit.",
    "name": "Its name there.",
    "id": "Its ID there.",
    "problem": "What it lacks.",
}


def antigen_legend() -> Legend:
    """Blue below WHO's threshold for a site."""
    return prevalence_legend("Mean antigen prevalence", _ANTIGEN_THRESHOLD)


def raster_products(found: Findings) -> dict[str, RasterProduct]:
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
            Look("Mean antigen prevalence", antigen_legend(), group=group),
            f"{QUANTILES} antigen prevalence in {now}.",
        ),
        "now/failure_probability": RasterProduct(
            partial(_risks, found),
            Look("Chance that a site survey fails", RISK_LEGEND, group=group),
            f"Probability that a site survey for {found.summary['site_test']} fails in {now}.",
        ),
        "baseline_antigen": RasterProduct(
            partial(_prevalence, found, ANTIGEN, BASELINE),
            Look("Mean antigen before treatment", antigen_legend(), group="Before treatment"),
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


def _p_below_later(found: Findings, scenario: str) -> np.ndarray:
    return found.outlooks.p_below_map(scenario)[1:]


def _prevalence(found: Findings, test: str, moment: int) -> Bands:
    bands = found.outlooks.prevalence_map(test, moment)
    return dict(zip(("mean", "lower", "median", "upper"), bands, strict=True))


def _risks(found: Findings) -> Bands:
    by_unit = {unit: own.pixels[:, None] for unit, own in found.plans.forecasts.risks.items()}
    return {"probability": found.outlooks.on_grid(by_unit)[0]}


def _population(found: Findings) -> Bands:
    area = found.inputs.area
    assert area.census is not None
    people = area.census.zone_people[[-1]].toarray()[0].astype(np.float32)
    people[np.isnan(area.census.pixel_people) | (area.zones.cover[[-1]].toarray()[0] == 0)] = np.nan
    return {"people": people.reshape(area.grid.shape)}


def survey_table(found: Findings, rows: pd.DataFrame) -> pd.DataFrame:
    """Predictions, as users see them."""
    table, names = found.inputs.whole_file.table, found.inputs.boundaries.unit_names
    columns = {
        "row": table.row_numbers()[rows.index],
        **({"sheet": table.sheet_names()[rows.index]} if table.sheets else {}),
        "village": rows["village"],
        "unit_name": rows["units"].map(lambda units: ", ".join(names[unit] for unit in units)),
        "year": rows["year"],
        "indicator": rows["indicator"],
        "kind": np.select([rows["is_tas"], rows["is_baseline"]], ["tas", "baseline"], "later"),
        **{name: rows[name].astype(int) for name in ("used", "examined", "positive")},
        "failed": rows["has_failed"].astype(int),
        "expected": rows["expected"].round(3),
        **{name: rows[name].astype(int) for name in ("lower", "upper")},
        "p_fail": rows["p_fail"],
        "p_carried": rows["p_carried"].mask(rows["used"]),
    }
    return pd.DataFrame(columns).reset_index(drop=True)


def history_table(found: Findings) -> pd.DataFrame:
    """The treatment and nets, as understood."""
    history = found.inputs.history.frame.reset_index(drop=True)
    names = found.zone_names.iloc[history["unit"]].reset_index(drop=True)
    return names.join(history)[list(_HISTORY_FIELDS)]


def _write_sites(products: Products, sites: gpd.GeoDataFrame) -> None:
    look = Look("Next sites", RISK_LEGEND, "p_fail", is_visible=True)
    products.add_layer("next_sites", sites, look, _SITE_FIELDS)
    located = sites[sites.geometry.notna()]
    each = [row._asdict() for row in located.itertuples()]
    names = [say("{unit_name} {rank}: {village}", **site) for site in each]
    words = "Test {people} people. Chance of failing: {p_fail:odds}. {reason}"
    described = located.assign(name=names, description=[say(words, **site) for site in each])
    write_waypoints(products.folder.path("next_sites"), described)


def write(products: Products, found: Findings, rasters: dict[str, RasterProduct]) -> None:
    """Write all the run's data."""
    question, units = found.question, found.units
    look, legend = (
        Look("Advice", ADVICE_LEGEND, "advice", is_visible=True),
        styles.probability(question),
    )
    products.add_layer("units", units, look, with_user_fields(units, FIELDS))
    stages = units[["unit_name", "stage", "stage_year", "geometry"]]
    products.add_layer("stages", stages, Look("Unit stage", stage_legend(), "stage"), FIELDS)
    _write_sites(products, found.plans.next_sites)
    products.add_table("national", found.plans.national, stopping_fields.NATIONAL_FIELDS)
    products.add_outlines("units", units, "Units")
    tags = {"threshold": question.threshold, "confidence": question.confidence}
    with products.stage("Writing layers", len(rasters) + len(found.scenario_units)) as advance:
        for name, raster in rasters.items():
            described = tags | {"description": raster.meaning}
            products.add_raster(name, found.inputs.area.grid, raster, described)
            advance(1)
        for name, own in found.scenario_units.items():
            title = "Probability that the unit is below the threshold"
            look = Look(title, legend, "p_below", f"Scenario {name}")
            products.add_layer(f"{name}/units", own, look, with_user_fields(own, FIELDS))
            advance(1)
    products.add_table("timeline", found.timeline, FIELDS)
    products.add_table("history", history_table(found), _HISTORY_FIELDS)
    products.add_table("unmatched", found.inputs.history.unmatched, _UNMATCHED_FIELDS)
    products.add_table("surveys", survey_table(found, found.predictions), _SURVEY_FIELDS)
    if found.check is not None:
        products.add_table("hindcast", survey_table(found, found.check.rows), _SURVEY_FIELDS)
