"""The data files of `freedom`, with their styles and the meaning of each field."""

from itertools import pairwise

import numpy as np
import pandas as pd

from ntdgeo.commands.freedom.findings.places import Findings
from ntdgeo.commands.freedom.findings.timeline import PROJECTED
from ntdgeo.io.surveys.repeats import row_list
from ntdgeo.pipelines.freedom.evidence import UNDATED, Evidence
from ntdgeo.products import legends
from ntdgeo.products.folder import Look, Products, with_user_fields
from ntdgeo.products.legends import Legend, categorical

STATUS_CLASSES = {
    "free": ("Free", legends.GOOD),
    "sites_free": ("Well-tested villages free; unit not yet shown free", legends.FAIR),
    "uncertain": ("Uncertain", legends.DOUBTFUL),
    "not_retested": ("Infected before treatment; not retested", legends.DISTINCT[4]),
    "not_free": ("Not free", legends.BAD),
    "no_data": ("No community survey that counts", legends.NO_ESTIMATE_COLOUR),
}
STAGE_CLASSES = {
    "tas3_passed": ("TAS 3 passed", legends.COOL_RAMP[4]),
    "tas2_passed": ("TAS 2 passed", legends.COOL_RAMP[2]),
    "tas1_passed": ("TAS 1 passed", legends.COOL_RAMP[0]),
    "no_tas": ("No TAS result, in all or part of it", legends.NO_ESTIMATE_COLOUR),
    "tas_failed": ("TAS failed", legends.BAD),
}
_SHARED_FIELDS = {
    "age_years": "Years from its year to the day of the run.",
    "village": "The village's name; the district or a number tells namesakes apart.",
    "unit_name": "The unit's name.",
    "vse": "The published village confidence, from all surveys so far. It can only rise.",
    "cse": "The published area confidence, from all surveys so far. It can only rise.",
    "p_martin": "The probability of freedom by Martin et al. (2007); 0 after a failed survey.",
    "p_sites": "The probability that every surveyed village is under its threshold.",
    "n_sites": "Villages with a survey that counts, other than those not retested.",
    "n_free": "Of those, the villages that are free.",
    "n_not_free": "Of those, the villages that are not free.",
    "disagrees": "1 if only one of the published confidence and p_free reaches --confidence.",
    "reason": "Why it has this status.",
    "next_step": "The further survey that would settle it.",
    "proj_year": "PROJECTED, not observed: the year of the last projected survey.",
    "proj_vse": "PROJECTED, not observed: vse if the projected surveys came true.",
    "proj_cse": "PROJECTED, not observed: cse if the projected surveys came true.",
    "proj_pfree": "PROJECTED, not observed: p_free if the projected surveys came true.",
    "proj_state": "PROJECTED, not observed: the status if the projected surveys came true.",
}
_SURVEY_FIELDS = _SHARED_FIELDS | {
    "row": "The row's number in your file.",
    "sheet": "The row's sheet.",
    "year": "The year of the survey.",
    "indicator": "What was tested for: mf, antigen or another diagnostic.",
    "examined": "People tested.",
    "positive": "People who tested positive.",
    "village_size": "People in the village; empty if unknown.",
    "threshold": "The design prevalence, as a fraction.",
    "sse": "The published survey confidence: the chance of more positives at the threshold.",
    "p_free": "The probability, from this survey alone, of being under the threshold.",
    "verdict": "The published rule's free, not_free or inconclusive; projected_ begins a model's.",
    "children_only": "1 if only children were tested, so that the figures describe children.",
    "projected": "1 if the survey is a model's projection and was never done.",
    "counted": "1 if the survey counts towards the village's observed status.",
    "flags": "Doubts about the row.",
    "pooled_row": "The first row of its survey. The figures are for all of those rows.",
}
_TAS_FIELDS = {
    "name": "The evaluation unit.",
    "year": "The year of the transmission assessment survey (TAS).",
    "tas": "1, 2 or 3; empty if your file does not say.",
    "examined": "Children tested, each counted once.",
    "positive": "Children who tested positive.",
    "target": "The prevalence in children that WHO's cut-off tests for, as a fraction.",
    "cutoff": "The most positives that pass; empty if too few were tested.",
    "decision": "passed or failed, by the decision in your file.",
    "verdict": "passed, failed (by the cut-off or the decision) or unclear.",
    "districts": "The districts that your file names for it.",
    "rows": "Its rows in your file.",
}
_VILLAGE_FIELDS = _SHARED_FIELDS | {
    "id": "The village's number in this run, as in timeline.csv.",
    "district": "The district that your survey file names.",
    "longitude": "Degrees east (WGS 84).",
    "latitude": "Degrees north (WGS 84).",
    "year": "The year of the survey that the status dates from.",
    "p_free": "The probability of being under the threshold, by the survey in reason.",
    "status": "free, uncertain, not_free, not_retested (since before treatment) or no_data.",
    "n_needed": "People to test in the survey of next_step.",
    "note": "Earlier failures that were not retested, and other doubts.",
}
_UNIT_FIELDS = _SHARED_FIELDS | {
    "year": "The year of its newest village status, or of a failed TAS if that is later.",
    "stage": "no_tas, tas_failed, tas1_passed, tas2_passed or tas3_passed, by its worst part.",
    "stage_year": "The year of the TAS that set the stage.",
    "stage_note": "That TAS's result, and what WHO's rules ask next.",
    "year_from": "The year of the oldest village status that the unit's rests on.",
    "p_free": "The probability that under --area-threshold of all villages are above threshold.",
    "status": "free, sites_free (its well-tested villages are), uncertain, not_free or no_data.",
}
_TIMELINE_FIELDS = _SHARED_FIELDS | {
    "level": "village, unit or area.",
    "id": "The id in villages.csv, or the row in units.csv, counted from 1.",
    "name": "The village's or unit's name.",
    "year": "The year at which the figures stood.",
    "last_survey": "The year of the latest survey up to then.",
    "p_free": "The posterior, as in villages.csv or units.csv.",
    "status": "The status then; projected_ begins one that rests on a projected survey.",
    "projected": "1 if the row rests on a model's projected surveys.",
}


