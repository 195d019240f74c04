"""What a survey's result can be."""

import math
from enum import StrEnum


class Verdict(StrEnum):
    """Unclear is neither a pass nor a failure: the survey is too small, or not the one required."""

    PASSED = "passed"
    FAILED = "failed"
    UNCLEAR = "unclear"


def most_positive(examined: float, threshold: float) -> int:
    """That a sample can have and be strictly under a prevalence."""
    return math.ceil(round(threshold * examined, 9)) - 1
