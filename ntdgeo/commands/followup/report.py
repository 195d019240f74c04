"""What the report, the summary and the warnings of `followup` say."""

from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.commands.followup.findings import TRIGGER_CLASSES, Lists
from ntdgeo.commands.microfoci.report import PAPER
from ntdgeo.engine.microfoci.merging import MERGE_KM
from ntdgeo.io.line_lists import LineList
from ntdgeo.products.report import Report, ReportTable
from ntdgeo.products.wording import counted, listed, whole
from ntdgeo.runtime.run_log import RunLog

_MOST_ROWS_AT_ONE_PLACE = 40
_LIMITS = (
    "Only people in the file can be listed. Anyone who was not enumerated is missed.",
    "Distances are straight lines on the ground, not paths.",
    "A suspected focus is a reason to investigate. Background infection alone often reaches a "
    "low threshold; the microfoci command shows how often. A trigger below the threshold does not "
    "show that transmission has stopped.",
    "The lists and maps show where people who tested positive live. Share them as patient data.",
)


def summary(line_list: LineList, lists: Lists) -> dict[str, Any]:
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


def warn(line_list: LineList, lists: Lists, nearest: int, by: str, log: RunLog) -> None:
    """Give every warning that applies."""
    name, rows, rejected = line_list.table.name, line_list.frame, line_list.rejected
    if len(rejected):
        positive = rejected.loc[rejected["positives"] > 0, "id"].tolist()
        log.warn(
            f"{name}: {counted(len(rejected), 'row')} without coordinates cannot be placed "
            "(rejected.csv)." + (f" Among them are positives: {listed(positive)}." * bool(positive))
        )
    stray = rows["id"][(rows["positives"] > 0) & ~rows["is_trigger"]]
    if stray := stray[~stray.isin(lists.followup["id"])].tolist():
        log.warn(
            f"These positives in --results are in no trigger's follow-up, and count towards no "
            f"focus: {listed(stray)}. Use the --nearest of the field list, or mark them positive "
            "in PEOPLE to follow them up."
        )
    if lists.triggers.empty:
        return
    others = rows["people"].sum() - 1 if by == "people" else line_list.register().household.max()
    if others < nearest:
        log.warn(f"{name} has only {whole(others)} other {by}, fewer than --nearest {nearest}.")
    if (is_far := lists.triggers["reach_m"] > 1000 * MERGE_KM).any():
        log.warn(
            f"The follow-up of {listed(lists.triggers['id'][is_far].tolist())} reaches over "
            f"{MERGE_KM:g} km. Check their coordinates, and that {name} holds their neighbours."
        )
    if not rows["untested"].any() and rows["is_trigger"].equals(rows["positives"] > 0):
        log.warn(
            f"Everyone in {name} has a result. If it holds only those who were sampled, their "
            "true neighbours are missing: add them, with an empty result."
        )
    if (crowd := rows.groupby(["longitude", "latitude"]).size().max()) > _MOST_ROWS_AT_ONE_PLACE:
        log.warn(
            f"{name}: {crowd:,} rows share one position, as if it were a village's. Among them, "
            "the order of the file decides who is nearest. Use each household's coordinates."
        )


def report(line_list: LineList, lists: Lists, nearest: int, by: str, threshold: int) -> Report:
    """The report, less its figures."""
    assumptions = [
        f"Each positive in {line_list.table.name} is a trigger. Positives given with --results "
        "trigger nothing further.",
        f"A trigger's follow-up is the {nearest:,} nearest {by} (--nearest, --by), with its own "
        "household first. People who already have a result count, and are not tested again.",
        f"A focus is suspected at {counted(threshold, 'positive')} in a follow-up (--threshold). "
        f"Triggers within {MERGE_KM:g} km of the one that opened a suspected focus share it.",
    ]
    answer = _answer(line_list, lists, nearest, by)
    links = {"The field list": "field_list.csv"}
    title = "Follow-up around positives"
    return Report(title, answer, _tables(lists), assumptions, _LIMITS, [PAPER], links)


def _answer(line_list: LineList, lists: Lists, nearest: int, by: str) -> list[str]:
    numbers = summary(line_list, lists)
    suspected, pending, not_met = numbers["trigger_status"].values()
    if lists.triggers.empty:
        with_result = line_list.frame["positives"].notna().sum()
        answer = [
            f"There is nobody to follow up: {line_list.table.name} has no positive with "
            f"coordinates, among {counted(with_result, 'result')}."
        ]
    else:
        to_test = counted(numbers["to_test"], "person is", "people are")
        foci = counted(numbers["suspected_foci"], "focus is", "foci are")
        answer = [
            f"{to_test if numbers['to_test'] else 'Nobody is'} left to test among the "
            f"{nearest:,} {by} nearest each positive (field_list.csv).",
            f"{foci if suspected else 'No focus is'} suspected{' so far' * bool(pending)}. Of "
            f"{counted(numbers['triggers'], 'positive')}, follow-up has reached the threshold for "
            f"{suspected:,}, is unfinished for {pending:,}, and ended below it for {not_met:,}.",
        ]
        if not numbers["to_test"]:
            answer.reverse()
    if lost := numbers["positives_without_coordinates"]:
        answer.append(
            f"{counted(lost, 'positive has', 'positives have')} no coordinates, and must be "
            "traced by other means (rejected.csv)."
        )
    return answer


def _counts(rows: pd.DataFrame) -> dict[str, tuple[Any, Any]]:
    return {
        "People": (rows["people"], whole),
        "Positive": (rows["positives"], whole),
        "Not yet tested": (rows["untested"], whole),
    }


def _tables(lists: Lists) -> list[ReportTable]:
    foci, triggers, degrees = lists.suspected_foci, lists.triggers, "{:.5f}".format
    focus_columns = {
        "Focus": (foci["suspected"], whole),
        "Triggers": (foci["triggers"], whole),
        **_counts(foci),
        "Longitude": (foci["longitude"], degrees),
        "Latitude": (foci["latitude"], degrees),
    }
    labels = {key: label.partition(": ")[2] for key, (label, _) in TRIGGER_CLASSES.items()}
    trigger_columns = {
        "Trigger": (triggers["id"], str),
        "Status": (triggers["status"].map(labels), str),
        **_counts(triggers),
        "Furthest (m)": (triggers["reach_m"], whole),
        "Focus": (triggers["suspected"].replace(0, np.nan), whole),
    }
    tables = [
        ReportTable.of_columns("Suspected foci", focus_columns, "Triggers are counted too."),
        ReportTable.of_columns(
            "Each positive's follow-up", trigger_columns, "One person may count for several."
        ),
    ]
    return [table for table in tables if len(table.frame)]
