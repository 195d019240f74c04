"""The dialogs. In a list, items are separated by semicolons."""

from __future__ import annotations

from .fields import (
    CHOICE,
    FILE,
    INTEGER,
    LIST,
    NUMBER,
    RASTER,
    RASTERS,
    SWITCH,
    TABLE,
    TEXT,
    Field,
    Job,
)
from .shared_fields import (
    BOUNDARIES,
    CREDIT,
    NAME_FIELD,
    OVERWRITE,
    POPULATION,
    POPULATION_TYPE,
    SCALE,
    SEED,
    SURVEY_COLUMNS,
    SURVEYS,
    VECTOR,
    WHERE,
    WORKERS,
    advanced,
    columns,
    table,
)  # fmt: skip

_MAP_CRS = "--prevalence-crs"

DEMO = Job(
    "demo",
    "Try everything on a synthetic country",
    "Writes a small synthetic country and runs every job on it, in about a minute and a half. "
    "The report links to each result, and the folder sample holds inputs to try the other tools "
    "on.",
    advanced(SEED, WORKERS, OVERWRITE),
    definitions=("freedom/layers.qlr", "project/layers.qlr"),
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
    (
        Field(
            "--prevalence",
            "Prevalence before treatment",
            RASTER,
            is_required=True,
            layer_flag="--variable",
            crs_flag=_MAP_CRS,
        ),
        POPULATION,
        BOUNDARIES,
        NAME_FIELD,
        Field("--scenario", "Scenarios, as in annual65; annual80", LIST),
        Field("--years", "Years of treatment", INTEGER, 5),
        Field(
            "--drug",
            "Drugs",
            CHOICE,
            choices={
                "Ivermectin and albendazole": None,
                "DEC and albendazole": "DA",
                "All three": "IDA",
            },
        ),
        VECTOR,
        *advanced(
            Field("--sd", "Standard deviation of a mean map", RASTER),
            Field("--lower", "Lower 95% bound of a mean map", RASTER),
            Field("--upper", "Upper 95% bound of a mean map", RASTER),
            Field("--bands", "Bands, as in mean=1,lower=3,upper=4", TEXT),
            SCALE,
            Field(
                "--indicator",
                "The map measures",
                CHOICE,
                choices={
                    "As tagged, or else microfilariae": None,
                    "Microfilariae": "mf",
                    "Antigen": "antigen",
                },
            ),
            POPULATION_TYPE,
            Field("--threshold", "Elimination is prevalence below (fraction)", NUMBER, 0.01),
            Field("--confidence", "Probability demanded", NUMBER, 0.9),
            Field("--start-year", "Calendar year of the map", INTEGER),
            Field(
                "--dense",
                "Pixels with over 10,000 people",
                CHOICE,
                choices={"Model as 10,000": "cap", "Leave out": "exclude"},
            ),
            Field("--simulations", "Simulations (10,000 if not set)", INTEGER),
            Field("--target-ess", "Effective simulations wanted per pixel", INTEGER),
            Field("--bank", "Bank of simulations from a file", FILE),
            SEED,
            WORKERS,
            CREDIT,
            OVERWRITE,
        ),
    ),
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
    (
        SURVEYS,
        WHERE,
        Field(
            "--indicator",
            "Test",
            CHOICE,
            choices={
                "The only one in the surveys": None,
                "Microfilariae": "mf",
                "Antigen": "antigen",
            },
        ),
        BOUNDARIES,
        NAME_FIELD,
        Field("--resolution-km", "Pixel size in km (5 if not set)", NUMBER),
        *SURVEY_COLUMNS,
        *advanced(
            Field(
                "--covariate", "Covariates, such as elevation", RASTERS, crs_flag="--covariate-crs"
            ),
            Field("--like", "Use the grid of this raster", RASTER, crs_flag="--like-crs"),
            Field("--draws", "Posterior draws", INTEGER, 1000),
            Field("--threshold", "Map the chance of prevalence above (fraction)", NUMBER, 0.01),
            Field("--mix", "Allow a mix of indicators; periods; ages", LIST),
            SEED,
            WORKERS,
            CREDIT,
            OVERWRITE,
        ),
    ),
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
    (
        SURVEYS,
        WHERE,
        BOUNDARIES,
        NAME_FIELD,
        Field("--breakpoints", "Breakpoints by village", TABLE),
        Field("--village-size", "People per village, where no field gives it", INTEGER),
        *SURVEY_COLUMNS,
        *advanced(
            Field(
                "--indicator",
                "Test, where the surveys name none",
                CHOICE,
                choices={
                    "Assume microfilariae, and warn": None,
                    "Microfilariae": "mf",
                    "Antigen": "antigen",
                },
            ),
            Field("--threshold", "Thresholds (such as mf=0.01; antigen=0.02)", LIST),
            Field("--sensitivity", "Test sensitivity (0.95 if empty)", LIST),
            Field("--specificity", "Test specificity (1 if empty)", LIST),
            Field("--confidence", "Probability demanded", NUMBER, 0.95),
            Field(
                "--method",
                "Status is set by",
                CHOICE,
                choices={
                    "The posterior probability": "posterior",
                    "Smith et al. 2023": "smith2023",
                    "Martin et al. 2007": "martin2007",
                },
            ),
            CREDIT,
            OVERWRITE,
        ),
    ),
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
    (
        SURVEYS,
        WHERE,
        Field("--interventions", "Coverage by year", TABLE),
        VECTOR,
        BOUNDARIES,
        NAME_FIELD,
        *SURVEY_COLUMNS,
        *advanced(
            Field("--pairs", "Sites with both tests, to predict mf", TABLE),
            Field("--draws", "Parameter sets to try", INTEGER, 200_000),
            SEED,
            WORKERS,
            CREDIT,
            OVERWRITE,
        ),
    ),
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
    (
        table("--villages", "Villages", is_required=False),
        POPULATION,
        BOUNDARIES,
        Field("--test", "Test: ict, mf or wb123 (ict if empty)", LIST),
        Field("--sampling", "Sampling: SRS, CS or TAS (SRS if empty)", LIST),
        Field("--primary-pct", "Percent of people sampled (2 if empty)", LIST),
        Field("--followup", "People tested around each positive (20 if empty)", LIST),
        Field("--radius-km", "Radius of a focus in km (1 if empty)", LIST),
        Field("--intensity", "Its prevalence over the background (3 if empty)", LIST),
        *advanced(
            Field("--ages", "Who is sampled: 0-5, 6-7, wcba or adults", LIST),
            Field("--threshold", "Follow-up positives that make a suspected focus", LIST),
            Field("--foci", "Foci in the area (5 if empty)", LIST),
            Field("--demography", "Ages and background prevalence", TABLE),
            Field("--paper-grid", "Try the paper's values of every option left empty", SWITCH),
            Field("--confidence", "Chance of finding a focus to aim for", NUMBER, 0.8),
            Field("--replicates", "Surveys to simulate", INTEGER, 1000),
            NAME_FIELD,
            POPULATION_TYPE,
            SEED,
            WORKERS,
            CREDIT,
            OVERWRITE,
        ),
    ),
    {"DETECTION": ("Chance that a focus is found", "detection_probability.tif")},
)

