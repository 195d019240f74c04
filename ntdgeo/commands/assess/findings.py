"""What `assess` found: each unit by WHO's rules and, beside that, any forecast."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd

from ntdgeo.engine.stopping.advice import SOON_YEARS
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.vectors.layer_files import with_results
from ntdgeo.pipelines.records.programme import Programme
from ntdgeo.pipelines.records.tables import judged_surveys
from ntdgeo.pipelines.study_area import StudyArea
from ntdgeo.pipelines.summaries import ForecastSummary, People, RowCounts, zone_names
from ntdgeo.products.prose import Prose
from ntdgeo.products.rulebook.tables import standing_table
from ntdgeo.programme.next_steps import NextStep
from ntdgeo.programme.stages import Stage

if TYPE_CHECKING:
    from ntdgeo.pipelines.forecast.results import Forecast


class AssessSummary(ForecastSummary):
    """`stages` and `next_steps` each count every unit once. The rest needs a forecaster."""

    as_of: int
    guideline: str
    units: int
    people: People | None
    rows: RowCounts | None
    stages: dict[str, int]
    next_steps: dict[str, int]


@dataclass(frozen=True, eq=False)
class Findings:
    """`area` is None if there is neither a forecast nor a population grid."""

    programme: Programme
    boundaries: Boundaries
    rows: RowCounts | None
    area: StudyArea | None
    forecast: "Forecast | None"

    def worded_table(self) -> pd.DataFrame:
        """The units' fields, in the language being spoken. `remark` is the model's sentence."""
        standings = self.programme.standings
        reported = [each.records.mda.population for each in standings]
        people = pd.Series(
            np.nan if self.area is None else self.area.people[:-1], range(len(reported))
        )
        table = zone_names(self.boundaries.unit_names).iloc[:-1]
        table = table.assign(people=people.fillna(pd.Series(reported))).join(
            standing_table(standings)
        )
        if self.forecast is None:
            return table.assign(remark="")
        words = Prose("assess", "reasons", soon_years=SOON_YEARS)
        said = [
            (str(advice), int(remark.doubts_the_records), " ".join(words(remark, chances)))
            for advice, remark, chances in self.forecast.advice
        ]
        advised = pd.DataFrame(said, columns=["advice", "doubted", "remark"])
        return table.join([self.forecast.unit_table, advised])

    @cached_property
    def unit_table(self) -> pd.DataFrame:
        """`worded_table`, in English."""
        return self.worded_table()

    @cached_property
    def units(self) -> gpd.GeoDataFrame:
        """On the user's polygons. The `reason` is the rule's, and then the model's."""
        table = self.unit_table.assign(
            reason=lambda t: (t["reason"] + " " + t["remark"]).str.strip()
        )
        return with_results(self.boundaries.frame, table.drop(columns="remark"))

    @cached_property
    def surveys(self) -> pd.DataFrame:
        """Every survey that the rules judged, the latest and the worst first."""
        rows = judged_surveys(self.programme.surveys)
        rows = rows.assign(
            share=rows["positive"] / rows["examined"],
            has_failed=(rows["who_result"] == "failed") & (rows["kind"] != "baseline"),
            test=rows["indicator"].mask(rows["kind"] == "tas", "tas"),
        )
        return rows.sort_values(["year", "has_failed", "share"], ascending=False, kind="stable")

    @cached_property
    def most_pressing_first(self) -> pd.DataFrame:
        """`unit_table` by next step, and then the earliest due first."""
        table = self.unit_table.sort_values(["due_year", "unit_name"])
        return table.sort_values(
            "next_step", key=lambda s: s.map(list(NextStep).index), kind="stable"
        )

    def named(self, is_chosen: pd.Series) -> list[str]:
        """Some units, the most pressing first."""
        order = self.most_pressing_first.index
        return [self.programme.unit_names[unit] for unit in order[is_chosen[order].astype(bool)]]

    def due_now(self, step: str) -> list[str]:
        """The units for which a step is due or overdue."""
        units = self.unit_table
        is_due = (units["due_year"] <= self.programme.as_of).fillna(False)
        return self.named(is_due & (units["next_step"] == step))

    @cached_property
    def summary(self) -> AssessSummary:
        """The headline numbers of run.json."""
        units, area = self.unit_table, self.area
        forecast: ForecastSummary = self.forecast.summary if self.forecast else {}
        return {
            "as_of": self.programme.as_of,
            "guideline": self.programme.guideline.name,
            "units": len(units),
            "people": area.people_summary(area.pixels) if area else None,
            "rows": self.rows,
            "stages": {str(s): n for s in Stage if (n := (units["stage"] == s).sum())},
            "next_steps": {str(step): (units["next_step"] == step).sum() for step in NextStep},
            **forecast,
        }
