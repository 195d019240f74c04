"""Words that several parts of `freedom` and `plan` use."""

from ntdgeo.commands.freedom.inputs.evidence import UNDATED
from ntdgeo.runtime.wording import say

PROJECTED = "projected_"  # begins every status and verdict that rests on a projected survey


def in_year(year: float) -> str:
    """` in 2014`, or nothing for a file without years."""
    return "" if year == UNDATED else " " + say("in {year:.0f}", year=year)


def at_most(cutoff: int) -> str:
    """`none positive` or `at most 3 positive`."""
    return say("at most {cutoff:,} positive", cutoff=cutoff) if cutoff else say("none positive")


def no_survey_needed() -> str:
    """The next step of a free place."""
    return say("No survey is needed to settle it; keep up surveillance.")
