"""What a surveillance protocol is, and what it looks for."""

from typing import NamedTuple

CLUSTERS = 30
TAS_CHILDREN = 1548
TAS_AGES = "6-7"
MOST_FOCI = 50  # the foci that hold a household are the bits of one integer
# Each way to judge a protocol, and the probability that it holds against the target.
JUDGED = {"above-chance": "p_above_chance", "paper": "p_detect"}


class Foci(NamedTuple):
    """The hidden foci: discs where prevalence is `intensity` times the background."""

    foci: int
    radius_km: float
    intensity: float


class PrimarySample(NamedTuple):
    """Who is tested first. `primary_pct` is a percent of everyone; a TAS has none."""

    sampling: str
    primary_pct: float | None
    ages: str

    def wanted(self, people: int) -> int:
        """The sample size, in a population of this size."""
        if self.primary_pct is None:
            return TAS_CHILDREN
        return max(1, round(people * self.primary_pct / 100))


class Protocol(NamedTuple):
    """Test a sample, then the `followup` people nearest each positive.

    `threshold` positives among those make a suspected focus.
    """

    test: str
    sample: PrimarySample
    followup: int
    threshold: int


def share_of_followup(percent: float, followup: int) -> int:
    """The fewest positives that make up this percent of those followed up."""
    return max(1, int(-(-round(percent * followup, 6) // 100)))


def usual_threshold(test: str, followup: int) -> int:
    """The threshold of the paper's regressions."""
    if test == "wb123":
        return share_of_followup(50, followup)
    return 2 if test == "ict" and followup > 20 else 1


def paper_thresholds(test: str, sampling: str, followup: int) -> tuple[int, ...]:
    """The thresholds of the paper's grid. Those of a TAS are inferred from its protocol counts."""
    if sampling == "TAS":
        return 1, 2, 3, 4, 6, 8
    if test == "wb123":
        return tuple(share_of_followup(percent, followup) for percent in (40, 50, 60))
    return (2, 4, 6, 8) if test == "ict" and followup > 20 else (1, 2, 3, 4)
