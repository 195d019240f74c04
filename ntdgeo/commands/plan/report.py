"""The summary of `plan`, and the tables of its report."""

from collections.abc import Iterator
from typing import Any, NotRequired, TypedDict

import pandas as pd

from ntdgeo.commands.freedom.findings.phrases import at_most
from ntdgeo.commands.plan.findings import YEARLY_METHODS, Plans
from ntdgeo.commands.results import RowCounts
from ntdgeo.engine.freedom import MOST_YEARS
from ntdgeo.engine.freedom.sample_sizes import MOST_PEOPLE
from ntdgeo.products.prose import Prose
from ntdgeo.products.report import Columns, ReportTable
from ntdgeo.runtime.wording import percent, translated, whole

METHOD_WORDS = {
    "posterior": "Posterior (the default status)",
    "classical": "Classical design",
    "martin2007": "Martin 2007, over years",
    "smith2023": "Published CSe, over years",
}


class PlanSummary(TypedDict):
    """`village` and `area` hold their rows of plan.csv, by method."""

    indicator: str
    village: dict[str, dict[str, Any]]
    area: dict[str, dict[str, Any]]
    rows: NotRequired[RowCounts]


def summary(plans: Plans, rows: RowCounts | None) -> PlanSummary:
    """The headline numbers."""
    levels: dict[str, dict[str, dict[str, Any]]] = {"village": {}, "area": {}}
    for row in plans.plan.to_dict("records"):
        levels[row.pop("level")][row.pop("method")] = row
    found = PlanSummary(indicator=plans.indicator, village=levels["village"], area=levels["area"])
    return found if rows is None else {**found, "rows": rows}


def prose_of(plans: Plans) -> Prose:
    """The template, with what it speaks of."""
    return Prose(
        "plan", plans=plans, at_most=at_most, most_people=MOST_PEOPLE, most_years=MOST_YEARS
    )


def _counts(frame: pd.DataFrame, **headings: str) -> Columns:
    return {heading: (frame[field].astype(float), whole) for field, heading in headings.items()}


def tables(plans: Plans, prose: Prose) -> Iterator[ReportTable]:
    """The plan, and its alternatives."""
    size = {"people": "People per village", "cutoff": "Most positives"}
    plan, options = plans.plan, plans.options
    methods = plan["method"].map(METHOD_WORDS)
    columns: Columns = {"For one": (plan["level"], translated), "Method": (methods, translated)}
    yield prose.table(
        "plan_table", columns | _counts(plan, **size, sites="Villages", years="Years")
    )
    if len(options):
        yield prose.table(
            "options_table", _counts(options, **size, sites="Villages", tests="Tests in all")
        )
    sites = plans.sites_by_years.pivot(index="years", columns="method", values="sites")
    headings = {method: METHOD_WORDS[method] for method in YEARLY_METHODS}
    yield prose.table("years_table", _counts(sites.reset_index(), years="Years", **headings))
    if (villages := plans.villages) is not None:
        columns = {
            "Village": (villages["village"], str),
            "Test": (villages["indicator"], str),
            "Threshold": (villages["threshold"], percent),
        }
        yield prose.table("village_table", columns | _counts(villages, **size))