FOLLOWUP = Job(
    "followup",
    "List people to test around positives",
    "Whom do I test around each positive? Give a row for each person or household, with its "
    "place and any result. Nobody is listed twice.\n\n"
    "Once the field list is filled in, run this again with it as the results, to get the "
    "suspected foci.",
    (
        table("people", "People or households"),
        Field("--nearest", "How many around each positive", INTEGER, 20),
        Field("--by", "Count", CHOICE, choices={"People": "people", "Households": "households"}),
        Field("--results", "Field list with results filled in", TABLE),
        *columns("people", id="identifier", household="household", result="test result"),
        *advanced(
            Field("--threshold", "Follow-up positives that make a suspected focus", INTEGER, 1),
            WHERE,
            CREDIT,
            OVERWRITE,
        ),
    ),
)

_TREATMENT = (
    Field("--coverage", "Share of people treated in a round (fraction)", NUMBER),
    Field("--efficacy", "Share of worms that a dose removes (fraction)", NUMBER),
    BOUNDARIES,
    NAME_FIELD,
    *advanced(
        Field("--rounds-per-year", "Rounds a year between surveys", INTEGER),
        Field("--never-treated", "Share of people never treated", NUMBER, 0.0),
        Field("--kappa", "Worm aggregation (kappa)", NUMBER, 0.08),
        Field("--confidence", "Confidence of the tests", NUMBER, 0.95),
        SCALE,
        CREDIT,
        OVERWRITE,
    ),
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
    (
        table("series", "Repeated surveys (points or a table)"),
        WHERE,
        *_TREATMENT,
        *columns(
            "series",
            village="site",
            year="year",
            burden="mean burden",
            prevalence="prevalence",
            post="value after treatment",
        ),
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
    (
        Field(
            "series",
            "Prevalence, a band a year",
            RASTER,
            is_required=True,
            layer_flag="--variable",
            crs_flag=_MAP_CRS,
        ),
        Field("--start-year", "Year of the first band, if bands are not named", INTEGER),
        *_TREATMENT,
    ),
    {"EPSILON": ("Trend of the bounce-back rate", "epsilon.tif")},
    name="feasibilitymaps",
)

JOBS = (
    DEMO,
    GEOSTAT,
    PROJECT,
    FREEDOM,
    BREAKPOINTS,
    MICROFOCI,
    FOLLOWUP,
    FEASIBILITY,
    FEASIBILITY_MAPS,
)
