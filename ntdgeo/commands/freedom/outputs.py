"""The data files of `freedom`, with their styles and the meaning of each field."""

from itertools import pairwise

import pandas as pd

from ntdgeo.commands.freedom.findings.places import PROJECTED, Findings
from ntdgeo.commands.freedom.inputs.evidence import UNDATED, Evidence
from ntdgeo.products import legends
from ntdgeo.products.folder import Look, Products, with_user_fields
from ntdgeo.products.legends import Legend, categorical

STATUS_CLASSES = {
    "free": ("Free", legends.GOOD),
    "sites_free": ("Surveyed villages free; unit not yet shown free", legends.FAIR),
    "uncertain": ("Uncertain", legends.DOUBTFUL),
    "not_free": ("Not free", legends.BAD),
    "no_data": ("No community survey", legends.NO_ESTIMATE_COLOUR),
}
_SHARED_FIELDS = {
    "village": "The village's name; the district or a number tells namesakes apart.",
    "unit_name": "The unit's name.",
    "vse": "The published village confidence, from all surveys so far. It can only rise.",
    "cse": "The published area confidence, from all surveys so far. It can only rise.",
    "p_martin": "The probability of freedom by Martin et al. (2007); 0 after a failed survey.",
    "p_sites": "The probability that every surveyed village is under its threshold.",
    "n_sites": "Villages with a survey that counts.",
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
}
_VILLAGE_FIELDS = _SHARED_FIELDS | {
    "id": "The village's number in this run, as in timeline.csv.",
    "district": "The district that your survey file names.",
    "longitude": "Degrees east (WGS 84).",
    "latitude": "Degrees north (WGS 84).",
    "year": "The year of the latest survey, to which the status belongs.",
    "p_free": "The probability of being under the threshold: the lowest in the latest year.",
    "status": "free, uncertain, not_free, or no_data without an observed community survey.",
    "n_needed": "People to test in the survey of next_step.",
    "note": "Earlier failures that were not retested, and other doubts.",
}
_UNIT_FIELDS = _SHARED_FIELDS | {
    "year": "The year of the latest survey in the unit.",
    "year_from": "The year of the oldest village status that the unit's rests on.",
    "p_free": "The probability that under --area-threshold of all villages are above threshold.",
    "status": "free, sites_free (only its surveyed villages are), uncertain, not_free or no_data.",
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


def year_legend(breaks: list[int]) -> Legend:
    """Classes of years that begin at each of `breaks`."""
    between = [f"{start} to {end - 1}" for start, end in pairwise(breaks)]
    labels = (f"Before {breaks[0]}", *between, f"{breaks[-1]} or later")
    colours = legends.spread_colours(legends.COOL_RAMP, len(labels))
    return Legend("Latest survey", labels, colours, tuple(breaks))


def survey_table(evidence: Evidence) -> pd.DataFrame:
    """surveys.csv: every row that was used."""
    rows = evidence.rows
    table = rows[["row", "village", "year", "indicator", "examined", "positive"]].assign(
        year=rows["year"].astype("Int64").mask(rows["year"] == UNDATED),
        village_size=pd.array([design.village_size for design in rows["design"]], "Int64"),
        threshold=[design.threshold for design in rows["design"]],
        sse=rows["sse"],
        p_free=rows["p_free"],
        verdict=rows["verdict"].mask(rows["is_projected"], PROJECTED + rows["verdict"]),
        children_only=rows["is_children_only"].astype(int),
        projected=rows["is_projected"].astype(int),
        counted=(rows["is_counted"] & ~rows["is_projected"]).astype(int),
        flags=rows["flags"],
    )
    return table.reset_index(drop=True)


def write(products: Products, found: Findings, surveys: pd.DataFrame) -> None:
    """Write every table and layer."""
    has_units = found.boundaries is not None
    villages = Look("Village status", status_legend("Status", False), "status", is_visible=True)
    units = Look("Unit status", status_legend("Status", True), "status", is_visible=has_units)
    products.add_layer("villages", found.villages, villages, _VILLAGE_FIELDS)
    products.add_layer("units", found.units, units, with_user_fields(found.units, _UNIT_FIELDS))
    products.add_table("surveys", surveys, _SURVEY_FIELDS)
    products.add_table("timeline", found.timeline, _TIMELINE_FIELDS)
