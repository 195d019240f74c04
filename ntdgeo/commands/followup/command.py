"""`followup`: whom to test around each positive, and what their results show."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd

from ntdgeo.commands.followup import findings as layers
from ntdgeo.commands.followup import report as report_text
from ntdgeo.commands.run import Result, Run
from ntdgeo.engine.microfoci import tracing
from ntdgeo.errors import InputError
from ntdgeo.io.formats.sources import Assignments, TableSource
from ntdgeo.io.line_lists import read_line_list
from ntdgeo.runtime.checks import check_choice, check_whole_number
from ntdgeo.runtime.run_log import FilePath

_MOST_NEAREST = 10_000


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FollowupResult(Result):
    """What `followup` found. The tables have the fields that fields.csv describes.

    Attributes
    ----------
    field_list
        Those still to be tested, each once, with an empty `result` to fill in.
    followup
        Everyone near a trigger, each once, tested or not.
    triggers, suspected_foci
        Each positive with the state of its follow-up, and the foci that they add up to.
    rejected
        The rows that could not be placed.
    """

    field_list: pd.DataFrame
    followup: gpd.GeoDataFrame
    triggers: gpd.GeoDataFrame
    suspected_foci: gpd.GeoDataFrame
    rejected: pd.DataFrame


def followup(
    people: TableSource,
    *,
    nearest: int = 20,
    by: str = "people",
    results: TableSource | Sequence[TableSource] | None = None,
    threshold: int = 1,
    where: Assignments | None = None,
    column: Assignments | None = None,
    layer: str | None = None,
    crs: Any = None,
    report: bool = True,
    credit: str | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> FollowupResult:
    """List the nearest people to each positive and, once results are in, the suspected foci.

    Parameters
    ----------
    people
        A table or point layer with a row for each person or household: `id`, coordinates and
        `result`, which is empty for those not tested. `household` groups people; `residents` and
        `examined` are counts for rows that are households.
    nearest, by
        How many `people` or `households` to follow up around each positive.
    results
        One or more tables of `id` and `result`, such as the field list filled in. Their positives
        count towards the threshold, and trigger no further follow-up.
    threshold
        The positives in a follow-up that make a suspected focus.
    where, column, layer, crs
        The rows of `people` to keep, which column is which, its sheet or layer, and its CRS.
    report, credit
        Whether to draw maps/ and report.html, and the line that credits the data on them.
    """
    with Run("followup", locals()) as run:
        by = check_choice("--by", by, ("people", "households"))
        nearest = check_whole_number("--nearest", nearest, 1, _MOST_NEAREST)
        threshold = check_whole_number("--threshold", threshold, 1)
        if by == "people" and threshold > nearest:
            raise InputError("--threshold is above --nearest, so no focus could ever be suspected.")
        sources = results if isinstance(results, list | tuple) else [results]
        line_list = read_line_list(
            people,
            [source for source in sources if source is not None],
            run.log,
            by=by,
            where=where,
            column=column,
            layer=layer,
            crs=crs,
        )
        register = line_list.register()
        pairs = tracing.neighbours(register, nearest, by)
        lists = layers.make_lists(line_list, pairs, tracing.judge(register, pairs, threshold))
        report_text.warn(line_list, lists, nearest, by, run.log)
        if run.products is not None:
            layers.write(run.products, lists, line_list.rejected)
            if report:
                from ntdgeo.commands.followup import figures  # matplotlib is slow to import

                subtitle = f"The {nearest:,} nearest {by} to each positive; threshold {threshold}."
                figures.write(run.products, lists, subtitle)
        text = report_text.report(line_list, lists, nearest, by, threshold)
        return FollowupResult(
            **run.finish(report_text.summary(line_list, lists), text),
            **vars(lists),
            rejected=line_list.rejected,
        )
