"""Statuses through time: from judged surveys to villages, and from villages to an area."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ntdgeo.engine.freedom import DEFAULT_AREA_THRESHOLD, detection, posterior, published
from ntdgeo.engine.freedom.martin import Martin
from ntdgeo.engine.freedom.positives import Design

AREA_FIGURES = ("n_sites", "n_free", "n_not_free", "cse", "p_sites", "p_free", "p_martin", "status")


@dataclass(frozen=True)
class Rules:
    """What turns probabilities into a status."""

    method: str
    confidence: float
    area_threshold: float | None
    martin: Martin

    @property
    def area_share(self) -> float:
        """The area threshold of the posterior and of Martin's method."""
        return self.area_threshold or DEFAULT_AREA_THRESHOLD

    def published_share(self, villages: int) -> float:
        """The area threshold of CSe."""
        return self.area_threshold or 1 / villages

    def is_above_threshold(self, surveys: pd.DataFrame) -> pd.Series:
        """Whether the posterior fails each survey.

        It takes a positive: the uniform prior alone would fail a few people who are all negative.
        """
        return (surveys["p_free"] <= 1 - self.confidence) & (surveys["positive"] > 0)

    def disagree(self, published: pd.Series, p_free: pd.Series) -> pd.Series:
        """1 where only one of the two reaches the confidence; NaN without a survey."""
        differ = (published >= self.confidence) != (p_free >= self.confidence)
        return differ.astype(float).where(p_free.notna())

    def status(self, figure: np.ndarray, is_refuted: np.ndarray) -> np.ndarray:
        """`free` where the figure reaches the confidence, and `no_data` where it is missing."""
        cases = [np.isnan(figure), figure >= self.confidence, is_refuted]
        return np.array(["no_data", "free", "not_free", "uncertain"], object)[
            np.select(cases, [0, 1, 2], 3)
        ]


def counts_towards_status(rows: pd.DataFrame) -> pd.Series:
    """Children can show that a village is infected, but not that its adults are free."""
    series = [rows[name] for name in ("site", "indicator", "is_children_only", "is_projected")]
    is_latest = rows["year"] == rows["year"].groupby(series).transform("max")
    return ~rows["is_children_only"] | (is_latest & (rows["status"] == "not_free"))


def is_outdated_projection(rows: pd.DataFrame) -> pd.Series:
    """Whether a model's survey is for a year that real ones in its village have reached."""
    is_observed = ~rows["is_projected"] & ~rows["is_children_only"]
    last_observed = rows["year"].where(is_observed).groupby(rows["site"]).transform("max")
    return rows["is_projected"] & (rows["year"] <= last_observed)


def judge_survey(design: Design, examined: int, positive: int, confidence: float) -> dict:
    """One survey by each method."""
    cutoff = detection.cutoff(design.specificity, examined, confidence)
    return {
        "sse": published.survey_sse(design, examined, positive),
        "p_free": posterior.survey_p_free(design, examined, positive),
        "verdict": published.survey_verdict(design, examined, positive, confidence),
        "cutoff": cutoff,
        "detection": detection.survey_detection(design, examined, cutoff),
    }


@dataclass(frozen=True, eq=False)
class VillageHistory:
    """Arrays of (village, year), each as it stood after the village's latest survey to that year.

    Figures are NaN before a village's first survey.
    """

    years: np.ndarray
    latest_year: np.ndarray
    vse: np.ndarray
    p_free: np.ndarray
    p_martin: np.ndarray
    status: np.ndarray
    detection: np.ndarray  # of that year's surveys alone; NaN in a year without one


def village_history(surveys: pd.DataFrame, villages: int, rules: Rules) -> VillageHistory:
    """`surveys` has `site` (from 0), `year`, `positive` and the fields of `judge_survey`."""
    years, column = np.unique(surveys["year"].to_numpy(int), return_inverse=True)
    cells, shape = (surveys["site"].to_numpy(int), column), (villages, len(years))

    def combined(values: pd.Series, combine: np.ufunc, start: float) -> np.ndarray:
        grid = np.full(shape, start)
        combine.at(grid, cells, values.to_numpy(float))
        return grid

    lowest = combined(surveys["p_free"], np.fmin, np.nan)
    is_surveyed = ~np.isnan(lowest)
    latest = np.maximum.accumulate(np.where(is_surveyed, np.arange(len(years)), -1), axis=1)

    def carried(grid: np.ndarray) -> np.ndarray:
        return np.where(latest < 0, np.nan, np.take_along_axis(grid, latest, axis=1))

    p_free = carried(lowest)
    vse = carried(1 - np.cumprod(combined(1 - surveys["sse"], np.multiply, 1.0), axis=1))
    missed = combined(1 - surveys["detection"], np.multiply, 1.0)
    detected = np.where(is_surveyed, 1 - missed, np.nan)
    is_failure = surveys["positive"] > surveys["cutoff"]
    p_martin = rules.martin.through_time(years, detected, combined(is_failure, np.add, 0.0) > 0)
    figure, is_refuting = {
        "posterior": (p_free, rules.is_above_threshold(surveys)),
        "smith2023": (vse, surveys["verdict"] == "not_free"),
        "martin2007": (p_martin, is_failure),
    }[rules.method]
    status = rules.status(figure, carried(combined(is_refuting, np.add, 0.0)) > 0)
    latest_year = carried(np.broadcast_to(years, shape))
    return VillageHistory(years, latest_year, vse, p_free, p_martin, status, detected)


def area_history(history: VillageHistory, members: np.ndarray, rules: Rules) -> pd.DataFrame:
    """`year` and AREA_FIGURES, for each year in which one of the `members` was surveyed."""
    is_surveyed = ~np.isnan(history.detection[members])
    members, columns = members[is_surveyed.any(axis=1)], np.flatnonzero(is_surveyed.any(axis=0))
    if not len(members):
        return pd.DataFrame(columns=["year", *AREA_FIGURES])
    block = np.ix_(members, columns)
    p_free, status = history.p_free[block], history.status[block]
    sites = [each[~np.isnan(each)] for each in p_free.T]
    years = history.years[columns]
    area = pd.DataFrame(
        {
            "year": years,
            "n_sites": [len(each) for each in sites],
            "n_free": (status == "free").sum(axis=0),
            "n_not_free": (status == "not_free").sum(axis=0),
            "cse": published.cse_by_year(
                np.nan_to_num(history.vse[block]), rules.published_share(len(members))
            ),
            "p_sites": [each.prod() for each in sites],
            "p_free": [
                posterior.area_p_free(posterior.villages_above(each), rules.area_share)
                for each in sites
            ],
            "p_martin": _area_martin(
                years, history.detection[block], history.p_martin[block], rules
            ),
        }
    )
    figure = area[{"smith2023": "cse", "martin2007": "p_martin"}.get(rules.method, "p_free")]
    cases = [area["n_not_free"] > 0, figure >= rules.confidence, area["n_free"] == area["n_sites"]]
    return area.assign(status=np.select(cases, ["not_free", "free", "sites_free"], "uncertain"))


def _area_martin(
    years: np.ndarray, detected: np.ndarray, p_martin: np.ndarray, rules: Rules
) -> np.ndarray:
    """An area has no claim for as long as one of its villages stands failed."""
    yearly = [
        detection.sample_detection(each, rules.area_share, None)
        for each in np.nan_to_num(detected).T
    ]
    has_failed = (p_martin == 0).any(axis=0, keepdims=True)
    return rules.martin.through_time(years, np.array([yearly]), has_failed)[0]
