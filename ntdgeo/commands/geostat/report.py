"""The tables of the report of `geostat`."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ntdgeo.commands.geostat.findings import Findings, GeostatSummary
from ntdgeo.products.prose import Prose
from ntdgeo.products.report import Columns, ReportTable
from ntdgeo.runtime.wording import chance, percent, rounded, say, whole


def tables(found: Findings, prose: Prose) -> Iterator[ReportTable]:
    """The units, highest first, and the model."""
    if (boundaries := found.inputs.area.boundaries) is not None:
        units = found.zones.iloc[:-1].assign(name=boundaries.unit_names)
        columns = _unit_columns(units.sort_values("prev_mean", ascending=False), found.threshold)
        yield prose.table("unit_table", columns)
    yield prose.table("model_table", _parameter_columns(found.summary))


def _unit_columns(units: pd.DataFrame, threshold: float) -> Columns:
    columns: Columns = {
        "Unit": (units["name"], str),
        "Sites": (units["n_sites"], whole),
        "Mean prevalence": (units["prev_mean"], percent),
        "Lower bound": (units["prev_lo"], percent),
        "Upper bound": (units["prev_hi"], percent),
        say("Chance of {mark:plain_percent} or more", mark=threshold): (units["p_above"], chance),
        "Area far from a survey": (units["far_share"].round(4), chance),
    }
    if (units["status"] != "estimated").any():
        columns["Area with an estimate"] = units["area_share"], chance
    return columns


def _parameter_columns(summary: GeostatSummary) -> Columns:
    bounds, none = summary["intervals"], [np.nan, np.nan]
    rows = {
        say("σ²: variance of the smooth surface"): [summary["sigma2"], *bounds["sigma2"]],
        say("φ: km at which its correlation falls to 37%"): [summary["phi_km"], *bounds["phi_km"]],
        say("τ²: variance between neighbouring villages (nugget)"): [
            summary["tau2"],
            *bounds["tau2"],
        ],
        say("Intercept"): [summary["intercept"], *none],
    }
    for name, slope in summary["slopes"].items():
        rows[say("Slope per unit of {name}", name=name)] = [slope, *none]
    (best, lower, upper), show = np.array(list(rows.values())).T, partial(rounded, figures=3)
    return {
        "Parameter": (rows, str),
        "Best fit": (best, show),
        "Lower bound": (lower, show),
        "Upper bound": (upper, show),
    }
