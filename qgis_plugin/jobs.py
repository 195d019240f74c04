"""The dialogs. Their fields are the commands' options, which ntdgeo declares."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

from .declared import dialogs_json
from .fields import COLUMN, FILES, NEW_BANK, RASTER, Field, Job

_DECLARED = json.loads(dialogs_json())
_OF_SEVERAL_FILES = "--history", "--coendemicity"
_SURVEY_ROLES = {
    "village": "village",
    "year": "year",
    "indicator": "test used",
    "examined": "people examined",
    "positive": "people positive",
}


def _fields(
    command: str, roles: dict[str, str] | None = None, lacking: str = "", **main: Any
) -> tuple[Field, ...]:
    """The options, less those that apply only `lacking`, and pickers for `roles` of --column.

    `main` changes the field of the first input.
    """
    first, *others = (Field(**each) for each in _DECLARED[command])
    others = [replace(f, is_advanced=False) if f.flag == "--overwrite" else f for f in others]
    others = [replace(f, kind=FILES) if f.flag in _OF_SEVERAL_FILES else f for f in others]
    pickers = [
        Field("--column", f"Field: {label}", COLUMN, is_advanced=True, parent=first.flag, role=role)
        for role, label in (roles or {}).items()
    ]
    return (replace(first, **main), *(f for f in others if lacking not in f.needs), *pickers)


ASSESS = Job(
    "assess",
    "Assess where each district is now",
    "Where is each district now, when can it stop, and where should the next survey go?\n\n"
    "Give all the programme's surveys, its districts, and one or more files of treatment history. "
    "WHO ESPEN's exports work as downloaded; the plainest history has the columns unit, year and "
    "coverage.\n\n"
    "Each unit's stage and next step come from its records and WHO's rules, and take seconds if "
    "the forecast is set to none. A forecast simulates for some minutes, and can only add caution. "
    "Read in the report how well the latest surveys were predicted.",
    _fields("assess", _SURVEY_ROLES),
    {
        "UNITS": ("Units", "units.gpkg"),
        "NEXT_SITES": ("Next sites", "next_sites.gpkg"),
        "NOW_PREVALENCE": ("mf prevalence now", "now/prevalence.tif"),
        "NOW_ANTIGEN": ("Antigen prevalence now", "now/antigen.tif"),
        "NOW_ELIMINATION": ("Probability of elimination now", "now/elimination_probability.tif"),
        "NOW_FAILURE": ("Chance that a site survey fails now", "now/failure_probability.tif"),
    },
)

DEMO = Job(
    "demo",
    "Try everything on a synthetic country",
    "Writes a small synthetic country and runs every job on it, in a minute or two. "
    "The report is a gallery of the results. Each job's maps are a group of layers, and the "
    "folder sample holds inputs to try the other tools on.",
    _fields("demo"),
)

INSPECT = Job(
    "inspect",
    "See how a file is read",
    "What does ntdgeo take this file to be? In seconds, and with no model run, it shows what each "
    "column or band is read as, which rows are set aside, and which tools can use the file.",
    _fields("inspect"),
    {"COLUMNS": ("Columns or bands", "columns.csv")},
    definitions=(),
)

PROJECT = Job(
    "project",
    "Project elimination under treatment",
    "Where will mass treatment bring prevalence below the threshold, and when?\n\n"
    "Give a map of prevalence before treatment: a band for each posterior draw, or a mean with "
    "its standard deviation or bounds (under Advanced). If you have only surveys, run 'Map "
    "prevalence from surveys' first.\n\n"
    "A scenario is none, or annual or biannual with a coverage, such as annual65; or the path of "
    "a scenario file. The first run simulates for about a minute, and later ones reuse that.",
    _fields("project"),
    {
        "RECOMMENDED": ("Recommended scenario", "recommended_scenario.tif"),
        "UNITS": ("Units", "units.gpkg"),
    },
)

GEOSTAT = Job(
    "geostat",
    "Map prevalence from surveys",
    "Turns village surveys into a prevalence map with its uncertainty. Its layer of draws is "
    "what 'Project elimination under treatment' reads.\n\n"
    "Use surveys of one test and one period, from before treatment. A WHO ESPEN export works as "
    "downloaded.",
    _fields("geostat", _SURVEY_ROLES),
    {
        "PREVALENCE_DRAWS": ("Posterior draws", "prevalence_draws.tif"),
        "PREVALENCE": ("Prevalence", "prevalence.tif"),
    },
)

FREEDOM = Job(
    "freedom",
    "Assess freedom from infection",
    "Which villages and districts are free of infection? Each gets a status, its reason, and the "
    "survey that would settle it.\n\n"
    "A WHO ESPEN export works as downloaded. The thresholds are 1% for microfilariae and 2% for "
    "antigen, or each village's own from 'Estimate transmission breakpoints'.",
    _fields("freedom", _SURVEY_ROLES),
    {"VILLAGES": ("Villages", "villages.gpkg"), "UNITS": ("Units", "units.gpkg")},
)

BREAKPOINTS = Job(
    "breakpoints",
    "Estimate transmission breakpoints",
    "Below what prevalence does transmission die out in each village? A transmission model is "
    "fitted to each village's first survey, which must be from before treatment.\n\n"
    "A table of coverage by year (year, mda, itn, irs) adds the year in which each village "
    "crosses its breakpoint. The breakpoints hold only under vector control: read the report "
    "before using them.",
    _fields("breakpoints", _SURVEY_ROLES, is_required=True),
    {"BREAKPOINTS": ("Breakpoints", "breakpoints.csv")},
)

MICROFOCI = Job(
    "microfoci",
    "Design surveillance for hidden foci",
    "Which survey protocol finds a small focus of infection, and where are its blind spots? "
    "Surveys are simulated on your villages and population grid, or on a synthetic square if you "
    "give neither.\n\n"
    "Select a district, and tick 'Selected features only'. Give several values, such as 1; 2; 4, "
    "to compare protocols.",
    _fields("microfoci"),
    {"DETECTION": ("Chance that a focus is found", "detection_probability.tif")},
)

FOLLOWUP = Job(
    "followup",
    "List people to test around positives",
    "Whom do I test around each positive? Give a row for each person or household, with its "
    "place and any result. Nobody is listed twice.\n\n"
    "Once the field list is filled in, run this again with it as the results, to get the "
    "suspected foci.",
    _fields("followup", {"id": "identifier", "household": "household", "result": "test result"}),
)

SIMULATE = Job(
    "simulate",
    "Build a bank of simulations",
    "Simulates lymphatic filariasis under your scenarios, and stores the runs as a bank for "
    "'Project elimination under treatment'.\n\n"
    "That tool simulates by itself. Build a bank to share it, to keep it, or to run your own "
    "rows of parameters.",
    _fields("simulate", kind=NEW_BANK, is_required=True, label="The bank to write"),
    definitions=(),
)

PLAN = Job(
    "plan",
    "Size the surveys that would show freedom",
    "How many people, sites and years must I survey? It needs no data. With your surveys so "
    "far, it also sizes each village's next one.\n\n"
    "The answer is in the log and the report, and its tables are in the output folder.",
    _fields("plan", _SURVEY_ROLES),
    {"PLAN": ("Plan", "plan.csv")},
    definitions=(),
)

SCHISTO = Job(
    "schisto",
    "Run the schistosomiasis model",
    "What does the schistosomiasis model predict for a campaign of yearly treatment? Give one "
    "community's surveys to fit it to them.\n\n"
    "It can also write a bank of simulations, for 'Project elimination under treatment' to map.",
    tuple(replace(f, kind=NEW_BANK) if f.flag == "--bank" else f for f in _fields("schisto")),
    {"TIMELINE": ("The campaign's course", "timeline.csv")},
    definitions=(),
)

_TREND = (
    "Is infection bouncing back more slowly after each round? A falling rate is a trend, and "
    "does not prove elimination.\n\n"
)

FEASIBILITY = Job(
    "feasibility",
    "Check a campaign's trend from surveys",
    _TREND
    + (
        "Give sites with at least four dated surveys of burden, egg counts or prevalence. "
        "Without surveys just after each round, give its coverage and efficacy."
    ),
    _fields(
        "feasibility",
        {
            "village": "site",
            "year": "year",
            "burden": "mean burden",
            "prevalence": "prevalence",
            "post": "value after treatment",
        },
        lacking="to rasters",
    ),
    {"SITES": ("Sites", "sites.gpkg")},
)

FEASIBILITY_MAPS = Job(
    "feasibility",
    "Check a campaign's trend from yearly maps",
    _TREND
    + (
        "Give a raster with a band of prevalence for each year, and the rounds' coverage and "
        "efficacy."
    ),
    _fields(
        "feasibility",
        lacking="to tables",
        label="Prevalence, a band a year",
        kind=RASTER,
        layer_flag="--variable",
        crs_flag="--prevalence-crs",
    ),
    {"EPSILON": ("Trend of the bounce-back rate", "epsilon.tif")},
    name="feasibilitymaps",
)

JOBS = (
    ASSESS,
    DEMO,
    INSPECT,
    GEOSTAT,
    PROJECT,
    SIMULATE,
    FREEDOM,
    PLAN,
    BREAKPOINTS,
    MICROFOCI,
    FOLLOWUP,
    FEASIBILITY,
    FEASIBILITY_MAPS,
    SCHISTO,
)
