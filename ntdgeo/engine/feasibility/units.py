"""A unit's status from those of its sites or pixels."""

from typing import Any

import pandas as pd

from ntdgeo.engine.feasibility.trend import Status, mean_trend

CONTRARY = (Status.RISING, Status.INFECTION_PERSISTS, Status.INFECTION_RETURNED)
_MOST_CONTRARY_SHARE = 0.1  # of a unit's area; chance alone makes one pixel in twenty rise
_NEARLY_ALL = 0.9


def unit_of_sites(sites: pd.DataFrame, confidence: float) -> dict[str, Any]:
    """The mean trend of a unit's sites. It is not called falling while any contradicts that."""

    def count(*statuses: Status) -> int:
        return sites["site"][sites["status"].isin([each.word for each in statuses])].nunique()

    counts = {
        "n_sites": sites["site"].nunique(),
        "n_falling": count(Status.FALLING),
        "n_contrary": count(*CONTRARY),
        "n_returned": count(Status.INFECTION_RETURNED),
    }
    result = _mean_of_sites(sites, counts, confidence)
    if counts["n_returned"]:
        repeated = max(sites["site"][sites["surveys"] > 1].nunique(), 1)
        is_rising = result["status"] == Status.RISING.word
        result["status"] = _after_a_return(is_rising, counts["n_contrary"] / repeated).word
    return counts | result


def _mean_of_sites(
    sites: pd.DataFrame, counts: dict[str, int], confidence: float
) -> dict[str, Any]:
    estimated = sites[sites["epsilon"].notna()]
    if estimated.empty:
        status = Status.TOO_FEW_ROUNDS if len(sites) else Status.NO_DATA
        return {"n_used": 0, "status": status.word, "indicator": None}
    # Diagnostics have scales of their own, so only the commonest is averaged.
    indicator = estimated["indicator"].mode().iloc[0]
    used = estimated[estimated["indicator"] == indicator]
    if len(used) == 1:
        result = used.iloc[0][["epsilon", "eps_lo", "eps_hi", "p_value", "status"]].to_dict()
    else:
        trend = mean_trend(used["epsilon"].to_numpy(), confidence)
        result = trend.fields(0) | {"status": Status(trend.status(confidence)[0]).word}
    # A site with too few rates for a trend can still show that infection has not fallen.
    infected = sites[sites["epsilon"].notna() | ((sites["surveys"] > 1) & (sites["last_pre"] > 0))]
    has_not_fallen = (infected["last_pre"] >= infected["first_pre"]).any()
    if result["status"] == Status.FALLING.word and (counts["n_contrary"] or has_not_fallen):
        is_shared = (used["last_pre"] >= used["first_pre"]).all()
        result["status"] = (Status.INFECTION_PERSISTS if is_shared else Status.MIXED).word
    elif counts["n_falling"] and counts["n_contrary"]:
        result["status"] = Status.MIXED.word
    return result | {"n_used": len(used), "indicator": indicator}


def unit_of_pixels(of_mean: Status, contrary_share: float, has_return: bool) -> Status:
    """The status of a unit's mean prevalence, unless its pixels contradict it.

    `contrary_share` is of the area with data. A return is focal, so one pixel's is enough.
    """
    if has_return or of_mean == Status.INFECTION_RETURNED:
        return _after_a_return(of_mean == Status.RISING, contrary_share)
    is_mixed = of_mean == Status.FALLING and contrary_share > _MOST_CONTRARY_SHARE
    return Status.MIXED if is_mixed else of_mean


def _after_a_return(is_rising: bool, contrary_share: float) -> Status:
    """Mixed would flatter a unit in which next to nothing goes well."""
    is_general = is_rising or contrary_share >= _NEARLY_ALL
    return Status.INFECTION_RETURNED if is_general else Status.MIXED
