"""Which villages have no breakpoint, and what the others rest on."""

import pandas as pd

from ntdgeo.commands.breakpoints.findings.fitting import Fit
from ntdgeo.engine.breakpoints.melding import (
    FEWEST_ACCEPTED,
    NO_BASELINE,
    TOO_FEW_DRAWS,
    leans_on_prediction,
)
from ntdgeo.engine.breakpoints.mf_from_antigen import DEFAULT_PAIRS
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import say

_WHO_ANTIGEN_THRESHOLD = 0.02


def _named(villages: pd.DataFrame, is_chosen: pd.Series) -> str:
    """`2 villages (A and B)`; empty if there is none."""
    names = list(villages.loc[is_chosen, "village"])
    return say("{names:# village|# villages} ({names:listed})", names=names) if names else ""


def warn_of_fit(fit: Fit, log: RunLog) -> None:
    """Doubts about the breakpoints."""
    villages = fit.villages
    if named := _named(villages, villages["status"] == TOO_FEW_DRAWS):
        log.warn(
            "No breakpoint for {named}: fewer than {fewest} of the {draws:,} draws fit the "
            "baseline. Raise --draws, or check the surveys.",
            named=named,
            fewest=FEWEST_ACCEPTED,
            draws=fit.draws,
        )
    if named := _named(villages, villages["status"] == NO_BASELINE):
        log.warn(
            "No breakpoint for {named}: there is no survey from before treatment.", named=named
        )
    if named := _named(villages, villages["cfa_breakpoint"] > _WHO_ANTIGEN_THRESHOLD):
        log.warn(
            "In {named}, the antigen breakpoint is more lenient than WHO's 2%. Do not stop "
            "treatment on it alone.",
            named=named,
        )
    is_unfitted = villages["cfa_breakpoint"].notna() & villages["cfa_baseline"].isna()
    if named := _named(villages, is_unfitted):
        log.warn(
            "With no baseline antigen survey in {named}, the antigen breakpoint and paths there "
            "rest on the prior.",
            named=named,
        )
    if (villages["mf_source"] == "predicted").any():
        _warn_of_predicted_mf(villages, fit.regression.pairs, log)


def _warn_of_predicted_mf(villages: pd.DataFrame, pairs: pd.DataFrame, log: RunLog) -> None:
    is_predicted = villages["mf_source"] == "predicted"
    if pairs is DEFAULT_PAIRS:
        log.warn(
            "Baseline mf is predicted from antigen in {count:# village|# villages}, by a "
            "regression that rests on only six sites. Give your own with --pairs.",
            count=is_predicted.sum(),
        )
    low, high = (pairs["cfa_positive"] / pairs["cfa_examined"]).agg(["min", "max"])
    if named := _named(villages, is_predicted & ~villages["cfa_baseline"].between(low, high)):
        log.warn(
            "In {named}, antigen is outside the {low:percent} to {high:percent} of the "
            "regression's sites, so mf is extrapolated.",
            named=named,
            low=low,
            high=high,
        )
    if named := _named(villages, leans_on_prediction(villages)):
        log.warn(
            "In {named}, the predicted baseline mf more than doubles the mf breakpoint, which may "
            "be too lenient. Compare mf_breakpoint_antigen_only in breakpoints.csv.",
            named=named,
        )


def warn_of_paths(crossings: pd.DataFrame, log: RunLog) -> None:
    """Doubts about the outlook under the interventions."""
    if named := _named(crossings, crossings["surveys_above"] > 0):
        log.warn(
            "In {named}, a real survey found more infection than the model's band allows. Their "
            "crossing years and projected surveys are too hopeful: trust the surveys, and check "
            "the coverage.",
            named=named,
        )
    is_unprotected = crossings["low_biting_year"].isna() & crossings["mf_year_abr"].isna()
    if named := _named(crossings, crossings["mf_year"].notna() & is_unprotected):
        log.warn(
            "In {named}, mf passes the breakpoint for vector control, but biting does not stay at "
            "or below the threshold. Infection there can return.",
            named=named,
        )
