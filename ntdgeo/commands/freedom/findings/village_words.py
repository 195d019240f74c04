"""Why each village has its status, and what further survey would settle it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ntdgeo.commands.freedom.findings.phrases import in_year, odds, result_of, survey_for
from ntdgeo.engine.freedom import detection, posterior, published
from ntdgeo.engine.freedom.history import Rules
from ntdgeo.engine.freedom.sample_sizes import MOST_PEOPLE, Measure, VillageSurvey, least_people
from ntdgeo.products.wording import listed, percent, plain_percent

_LARGER_SAMPLES = (2, 3, 5, 10)


def _concern(row: Any) -> tuple[bool, float]:
    return row.status == "not_free", -row.p_free


@dataclass(frozen=True, eq=False)
class VillageCase:
    """`village` has the figures and status; `rows` are all its rows of `Evidence`."""

    village: Any
    rows: Sequence[Any]
    rules: Rules

    def fields(self) -> dict[str, Any]:
        """The village's fields in words, and the people that its next survey needs."""
        people = [math.nan if survey is None else survey.people for _, survey in self._needed]
        return {
            "n_needed": math.nan if not people or any(map(math.isnan, people)) else max(people),
            "reason": self._reason(),
            "next_step": self._next_step(),
            "note": " ".join(self._notes()),
            "has_open_failure": bool(self._open_failures),
        }

    @cached_property
    def _worst_by_indicator(self) -> list[Any]:
        """For each indicator, the least reassuring survey of the last year that it was tested."""
        counted = [row for row in self.rows if row.is_counted and not row.is_projected]
        in_order = sorted(counted, key=lambda row: (row.year, _concern(row)))
        latest = {row.indicator: row for row in in_order}
        return sorted(latest.values(), key=_concern, reverse=True)

    @cached_property
    def _latest(self) -> list[Any]:
        return [row for row in self._worst_by_indicator if row.year == self.village.year]

    @cached_property
    def _open_failures(self) -> list[Any]:
        earlier = [row for row in self._worst_by_indicator if row.year < self.village.year]
        return [row for row in earlier if row.status == "not_free"]

    @cached_property
    def _needed(self) -> list[tuple[Any, VillageSurvey | None]]:
        """The surveys to do again, each with the smallest size that would do."""
        if self.village.status == "free":
            held_back = []
        elif self.village.status == "no_data":
            held_back = [max(self.rows, key=lambda row: row.year)]
        else:
            held_back = [row for row in self._latest if row.status != "free"] or self._latest[:1]
        return [(row, self._survey_like(row)) for row in held_back + self._open_failures]

    def _survey_like(self, row: Any) -> VillageSurvey | None:
        """One that allows for false positives or, failing that, one that allows no positive."""
        measure, wanted = self._aim()
        allowing = least_people(row.design, measure, wanted, self.rules.confidence)
        if allowing is None and self.rules.method != "martin2007":
            return least_people(row.design, measure, wanted, 0.0)
        return allowing

    def _aim(self) -> tuple[Measure, float]:
        village, confidence, martin = self.village, self.rules.confidence, self.rules.martin
        if self.rules.method == "posterior" or village.status == "free":
            return posterior.survey_p_free, confidence
        if self.rules.method == "smith2023":
            so_far = village.vse if village.vse > 0 else 0
            return published.survey_sse, 1 - (1 - confidence) / (1 - so_far)
        so_far = village.p_martin if village.p_martin > 0 else martin.prior_free
        return detection.survey_detection, martin.detection_needed(confidence, so_far)

    def _reason(self) -> str:
        village, method = self.village, self.rules.method
        if village.status == "no_data":
            if all(row.is_projected for row in self.rows):
                return "Only projected surveys, which cannot give a status."
            return "Only children were surveyed, which cannot show that adults are free."
        worst = self._latest[0]
        seen = (
            f"{result_of(worst)}{in_year(worst.year)}: {odds(worst.p_free)} chance of being under "
            f"{percent(worst.design.threshold)}."
        )
        side = "reaches" if village.status == "free" else "is short of"
        mark = f"{side} {plain_percent(self.rules.confidence)}"
        if method == "posterior":
            if village.status != "uncertain":
                return seen
            return seen + (" Too close to call." if worst.positive else " Too few were tested.")
        if village.status == "not_free":
            return f"More positives than false positives explain, by {method}. {seen}"
        if method == "smith2023":
            return f"The published VSe, {odds(village.vse)}, {mark}. {seen}"
        return f"Martin's probability, {odds(village.p_martin)}, {mark}. {seen}"

    def _next_step(self) -> str:
        if not self._needed:
            return "No survey is needed to settle it; keep up surveillance."
        if beyond := [row.indicator for row, survey in self._needed if survey is None]:
            return (
                f"No one survey for {listed(beyond)} is enough at this threshold. It takes a more "
                "accurate test."
            )
        needed = [(row, survey) for row, survey in self._needed if survey]
        surveys = listed([survey_for(row.indicator, survey) for row, survey in needed])
        is_unlikely = any(
            survey.cutoff
            < detection.cutoff(row.design.specificity, survey.people, self.rules.confidence)
            for row, survey in needed
        )
        remark = " False positives make that unlikely." if is_unlikely else self._at_the_rate_seen()
        opening = {
            "free": "To confirm it, test",
            "not_free": "To show freedom after treatment, test",
            "no_data": "To show freedom in all ages, test",
        }.get(self.village.status, "To show freedom, test")
        return f"{opening} {surveys}.{remark}"

    def _at_the_rate_seen(self) -> str:
        """Where there were positives, a survey without any is not what to expect."""
        if self.rules.method != "posterior" or self.village.status != "uncertain":
            return ""
        worst, confidence = self._latest[0], self.rules.confidence
        if worst.positive <= worst.cutoff:
            return ""
        for times in _LARGER_SAMPLES:
            people = times * worst.examined
            if people > (worst.design.village_size or MOST_PEOPLE):
                break
            p_free = posterior.survey_p_free(worst.design, people, times * worst.positive)
            if not 1 - confidence < p_free < confidence:
                outcome = "free" if p_free >= confidence else "not free"
                return (
                    f" At the rate seen, {people:,} {worst.indicator} tests would show it "
                    f"{outcome}."
                )
        return " At the rate seen, even a much larger survey may not settle it."

    def _notes(self) -> Iterator[str]:
        for row in self._open_failures:
            yield (
                f"Failed{in_year(row.year)} ({result_of(row)}) and not retested for "
                f"{row.indicator}."
            )
        observed = [row for row in self.rows if not row.is_projected]
        recent = [row for row in observed if not row.year < self.village.year]
        if uncounted := [row for row in recent if not row.is_counted and row.positive]:
            row = max(uncounted, key=lambda row: row.year)
            yield f"Not counted: {result_of(row)}{in_year(row.year)}."
        if any(row.lacks_breakpoint for row in self._latest):
            yield "No breakpoint; the usual threshold is used."
        for row in recent:
            if "contradicts" in row.flags:
                yield f"Row {row.row}: the stated prevalence contradicts the counts."
