"""Words that several parts of `freedom` and `plan` use."""

from typing import Any

from ntdgeo.commands.freedom.inputs import UNDATED
from ntdgeo.engine.freedom.sample_sizes import VillageSurvey
from ntdgeo.products.wording import chance

STATUS_WORDS = {
    "free": "free",
    "sites_free": "surveyed villages free",
    "uncertain": "uncertain",
    "not_free": "not free",
    "no_data": "no data",
}
PROJECTED = "projected_"  # begins every status and verdict that rests on a projected survey
REFERENCES = (
    "Smith ME, Newcomb K, Otano YA, Michael E (2023). A hierarchical model-based framework for "
    "evaluating probabilities of area-wide freedom from lymphatic filariasis infection based on "
    "sentinel site surveillance data. Frontiers in Tropical Diseases 4, 1233763.",
    "Michael E and others (2018). Substantiating freedom from parasitic infection by combining "
    "transmission model predictions with disease surveys. Nature Communications 9, 4324.",
    "Martin P, Cameron A, Greiner M (2007). Demonstrating freedom from disease using multiple "
    "complex data sources. Preventive Veterinary Medicine 79, 71–97.",
    "Cameron AR, Baldock FC (1998). Two-stage sampling in surveys to substantiate freedom from "
    "disease. Preventive Veterinary Medicine 34, 19–30.",
)


def odds(probability: float) -> str:
    """A probability that no survey makes certain, and so never 0% or 100%."""
    return ">99%" if probability > 0.99 else "<1%" if probability < 0.01 else chance(probability)


def in_year(year: float) -> str:
    """` in 2014`, or nothing for a file without years."""
    return "" if year == UNDATED else f" in {year:.0f}"


def result_of(row: Any) -> str:
    """`7 of 300 antigen-positive`."""
    who = " children" if row.is_children_only else ""
    return f"{row.positive:,} of {row.examined:,}{who} {row.indicator}-positive"


def at_most(cutoff: int) -> str:
    """`none positive` or `at most 3 positive`."""
    return f"at most {cutoff:,} positive" if cutoff else "none positive"


def survey_for(indicator: str, survey: VillageSurvey) -> str:
    """`313 people for mf with none positive`."""
    return f"{survey.people:,} people for {indicator} with {at_most(survey.cutoff)}"


def status_words(status: str) -> str:
    """A status as the report shows it."""
    words = STATUS_WORDS[status.removeprefix(PROJECTED)]
    return f"projected: {words}" if status.startswith(PROJECTED) else words
