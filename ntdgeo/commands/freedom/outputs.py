"""The data files of `freedom`, with their styles and the meaning of each field."""

from itertools import pairwise

import numpy as np
import pandas as pd

from ntdgeo.commands.freedom.findings.places import Findings
from ntdgeo.commands.freedom.findings.timeline import PROJECTED
from ntdgeo.pipelines.freedom.evidence import UNDATED, Evidence
from ntdgeo.products import legends
from ntdgeo.products.field_meanings import field_meanings
from ntdgeo.products.folder import Look, Products, with_user_fields
from ntdgeo.products.legends import Legend, categorical
from ntdgeo.products.rulebook.styles import STAGE_LEGEND

STATUS_CLASSES = {
    "free": ("Free", legends.GOOD),
    "sites_free": ("Well-tested villages free; unit not yet shown free", legends.FAIR),
    "uncertain": ("Uncertain", legends.DOUBTFUL),
    "not_retested": ("Infected before treatment; not retested", legends.DISTINCT[4]),
    "not_free": ("Not free", legends.BAD),
    "no_data": ("No community survey that counts", legends.NO_ESTIMATE_COLOUR),
}
_RULE_FIELDS = field_meanings("rulebook")
_FIELDS = {
    file: _RULE_FIELDS["units"]
    | _RULE_FIELDS["surveys"]
    | field_meanings("freedom")["shared"]
    | own
    for file, own in field_meanings("freedom").items()
}


def status_legend(title: str, has_units: bool, is_projected: bool = False) -> Legend:
    """The statuses that villages, or units too, can have."""
    classes = {k: v for k, v in STATUS_CLASSES.items() if has_units or k != "sites_free"}
    if is_projected:
        classes = {
            PROJECTED + status: (f"Projected: {label.lower()}", colour)
            for status, (label, colour) in classes.items()
            if status != "no_data"
        }
    return categorical(title, classes)


def year_legend(breaks: list[int]) -> Legend:
    """Classes of years that begin at each of `breaks`."""
    between = [f"{start} to {end - 1}" for start, end in pairwise(breaks)]
    labels = (f"Before {breaks[0]}", *between, f"{breaks[-1]} or later")
    colours = legends.spread_colours(legends.COOL_RAMP, len(labels))
    return Legend("Latest survey", labels, colours, tuple(breaks))


def survey_table(evidence: Evidence) -> pd.DataFrame:
    """surveys.csv: every row that was used. One for a whole TAS has no figures of a village."""
    rows, surveys = evidence.records.surveys.frame, evidence.rows
    first = pd.Series({row: key for key, own in surveys["rows"].items() for row in own}, dtype=int)
    judged = pd.DataFrame(
        {
            "village_size": pd.array([each.village_size for each in surveys["design"]], "Int64"),
            "threshold": np.array([each.threshold for each in surveys["design"]], float),
            "sse": surveys["sse"],
            "p_free": surveys["p_free"],
            "verdict": surveys["verdict"].mask(
                surveys["is_projected"], PROJECTED + surveys["verdict"]
            ),
        },
        surveys.index,
    )
    first = first.reindex(rows.index)
    place = ["row", "sheet"] if evidence.records.surveys.table.sheets else ["row"]
    table = rows[[*place, "village", "year", "indicator", "examined", "positive"]]
    table = table.astype({"examined": int, "positive": int, "year": "Int64"})
    table = table.join(judged.reindex(first).set_axis(rows.index)).assign(
        year=table["year"].mask(table["year"] == UNDATED),
        children_only=rows["is_children_only"].astype(int),
        projected=rows["is_projected"].astype(int),
        counted=first.isin(evidence.observed.index).astype(int),
        flags=rows["flags"],
        pooled_row=first.map(rows["row"]).astype("Int64"),
    )
    return table.join(evidence.records.verdicts).reset_index(drop=True)


def write(products: Products, found: Findings, surveys: pd.DataFrame, tas: pd.DataFrame) -> None:
    """Write every table and layer."""
    has_units = found.boundaries is not None
    villages = Look("Village status", status_legend("Status", False), "status", is_visible=True)
    units = Look("Unit status", status_legend("Status", True), "status", is_visible=has_units)
    products.add_layer("villages", found.villages, villages, _FIELDS["villages"])
    products.add_layer("units", found.units, units, with_user_fields(found.units, _FIELDS["units"]))
    products.add_table("surveys", surveys, _FIELDS["surveys"])
    if len(tas):
        products.add_table("tas", tas, _RULE_FIELDS["tas"])
    if len(tas) and has_units:
        stages = found.units[["unit_name", "stage", "stage_year", "stage_note", "geometry"]]
        products.add_layer(
            "stages", stages, Look("Unit stage", STAGE_LEGEND, "stage"), _FIELDS["units"]
        )
    products.add_table("timeline", found.timeline, _FIELDS["timeline"])
