"""The tables of `plan`."""

from dataclasses import dataclass, replace
from typing import Any, NotRequired, TypedDict

import numpy as np
import pandas as pd

from ntdgeo.engine.freedom import planning, published
from ntdgeo.engine.freedom.history import village_history
from ntdgeo.engine.freedom.planning import Planner, first_year_reaching
from ntdgeo.engine.freedom.sample_sizes import VillageSurvey
from ntdgeo.pipelines.freedom.evidence import Evidence
from ntdgeo.pipelines.summaries import RowCounts
from ntdgeo.programme import tas
from ntdgeo.programme.guideline import Guideline

YEARLY_METHODS = ("martin2007", "smith2023")
METHOD_WORDS = {
    "posterior": "Posterior (the default status)",
    "classical": "Classical design",
    "martin2007": "Martin 2007, over years",
    "smith2023": "Published CSe, over years",
}
_COUNTS = ("people", "cutoff", "sites", "years", "tests", "village_size")
_AREA_THRESHOLDS = (0.1, 0.05, 0.01)
_SITES_SHOWN, _MOST_SITES_SHOWN = 50, 500


class PlanSummary(TypedDict):
    """`village` and `area` hold their rows of plan.csv, by method, and `tas` those of tas.csv."""

    indicator: str
    village: dict[str, dict[str, Any]]
    area: dict[str, dict[str, Any]]
    tas: list[dict[str, Any]]
    rows: NotRequired[RowCounts]


@dataclass(frozen=True, eq=False)
class Plans:
    """`sites` is the villages that can be surveyed each year, if known."""

    planner: Planner
    indicator: str
    sites: int | None
    evidence: Evidence | None
    plan: pd.DataFrame
    options: pd.DataFrame
    sites_by_years: pd.DataFrame
    confidence_by_sites: pd.DataFrame
    villages: pd.DataFrame | None
    tas: pd.DataFrame

    def row(self, level: str, method: str) -> pd.Series:
        """One row of plan.csv."""
        return self.plan.set_index(["level", "method"]).astype(object).loc[level, method]


def make(
    planner: Planner,
    indicator: str,
    sites: int | None,
    years: int,
    evidence: Evidence | None,
    designs: pd.DataFrame,
) -> Plans:
    """Work out every table."""
    rows = [*_one_round(planner), *(_yearly(planner, method, sites) for method in YEARLY_METHODS)]
    columns = ["level", "method", "people", "cutoff", "sites", "years", "confidence"]
    by_years = [
        (method, count, planner.classical_survey and planner.sites_for(method, count))
        for method in YEARLY_METHODS
        for count in range(1, years + 1)
    ]
    return Plans(
        planner,
        indicator,
        sites,
        evidence,
        _with_counts(pd.DataFrame(rows, columns=columns)),
        planner.options,
        _with_counts(pd.DataFrame(by_years, columns=["method", "years", "sites"])),
        _confidence_by_sites(planner, evidence),
        None if evidence is None else _villages(planner, evidence),
        designs,
    )


def tas_designs(children: int | None, guideline: Guideline) -> pd.DataFrame:
    """tas.csv: for the usual vectors, and then for Aedes."""
    tables = dict.fromkeys(guideline.resolved(is_aedes=each).tas_table for each in (False, True))
    rows = [(t.target, *sample) for t in tables for sample in tas.samples(children or np.inf, t)]
    return pd.DataFrame(rows, columns=["target", *tas.Sample._fields])


def _with_counts(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.astype(dict.fromkeys(frame.columns.intersection(_COUNTS), "Int64"))


def _size(survey: VillageSurvey | None) -> dict[str, Any]:
    return {} if survey is None else {"people": survey.people, "cutoff": survey.cutoff}


def _one_round(planner: Planner) -> list[dict[str, Any]]:
    surveys = {"posterior": planner.posterior_survey, "classical": planner.classical_survey}
    rows = [
        {"level": "village", "method": method}
        | (_size(survey) | {"sites": 1, "years": 1, "confidence": survey.reached} if survey else {})
        for method, survey in surveys.items()
    ]
    area: dict[str, dict[str, Any]] = {method: {} for method in surveys}
    if len(planner.options):
        best = planner.options.sort_values("tests", kind="stable").to_dict("records")[0]
        area["posterior"] = best | {"years": 1, "confidence": best["p_free"]}
    if planner.classical_survey and (sites := planner.classical_sites):
        reached = {"sites": sites, "years": 1, "confidence": planner.round_detection(sites)}
        area["classical"] = _size(planner.classical_survey) | reached
    return rows + [{"level": "area", "method": method} | row for method, row in area.items()]


def _yearly(planner: Planner, method: str, sites: int | None) -> dict[str, Any]:
    """The years that these sites take or, with no number of sites, the sites for one year."""
    row = {"level": "area", "method": method} | _size(planner.classical_survey)
    if planner.classical_survey and (sites := sites or planner.sites_for(method, 1)):
        figures = planner.by_year(method, sites)
        years = first_year_reaching(figures, planner.rules.confidence)
        reached = figures[years - 1] if years else np.nan
        row |= {"sites": sites, "years": years, "confidence": reached}
    return row


def _confidence_by_sites(planner: Planner, evidence: Evidence | None) -> pd.DataFrame:
    """For the user's observed villages or else for villages that each pass one planned survey."""
    if evidence is not None:
        history = village_history(evidence.observed, len(evidence.sites), planner.rules)
        is_surveyed = ~np.isnan(history.p_free[:, -1])
        vse, p_free = np.nan_to_num(history.vse[is_surveyed]), history.p_free[is_surveyed, -1]
    elif (survey := planner.posterior_survey) is not None:
        vse = np.array([[published.survey_sse(planner.design, survey.people, survey.cutoff)]])
        p_free = np.array([survey.reached])
    else:
        return pd.DataFrame(columns=["area_threshold", "sites", "cse", "p_free"])
    shares = sorted({*_AREA_THRESHOLDS, planner.rules.area_share}, reverse=True)
    most = min(max(_SITES_SHOWN, 2 * len(p_free)), _MOST_SITES_SHOWN)
    return planning.confidence_by_sites(vse, p_free, shares, most)


def _villages(planner: Planner, evidence: Evidence) -> pd.DataFrame:
    """The posterior's survey for each village and each indicator that it was tested for."""
    observed = evidence.rows[~evidence.rows["is_projected"]]
    latest = observed.sort_values(["site", "indicator", "year"], kind="stable")
    latest = latest.drop_duplicates(["site", "indicator"], keep="last")
    rows = [
        (
            *(
                row.village,
                row.indicator,
                row.standard_design.threshold,
                row.standard_design.village_size,
            ),
            *(replace(planner, design=row.standard_design).posterior_survey or (None, None))[:2],
        )
        for row in latest.itertuples()
    ]
    columns = ["village", "indicator", "threshold", "village_size", "people", "cutoff"]
    return _with_counts(pd.DataFrame(rows, columns=columns))


def summary(plans: Plans, rows: RowCounts | None) -> PlanSummary:
    """The headline numbers."""
    levels: dict[str, dict[str, dict[str, Any]]] = {"village": {}, "area": {}}
    for row in plans.plan.to_dict("records"):
        levels[row.pop("level")][row.pop("method")] = row
    found = PlanSummary(
        indicator=plans.indicator,
        village=levels["village"],
        area=levels["area"],
        tas=plans.tas.to_dict("records"),
    )
    return found if rows is None else {**found, "rows": rows}
