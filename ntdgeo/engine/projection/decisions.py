"""From probabilities to answers: when elimination is reached, and under which scenario."""

from dataclasses import dataclass

import numpy as np

NOT_REACHED = 254
NO_ESTIMATE = 255
# Times the threshold: a value that was the threshold before rounding is not below it.
JUST_UNDER = 1 - 1e-6


@dataclass(frozen=True)
class Question:
    """What the user asked."""

    scenarios: dict[str, list[int]]  # the years that the bank holds, up to `years`
    doses_per_person: dict[str, float]  # NaN where unknown
    years: int
    map_years: tuple[int, ...]  # in which prevalence is mapped; the last is `years`
    threshold: float
    confidence: float
    start_year: int | None

    def last_outcome(self, scenario: str) -> str:
        """The bank's column on which a scenario is judged."""
        return f"{scenario}_{self.years}"

    @property
    def by_fewest_doses(self) -> list[str]:
        """The scenarios, cheapest first. If any one's doses are unknown, they keep their order."""
        if np.isnan(list(self.doses_per_person.values())).any():
            return list(self.scenarios)
        return sorted(self.scenarios, key=self.doses_per_person.__getitem__)

    def year_number(self, year: int) -> int:
        """Years since the map's date or, with a start year, the calendar year."""
        return year + (self.start_year or 0)

    def year_label(self, year: int) -> str:
        """The year as outputs name it."""
        return f"year {year}" if self.start_year is None else str(self.year_number(year))

    def is_confident(self, probability: np.ndarray) -> np.ndarray:
        """Compared at the precision of the rasters, so that users who do the same agree."""
        return probability.astype(np.float32) >= np.float32(self.confidence)

    def first_reaching(self, probability: np.ndarray, labels: list[int]) -> np.ndarray:
        """For each row of a (row, option) array, the label of the first confident option."""
        is_confident = self.is_confident(probability)
        answer = np.array(labels, np.uint8)[is_confident.argmax(axis=1)]
        answer[~is_confident.any(axis=1)] = NOT_REACHED
        answer[np.isnan(probability).any(axis=1)] = NO_ESTIMATE
        return answer
