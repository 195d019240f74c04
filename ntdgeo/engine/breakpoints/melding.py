"""Pass-or-fail melding: which draws fit a baseline, and the breakpoints that they give."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtr

INDICATORS = {"mf": "mf", "antigen": "cfa"}  # as surveys name them: as the fields begin
ELIMINATION_PROBABILITY = 0.95
FEWEST_ACCEPTED = 50  # with fewer, the 5th percentile rests on one or two draws
FITTED, TOO_FEW_DRAWS, NO_BASELINE = "fitted", "too_few_draws", "no_baseline"
BAND = {"lower": 0.025, "median": 0.5, "upper": 0.975}


def survey_interval(positive: Any, examined: Any) -> tuple[Any, Any]:
    """The 95% Agresti-Coull interval of a prevalence."""
    centre = (positive + 2) / (examined + 4)
    half = 1.96 * np.sqrt(centre * (1 - centre) / (examined + 4))
    return np.maximum(centre - half, 0), np.minimum(centre + half, 1)


def corrected_for_volume(
    positive: np.ndarray, examined: np.ndarray, blood_volume_ul: np.ndarray
) -> np.ndarray:
    """Mf positives, with those that a small blood sample misses. An unknown volume adds none.

    The published factors are 1.95 for 20 µL and 1.15 for 60 or 100 µL; the nearer one is taken.
    """
    percent = np.select([blood_volume_ul < 40, blood_volume_ul <= 120], [195, 115], 100)
    return np.minimum(positive * percent // 100, examined)


def is_baseline(rows: pd.DataFrame, first_round_year: int | None) -> pd.Series:
    """Each village's first year of surveys, unless treatment had begun by then."""
    is_treated = (rows["phase"] == "after") | (rows["year"] > (first_round_year or np.inf))
    first_treated = rows["year"].where(is_treated).groupby(rows["site"]).transform("min")
    first = rows["year"].groupby(rows["site"]).transform("min")
    # Within the year in which treatment began, only a survey marked as before it will do.
    is_untreated = ~is_treated & ((first != first_treated) | (rows["phase"] == "before"))
    return (rows["year"] == first) & is_untreated


def fit_status(accepted: np.ndarray | None) -> str:
    """From the draws that fit a village, which are None if it has no baseline."""
    if accepted is None:
        return NO_BASELINE
    return FITTED if len(accepted) >= FEWEST_ACCEPTED else TOO_FEW_DRAWS


def accepted_draws(draws: pd.DataFrame, baseline: Mapping[str, float]) -> np.ndarray:
    """The positions of the draws inside `mf_lower` to `mf_upper` and `cfa_lower` to `cfa_upper`.

    An indicator whose bounds are NaN rules nothing out.
    """
    fails = np.zeros(len(draws), bool)
    for field in INDICATORS.values():
        prevalence = draws[f"{field}_prev"].to_numpy()
        fails |= prevalence < baseline[f"{field}_lower"]
        fails |= prevalence > baseline[f"{field}_upper"]
    return np.flatnonzero(~fails)


def elimination_threshold(breakpoints: np.ndarray) -> float:
    """The least breakpoint that at most 95% of the draws reach: about their 5th percentile.

    A draw in which any infection spreads has no breakpoint (NaN), and counts as zero.
    """
    ordered = np.sort(np.nan_to_num(breakpoints))
    return float(ordered[int(np.ceil(round((1 - ELIMINATION_PROBABILITY) * len(ordered), 9)))])


def threshold_interval(breakpoints: np.ndarray) -> tuple[float, float]:
    """How far other draws could move the threshold: order statistics that hold it about 90%."""
    ordered, count = np.sort(np.nan_to_num(breakpoints)), len(breakpoints)
    at_most = bdtr(np.arange(count), count, 1 - ELIMINATION_PROBABILITY)
    low, high = np.searchsorted(at_most, [0.05, 0.95])
    return float(ordered[max(low - 1, 0)]), float(ordered[high])


def threshold_from_antigen_alone(draws: pd.DataFrame, baseline: Mapping[str, float]) -> float:
    """The mf breakpoint with no baseline mf, which shows how much a predicted one decides."""
    rows = accepted_draws(draws, {**baseline, "mf_lower": np.nan, "mf_upper": np.nan})
    return elimination_threshold(draws["bp_mf_prev"].to_numpy()[rows])


def summarise(accepted: pd.DataFrame) -> dict[str, float]:
    """A village's breakpoints, biting rates and fitted prevalences, from its accepted draws."""
    found = {"tbr": accepted["tbr"].median(), "abr": accepted["abr"].median()}
    for field in INDICATORS.values():
        at_tbr = accepted[f"bp_{field}_prev"].to_numpy()
        found[f"{field}_breakpoint"] = elimination_threshold(at_tbr)
        found[f"{field}_breakpoint_lower"], found[f"{field}_breakpoint_upper"] = threshold_interval(
            at_tbr
        )
        at_abr = accepted[f"abr_bp_{field}_prev"].to_numpy()
        found[f"{field}_breakpoint_abr"] = elimination_threshold(at_abr)
        fitted = np.quantile(accepted[f"{field}_prev"], list(BAND.values()))
        found |= {f"{field}_fit_{name}": value for name, value in zip(BAND, fitted, strict=True)}
    return found


def leans_on_prediction(villages: pd.DataFrame | pd.Series) -> pd.Series:
    """Whether a predicted baseline mf more than doubles the mf breakpoint."""
    return villages["mf_breakpoint"] > 2 * villages["mf_breakpoint_antigen_only"]
