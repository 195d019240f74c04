"""A unit's status from those of its sites or pixels."""

from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.engine.feasibility.trend import Status, mean_trend

CONTRARY = (Status.RISING, Status.INFECTION_PERSISTS)
_MOST_CONTRARY_SHARE = 0.1  # of a unit's area; chance alone makes one pixel in twenty rise


def unit_of_sites(sites: pd.DataFrame, confidence: float) -> dict[str, Any]:
    """The mean trend of a unit's sites. It is not called falling while any contradicts that."""
    estimated = sites[sites["epsilon"].notna()]
    counts = {
        "n_sites": sites["site"].nunique(),
        "n_falling": sites["site"][sites["status"] == Status.FALLING.word].nunique(),
        "n_contrary": sites["site"][sites["status"].isin([s.word for s in CONTRARY])].nunique(),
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
        result = trend.fields(0) | {"status": Status(trend.status(confidence)[0]).word}
    has_not_fallen = (estimated["last_pre"] >= estimated["first_pre"]).any()
    if result["status"] == Status.FALLING.word and (counts["n_contrary"] or has_not_fallen):
        is_shared = (used["last_pre"] >= used["first_pre"]).all()
        result["status"] = (Status.INFECTION_PERSISTS if is_shared else Status.MIXED).word
    elif counts["n_falling"] and counts["n_contrary"]:
        result["status"] = Status.MIXED.word
    return counts | result | {"n_used": len(used), "indicator": indicator}


def units_of_pixels(
    of_means: np.ndarray, contrary_share: np.ndarray, has_data: np.ndarray
) -> list[str]:
    """The status of each unit's mean prevalence, unless much of its area contradicts a fall."""
    is_mixed = (of_means == Status.FALLING) & (contrary_share > _MOST_CONTRARY_SHARE)
    codes = np.select([~has_data, is_mixed], [Status.NO_DATA, Status.MIXED], of_means)
    return [Status(code).word for code in codes]
