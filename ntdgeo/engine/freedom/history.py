"""Statuses through time: from judged surveys to villages, and from villages to an area."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.engine.freedom import DEFAULT_AREA_THRESHOLD, detection, posterior, published, standing
from ntdgeo.engine.freedom.martin import Martin
from ntdgeo.engine.freedom.positives import Design
from ntdgeo.engine.freedom.standing import FREE, NO_DATA, NOT_FREE, NOT_RETESTED, Hold

AREA_FIGURES = (
    "status_year",
    "n_sites",
    "n_free",
    "n_not_free",
    "cse",
    "p_sites",
    "p_free",
    "p_martin",
    "status",
)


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
    status_year: np.ndarray
    vse: np.ndarray
    p_free: np.ndarray
    p_martin: np.ndarray
    status: np.ndarray
    is_only_small: np.ndarray
    is_held: np.ndarray  # by an open failure, or by a row that could not be used
    detection: np.ndarray  # of that year's surveys alone; NaN in a year without one


@dataclass(frozen=True, eq=False)
class Area:
    """A unit or the whole area. `strays` are villages of no unit, or another, that may be in it."""

    members: np.ndarray
    strays: np.ndarray
    holds: Sequence[Hold]
    size: int | None  # villages, surveyed or not


def village_history(
    surveys: pd.DataFrame,
    villages: int,
    rules: Rules,
    holds: Mapping[int, Sequence[Hold]] | None = None,
    other_years: Sequence[int] = (),
) -> VillageHistory:
    """`surveys` has `site` (from 0), the fields of `judge_survey` and those that `standing` needs.

    `holds` are by site. `other_years` are those in which something else changed a status.
    """
    years = np.union1d(surveys["year"].to_numpy(int), np.array(other_years, int))
    cells = surveys["site"].to_numpy(int), np.searchsorted(years, surveys["year"].to_numpy(int))
    shape = villages, len(years)

    def combined(values: pd.Series, combine: np.ufunc, start: float) -> np.ndarray:
        grid = np.full(shape, start)
        combine.at(grid, cells, values.to_numpy(float))
        return grid

    is_surveyed = combined(surveys["examined"], np.add, 0.0) > 0
    latest = np.maximum.accumulate(np.where(is_surveyed, np.arange(len(years)), -1), axis=1)

    def carried(grid: np.ndarray) -> np.ndarray:
        return np.where(latest < 0, np.nan, np.take_along_axis(grid, latest, axis=1))

    vse = carried(1 - np.cumprod(combined(1 - surveys["sse"], np.multiply, 1.0), axis=1))
    missed = combined(1 - surveys["detection"], np.multiply, 1.0)
    detected = np.where(is_surveyed, 1 - missed, np.nan)
    is_failure = surveys["positive"] > surveys["cutoff"]
    p_martin = rules.martin.through_time(years, detected, combined(is_failure, np.add, 0.0) > 0)
    latest_year = carried(np.broadcast_to(years, shape))
    status, status_year, p_free, is_only_small, is_held = _standings(surveys, years, villages)
    if rules.method != "posterior":
        figure, is_refuting = {
            "smith2023": (vse, surveys["verdict"] == NOT_FREE),
            "martin2007": (p_martin, is_failure),
        }[rules.method]
        own = rules.status(figure, carried(combined(is_refuting, np.add, 0.0)) > 0)
        status = np.where((status == NOT_RETESTED) & (own != FREE), status, own)
        status_year, is_held = latest_year, np.zeros(shape, bool)
    for site, own_holds in (holds or {}).items():
        for column, year in enumerate(years):
            standing_holds = standing.in_force(own_holds, year)
            status[site, column] = standing.withheld(status[site, column], standing_holds)
            is_held[site, column] |= bool(standing_holds)
    return VillageHistory(
        *(years, latest_year, status_year, vse, p_free, p_martin, status),
        *(is_only_small & ~is_held, is_held, detected),
    )


def _standings(surveys: pd.DataFrame, years: np.ndarray, villages: int) -> tuple[np.ndarray, ...]:
    """Status, its year, `p_free`, and whether it is only small or has an open failure."""
    shape = villages, len(years)
    grids = tuple(
        np.full(shape, blank, kind)
        for blank, kind in ((NO_DATA, object), *[(np.nan, float)] * 2, *[(False, bool)] * 2)
    )
    by_site: dict[int, list[Any]] = defaultdict(list)
    for survey in surveys.itertuples():
        by_site[survey.site].append(survey)
    for site, own in by_site.items():
        changes = {year for survey in own for year in (survey.year, survey.outdated_in)}
        for year in sorted(changes - {standing.NEVER}):
            now = standing.village_standing(own, year)
            values = (
                now.status,
                now.year,
                now.survey.p_free,
                now.is_only_small,
                bool(now.open_failures),
            )
            for grid, value in zip(grids, values, strict=True):
                grid[site, np.searchsorted(years, year) :] = value
    return grids


def area_history(history: VillageHistory, area: Area, rules: Rules) -> pd.DataFrame:
    """`year` and AREA_FIGURES, for each year with a survey in the area or a change of status."""
    is_surveyed = ~np.isnan(history.detection[area.members])
    members, has_survey = area.members[is_surveyed.any(axis=1)], is_surveyed.any(axis=0)
    holds = [standing.in_force(area.holds, year) for year in history.years]
    is_failing = (history.status[area.strays] == NOT_FREE) | history.is_held[area.strays]
    is_held = is_failing.any(axis=0) | history.is_held[members].any(axis=0)
    failed_in = np.array(
        [max((h.year for h in each if h.is_failure), default=-1) for each in holds]
    )
    state = np.vstack([history.status[members], is_held, [len(each) for each in holds], failed_in])
    has_change = np.append(True, (state[:, 1:] != state[:, :-1]).any(axis=0))
    has_begun = np.logical_or.accumulate(has_survey | (failed_in >= 0))
    columns = np.flatnonzero((has_survey | has_change) & has_begun)
    if not len(columns):
        return pd.DataFrame(columns=["year", *AREA_FIGURES])
    yearly = _published(history, members, has_survey, area.size, rules)
    yearly = yearly.reindex(history.years).ffill()
    rows = []
    for column in columns.tolist():
        row = {"year": history.years[column], **yearly.iloc[column]}
        row |= _area_posterior(history, members, column, area.size, rules)
        figure = row[{"smith2023": "cse", "martin2007": "p_martin"}.get(rules.method, "p_free")]
        status = standing.area_status(
            history.status[members, column],
            history.is_only_small[members, column],
            figure >= rules.confidence,
        )
        by_village = [Hold(row["year"], standing.NEVER, None)] * bool(is_held[column])
        row["status"] = standing.withheld(status, [*holds[column], *by_village])
        newest = np.nanmax([failed_in[column], *history.status_year[members, column]])
        row["status_year"] = newest if newest >= 0 else np.nan
        rows.append(row)
    return pd.DataFrame(rows, columns=["year", *AREA_FIGURES])


def _area_posterior(
    history: VillageHistory, members: np.ndarray, column: int, size: int | None, rules: Rules
) -> dict[str, Any]:
    """Villages that were not retested since before treatment count as unsurveyed."""
    members = members[~np.isin(history.status[members, column], [NO_DATA, NOT_RETESTED])]
    status, p_free = history.status[members, column], history.p_free[members, column]
    is_only_small = history.is_only_small[members, column]
    counts = {
        "n_sites": len(members),
        "n_free": (status == FREE).sum(),
        "n_not_free": (status == NOT_FREE).sum(),
    }
    if not len(members):
        return counts | {"p_sites": np.nan, "p_free": np.nan}
    whole = posterior.area_p_free_of(p_free, is_only_small, rules.area_share, size)
    return counts | {"p_sites": p_free.prod(), "p_free": whole}


def _published(
    history: VillageHistory,
    members: np.ndarray,
    has_survey: np.ndarray,
    size: int | None,
    rules: Rules,
) -> pd.DataFrame:
    """`cse` and `p_martin`, by survey year."""
    if not len(members):
        return pd.DataFrame(columns=["cse", "p_martin"], dtype=float)
    block, years = np.ix_(members, np.flatnonzero(has_survey)), history.years[has_survey]
    share = rules.published_share(len(members))
    yearly = [
        detection.sample_detection(each, rules.area_share, size)
        for each in np.nan_to_num(history.detection[block]).T
    ]
    # An area has no claim for as long as one of its villages stands failed.
    has_failed = (history.p_martin[block] == 0).any(axis=0, keepdims=True)
    figures = {
        "cse": published.cse_by_year(np.nan_to_num(history.vse[block]), share),
        "p_martin": rules.martin.through_time(years, np.array([yearly]), has_failed)[0],
    }
    return pd.DataFrame(figures, years)
