"""The summary of `followup`, and the tables of its report."""

from typing import TypedDict

import numpy as np
import pandas as pd

from ntdgeo.commands.followup.findings import Lists
from ntdgeo.commands.followup.options import FollowupOptions
from ntdgeo.commands.followup.outputs import TRIGGER_CLASSES
from ntdgeo.commands.results import RowCounts
from ntdgeo.engine.microfoci.merging import MERGE_KM
from ntdgeo.io.line_lists import LineList
from ntdgeo.products.prose import Prose
from ntdgeo.products.report import Columns, ReportTable
from ntdgeo.runtime.wording import translated, whole


class FollowupSummary(TypedDict):
    """`listed` counts rows near a trigger, and `to_test` the people among them with no result."""

    rows: RowCounts
    triggers: int
    trigger_status: dict[str, int]
    listed: int
    to_test: int
    suspected_foci: int
    positives_without_coordinates: int


def summary(line_list: LineList, lists: Lists) -> FollowupSummary:
    """The headline numbers."""
    status, used, rejected = lists.triggers["status"], line_list.frame, line_list.rejected
    return {
        "rows": {"total": len(used) + len(rejected), "used": len(used), "rejected": len(rejected)},
        "triggers": len(status),
        "trigger_status": {name: (status == name).sum() for name in TRIGGER_CLASSES},
        "listed": len(lists.followup),
        "to_test": lists.field_list["untested"].sum(),
        "suspected_foci": len(lists.suspected_foci),
        "positives_without_coordinates": int(rejected["positives"].sum()),
    }


def prose_of(line_list: LineList, summary: FollowupSummary, options: FollowupOptions) -> Prose:
    """The template, with what it speaks of."""
    facts = {"options": options, "by": translated(options.by), "merge_km": MERGE_KM}
    return Prose("followup", line_list=line_list, summary=summary, **facts)


def _counts(rows: pd.DataFrame) -> Columns:
    return {
        "People": (rows["people"], whole),
        "Positive": (rows["positives"], whole),
        "Not yet tested": (rows["untested"], whole),
    }


def tables(lists: Lists, prose: Prose) -> list[ReportTable]:
    """The suspected foci and the triggers, where there are any."""
    foci, triggers, degrees = lists.suspected_foci, lists.triggers, "{:.5f}".format
    focus_columns: Columns = {
        "Focus": (foci["suspected"], whole),
        "Triggers": (foci["triggers"], whole),
        **_counts(foci),
        "Longitude": (foci["longitude"], degrees),
        "Latitude": (foci["latitude"], degrees),
    }
    labels = {key: label.partition(": ")[2] for key, (label, _) in TRIGGER_CLASSES.items()}
    trigger_columns: Columns = {
        "Trigger": (triggers["id"], str),
        "Status": (triggers["status"].map(labels), translated),
        **_counts(triggers),
        "Furthest (m)": (triggers["reach_m"], whole),
        "Focus": (triggers["suspected"].replace(0, np.nan), whole),
    }
    both = {"focus_table": focus_columns, "trigger_table": trigger_columns}
    made = [prose.table(name, columns) for name, columns in both.items()]
    return [table for table in made if len(table.frame)]
