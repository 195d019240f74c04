"""The layers and tables that `assess` writes, with or without a forecast."""

import shutil

import numpy as np
import pandas as pd

from ntdgeo.commands.assess.findings import Findings
from ntdgeo.io.guidelines import guideline_path
from ntdgeo.pipelines.records import tables
from ntdgeo.products.field_meanings import field_meanings
from ntdgeo.products.folder import Look, Products, with_user_fields
from ntdgeo.products.rulebook.styles import NEXT_STEP_LEGEND, STAGE_LEGEND
from ntdgeo.runtime.run_log import FilePath

_OWN, _OF_RULES, _OF_PROJECTIONS = map(field_meanings, ("assess", "rulebook", "projection"))
_FIELDS = (
    _OF_PROJECTIONS["units"] | _OF_PROJECTIONS["stopping"] | _OF_RULES["units"] | _OWN["units"]
)


def survey_table(found: Findings, rows: pd.DataFrame | None = None) -> pd.DataFrame:
    """Each survey with WHO's verdict and any prediction. `rows` are some of the predictions."""
    records, names = found.programme.surveys, found.boundaries.unit_names
    if found.forecast is None:
        rows = found.surveys.sort_index().assign(
            used=1, failed=lambda t: t["who_result"] == "failed"
        )
    else:
        records = found.forecast.inputs.surveys.records
        rows = (found.forecast.predictions if rows is None else rows).join(records.verdicts)
        rows = rows.assign(
            kind=np.select([rows["is_tas"], rows["is_baseline"]], ["tas", "baseline"], "later"),
            failed=rows["has_failed"],
            expected=rows["expected"].round(3),
            p_carried=rows["p_carried"].mask(rows["used"]),
        )
    rows["unit_name"] = [", ".join(names[unit] for unit in units) for units in rows["units"]]
    if records is not None:
        table = records.surveys.table
        rows = rows.assign(
            row=table.row_numbers(), **{"sheet": table.sheet_names()} if table.sheets else {}
        )
    rows = rows[[name for name in (*_OWN["surveys"], *_OF_RULES["surveys"]) if name in rows]]
    counts = rows.columns.intersection(
        ["year", "used", "examined", "positive", "failed", "lower", "upper"]
    )
    whole = rows[counts].astype(float).round()
    return rows.assign(
        **whole.astype(int if whole.notna().all(axis=None) else "Int64")
    ).reset_index(drop=True)


def history_table(found: Findings) -> pd.DataFrame:
    """As the forecaster takes it or, with none, as it was reported."""
    forecast = found.forecast
    history = (
        forecast.inputs.history.frame if forecast else tables.reported_history(found.programme)
    )
    table = found.unit_table[["unit_id", "unit_name"]].iloc[history["unit"]].reset_index(drop=True)
    return table.join(
        history[[name for name in _OWN["history"] if name in history]].reset_index(drop=True)
    )


def write(products: Products, found: Findings, guideline: FilePath | None) -> None:
    """The guideline's own file goes with them, to be copied and edited."""
    units, programme = found.units, found.programme
    look = Look("Next step", NEXT_STEP_LEGEND, "next_step", is_visible=True)
    products.add_layer("units", units, look, with_user_fields(units, _FIELDS))
    stages = units[["unit_name", "stage", "stage_year", "geometry"]]
    products.add_layer("stages", stages, Look("Unit stage", STAGE_LEGEND, "stage"), _FIELDS)
    products.add_outlines("units", units, "Units")
    products.add_table("history", history_table(found), _FIELDS | _OWN["history"])
    products.add_table("unmatched", tables.unmatched(programme), _OWN["unmatched"])
    fields = _OWN["surveys"] | _OF_RULES["surveys"]
    products.add_table("surveys", survey_table(found), fields)
    products.add_table("tas", tables.tas_table(programme.surveys), _OF_RULES["tas"])
    if found.forecast and (check := found.forecast.check):
        products.add_table("hindcast", survey_table(found, check.rows), fields)
    shutil.copyfile(guideline_path(guideline), products.folder.path("guideline.toml"))
