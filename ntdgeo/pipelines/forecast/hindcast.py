"""How well the latest surveys were predicted from the earlier ones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ntdgeo.engine.assessment.predictions import Score, scores_by_test
from ntdgeo.engine.assessment.unknowns import Prior
from ntdgeo.pipelines.forecast import baselines, fitting
from ntdgeo.pipelines.forecast.fitting import Fit
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.side_processes import SideProcesses

FEWEST_SCORED = 5

_HELD_OUT_SHARE, _HELD_OUT_YEARS = 0.25, 3


@dataclass(frozen=True, eq=False)
class Hindcast:
    """`rows` are the surveys after `year` and since treatment began, with their predictions."""

    year: int
    rows: pd.DataFrame

    @classmethod
    def of(cls, predictions: pd.DataFrame, year: int) -> "Hindcast":
        """From the predictions of a fit that used nothing after `year`."""
        return cls(year, predictions[(predictions["year"] > year) & ~predictions["is_baseline"]])

    @cached_property
    def scores(self) -> dict[str, Score]:
        """By test."""
        return scores_by_test(self.rows)

    @property
    def headline(self) -> Score | None:
        """That of communities, unless there are only TASs."""
        return self.scores.get("communities") or self.scores.get("tas")


def of_latest_years(
    whole: Fit, predictions: pd.DataFrame, prior: Prior, side: SideProcesses, log: RunLog
) -> Hindcast | None:
    """Fit again without the last three years, or the last quarter of the later surveys.

    The cut moves later if the surveys before it could make no baseline.
    """
    inputs, later = whole.model.inputs, predictions[~predictions["is_baseline"]]
    years = later["year"] if later["is_tas"].all() else later["year"][~later["is_tas"]]
    if len(years) < FEWEST_SCORED:
        return None
    held_out = max(FEWEST_SCORED, int(np.ceil(_HELD_OUT_SHARE * len(years))))
    first_cut = min(years.max() - _HELD_OUT_YEARS, years.nlargest(held_out).min() - 1)
    for cut in range(int(first_cut), int(years.nlargest(FEWEST_SCORED).min())):
        if (known := inputs.known_in(cut)) is None:
            continue
        counts, model = baselines.counts_to_map(known.rows), whole.model
        if inputs.own_map is None and not counts.equals(model.baseline.counts):
            if baselines.objection(counts):
                continue
            baseline = baselines.find(known.rows, inputs, model.curves, prior, log)
            model = fitting.Model(inputs, model.curves, baseline)
        earlier = fitting.fit(model, known, prior, side, f"Predicting from {cut}, as a check", log)
        return Hindcast.of(earlier.predictions(cut), cut)
    return None
