"""A unit's result from those of its sites."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ntdgeo.commands.feasibility.findings import fields
from ntdgeo.engine.feasibility.trend import Status, mean_trend
from ntdgeo.io.formats.layer_files import with_results
from ntdgeo.io.formats.vectors import Boundaries

_CONTRARY = (Status.RISING.word, Status.INFECTION_PERSISTS.word)


def units_of_sites(
    sites: pd.DataFrame, unit: np.ndarray, boundaries: Boundaries, confidence: float
) -> gpd.GeoDataFrame:
    """A row for each unit of the boundaries."""
    rows = [
        {"unit_name": name} | _unit_result(sites[unit == index], confidence)
        for index, name in enumerate(boundaries.unit_names)
    ]
    results = pd.DataFrame(rows, columns=list(fields.UNITS_OF_SITES))
    return with_results(boundaries.frame, results.astype({"indicator": object}))


def _unit_result(sites: pd.DataFrame, confidence: float) -> dict[str, Any]:
    estimated = sites[sites["epsilon"].notna()]
    counts = {
        "n_sites": sites["site"].nunique(),
        "n_falling": sites["site"][sites["status"] == Status.FALLING.word].nunique(),
        "n_contrary": sites["site"][sites["status"].isin(_CONTRARY)].nunique(),
    }
    if estimated.empty:
        status = Status.TOO_FEW_ROUNDS if len(sites) else Status.NO_DATA
        return counts | {"n_used": 0, "status": status.word, "indicator": None}
    # Diagnostics have scales of their own, so only the commonest is averaged.
    indicator = estimated["indicator"].mode().iloc[0]
    used = estimated[estimated["indicator"] == indicator]
    if len(used) == 1:
        result = used.iloc[0][["epsilon", "eps_lo", "eps_hi", "p_value", "status"]].to_dict()
    else:
        trend = mean_trend(used["epsilon"].to_numpy(), confidence)
        result = fields.trend_fields(trend, 0) | {
            "status": Status(trend.status(confidence)[0]).word
        }
    has_not_fallen = (estimated["last_pre"] >= estimated["first_pre"]).any()
    if result["status"] == Status.FALLING.word and (counts["n_contrary"] or has_not_fallen):
        is_shared = (used["last_pre"] >= used["first_pre"]).all()
        result["status"] = (Status.INFECTION_PERSISTS if is_shared else Status.MIXED).word
    elif counts["n_falling"] and counts["n_contrary"]:
        result["status"] = Status.MIXED.word
    return counts | result | {"n_used": len(used), "indicator": indicator}