def status_legend(title: str, has_units: bool, is_projected: bool = False) -> Legend:
    """The statuses that villages, or units too, can have."""
    classes = {k: v for k, v in STATUS_CLASSES.items() if has_units or k != "sites_free"}
    if is_projected:
        classes = {
            PROJECTED + status: (f"Projected: {label.lower()}", colour)
            for status, (label, colour) in classes.items()
            if status != "no_data"
        }
    return categorical(title, classes)


def stage_legend() -> Legend:
    """The stages of WHO's programme."""
    return categorical("Stage", STAGE_CLASSES)


def year_legend(breaks: list[int]) -> Legend:
    """Classes of years that begin at each of `breaks`."""
    between = [f"{start} to {end - 1}" for start, end in pairwise(breaks)]
    labels = (f"Before {breaks[0]}", *between, f"{breaks[-1]} or later")
    colours = legends.spread_colours(legends.COOL_RAMP, len(labels))
    return Legend("Latest survey", labels, colours, tuple(breaks))


def survey_table(evidence: Evidence) -> pd.DataFrame:
    """surveys.csv: every row that was used. One for a whole TAS has no figures of a village."""
    rows, surveys = evidence.surveys.frame, evidence.rows
    first = pd.Series({row: key for key, own in surveys["rows"].items() for row in own}, dtype=int)
    judged = pd.DataFrame(
        {
            "village_size": pd.array([each.village_size for each in surveys["design"]], "Int64"),
            "threshold": np.array([each.threshold for each in surveys["design"]], float),
            "sse": surveys["sse"],
            "p_free": surveys["p_free"],
            "verdict": surveys["verdict"].mask(
                surveys["is_projected"], PROJECTED + surveys["verdict"]
            ),
        },
        surveys.index,
    )
    first = first.reindex(rows.index)
    place = ["row", "sheet"] if evidence.surveys.table.sheets else ["row"]
    table = rows[[*place, "village", "year", "indicator", "examined", "positive"]]
    table = table.astype({"examined": int, "positive": int, "year": "Int64"})
    table = table.join(judged.reindex(first).set_axis(rows.index)).assign(
        year=table["year"].mask(table["year"] == UNDATED),
        children_only=rows["is_children_only"].astype(int),
        projected=rows["is_projected"].astype(int),
        counted=first.isin(evidence.observed.index).astype(int),
        flags=rows["flags"],
        pooled_row=first.map(rows["row"]).astype("Int64"),
    )
    return table.reset_index(drop=True)


def tas_table(evidence: Evidence) -> pd.DataFrame:
    """tas.csv: each transmission assessment survey, once."""
    rows = [
        (
            *(each.name, each.year or None, each.number or None, each.examined, each.positive),
            *(each.target, each.cutoff, each.decision, each.verdict),
            ", ".join(evidence.districts.names[key] for key in each.districts),
            row_list(evidence.surveys.as_read.loc[each.rows]),
        )
        for each in evidence.assessments
    ]
    counts = dict.fromkeys(("year", "tas", "examined", "positive", "cutoff"), "Int64")
    table = pd.DataFrame(rows, columns=list(_TAS_FIELDS))
    return table.astype(dict.fromkeys(counts, float)).round(dict.fromkeys(counts, 0)).astype(counts)


def write(products: Products, found: Findings, surveys: pd.DataFrame, tas: pd.DataFrame) -> None:
    """Write every table and layer."""
    has_units = found.boundaries is not None
    villages = Look("Village status", status_legend("Status", False), "status", is_visible=True)
    units = Look("Unit status", status_legend("Status", True), "status", is_visible=has_units)
    products.add_layer("villages", found.villages, villages, _VILLAGE_FIELDS)
    products.add_layer("units", found.units, units, with_user_fields(found.units, _UNIT_FIELDS))
    products.add_table("surveys", surveys, _SURVEY_FIELDS)
    if len(tas):
        products.add_table("tas", tas, _TAS_FIELDS)
    if len(tas) and has_units:
        stages = found.units[["unit_name", "stage", "stage_year", "stage_note", "geometry"]]
        products.add_layer(
            "stages", stages, Look("Unit stage", stage_legend(), "stage"), _UNIT_FIELDS
        )
    products.add_table("timeline", found.timeline, _TIMELINE_FIELDS)
