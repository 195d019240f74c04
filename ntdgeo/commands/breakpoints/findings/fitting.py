"""Fitting every village to one cached set of prior draws."""

from dataclasses import asdict, dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from ntdgeo.commands.breakpoints.outputs import BREAKPOINTS, FIT
from ntdgeo.engine.breakpoints.melding import (
    FEWEST_ACCEPTED,
    accepted_draws,
    summarise,
    threshold_from_antigen_alone,
)
from ntdgeo.engine.breakpoints.mf_from_antigen import DEFAULT_PAIRS, Regression
from ntdgeo.engine.breakpoints.paths import FittedVillages
from ntdgeo.engine.breakpoints.solving import solve
from ntdgeo.io.banks import cached_table
from ntdgeo.io.surveys import Surveys
from ntdgeo.models.epifil.parameters import PRIOR, REVISION, Setting, draw_prior
from ntdgeo.products.wording import counted, listed, percent
from ntdgeo.runtime.run_log import RunLog

FITTED, TOO_FEW_DRAWS, NO_BASELINE = "fitted", "too_few_draws", "no_baseline"
_WHO_ANTIGEN_THRESHOLD = 0.02


@dataclass(frozen=True, eq=False)
class Fit:
    """`villages` has every site, with the fields of breakpoints.csv and fit.csv."""

    villages: gpd.GeoDataFrame
    fitted: FittedVillages
    regression: Regression
    draws: int


def endemic_draws(
    setting: Setting, count: int, seed: int, workers: int | None, log: RunLog
) -> pd.DataFrame:
    """The prior draws in which transmission lasts, solved once and then cached."""

    def make() -> pd.DataFrame:
        with log.stage("Solving EPIFIL", count) as advance:
            solved = solve(draw_prior(count, seed), setting, workers, advance, only_endemic=True)
        return solved.reset_index(drop=True)

    key = asdict(setting) | {"revision": REVISION, "prior": PRIOR, "draws": count, "seed": seed}
    return cached_table("epifil", key, make, log)


def fit_villages(
    surveys: Surveys, baselines: pd.DataFrame, draws: pd.DataFrame, setting: Setting
) -> tuple[gpd.GeoDataFrame, FittedVillages]:
    """Every site with its results, which are NaN unless its `status` is `FITTED`."""
    accepted = {site: accepted_draws(draws, row) for site, row in baselines.iterrows()}
    enough = {site: rows for site, rows in accepted.items() if len(rows) >= FEWEST_ACCEPTED}
    found = pd.DataFrame([summarise(draws.iloc[rows]) for rows in enough.values()], list(enough))
    villages = surveys.sites().join(baselines).join(found)
    villages["mf_breakpoint_antigen_only"] = pd.Series(
        {
            site: threshold_from_antigen_alone(draws, baselines.loc[site])
            for site in enough
            if baselines.at[site, "mf_source"] == "predicted"
        },
        dtype=float,
    )
    villages["accepted"] = [len(accepted.get(site, ())) for site in villages.index]
    villages["status"] = np.select(
        [villages.index.isin(enough), villages.index.isin(accepted)],
        [FITTED, TOO_FEW_DRAWS],
        NO_BASELINE,
    )
    villages = villages.reindex(columns=list(dict.fromkeys([*villages, *BREAKPOINTS, *FIT])))
    villages["note"] = [_note(village) for _, village in villages.iterrows()]
    return villages, FittedVillages(villages.loc[list(enough)], enough, draws, setting)


def _leans_on_prediction(villages: pd.DataFrame | pd.Series) -> pd.Series:
    return villages["mf_breakpoint"] > 2 * villages["mf_breakpoint_antigen_only"]


def _note(village: pd.Series) -> str:
    if village["status"] == NO_BASELINE:
        return "No survey from before treatment."
    if village["status"] == TOO_FEW_DRAWS:
        return f"Draws that fit its baseline: {village['accepted']}, of {FEWEST_ACCEPTED} needed."
    is_predicted = village["mf_source"] == "predicted"
    surveyed = [village["cfa_baseline"], 0 if is_predicted else village["mf_baseline"]]
    notes = {
        "Baseline mf is predicted from antigen.": is_predicted,
        "That more than doubles the mf breakpoint.": _leans_on_prediction(village),
        "No baseline antigen: its breakpoint rests on the prior.": np.isnan(surveyed[0]),
        "Nobody was positive at baseline: the fit assumes transmission.": np.nansum(surveyed) == 0,
    }
    return " ".join(note for note, applies in notes.items() if applies)


def named(villages: pd.DataFrame, is_chosen: pd.Series) -> str:
    """`2 villages (A and B)`."""
    names = list(villages.loc[is_chosen, "village"])
    return f"{counted(len(names), 'village')} ({listed(names)})"


def raise_cautions(fit: Fit, log: RunLog) -> None:
    """Say which villages have no breakpoint, and what the others rest on."""
    villages = fit.villages
    if (is_short := villages["status"] == TOO_FEW_DRAWS).any():
        log.warn(
            f"No breakpoint for {named(villages, is_short)}: fewer than {FEWEST_ACCEPTED} of the "
            f"{fit.draws:,} draws fit the baseline. Raise --draws, or check the surveys."
        )
    if (is_late := villages["status"] == NO_BASELINE).any():
        log.warn(
            f"No breakpoint for {named(villages, is_late)}: there is no survey from before "
            "treatment."
        )
    if (is_lenient := villages["cfa_breakpoint"] > _WHO_ANTIGEN_THRESHOLD).any():
        log.warn(
            f"In {named(villages, is_lenient)}, the antigen breakpoint is more lenient than WHO's "
            "2%. Do not stop treatment on it alone."
        )
    if (is_unfitted := villages["cfa_breakpoint"].notna() & villages["cfa_baseline"].isna()).any():
        log.warn(
            f"With no baseline antigen survey in {named(villages, is_unfitted)}, the antigen "
            "breakpoint and paths there rest on the prior."
        )
    if (villages["mf_source"] == "predicted").any():
        _caution_on_predicted_mf(villages, fit.regression.pairs, log)


def _caution_on_predicted_mf(villages: pd.DataFrame, pairs: pd.DataFrame, log: RunLog) -> None:
    is_predicted = villages["mf_source"] == "predicted"
    if pairs is DEFAULT_PAIRS:
        log.warn(
            f"Baseline mf is predicted from antigen in {counted(is_predicted.sum(), 'village')}, "
            "by a regression that rests on only six sites. Give your own with --pairs."
        )
    antigen = pairs["cfa_positive"] / pairs["cfa_examined"]
    is_beyond = is_predicted & ~villages["cfa_baseline"].between(antigen.min(), antigen.max())
    if is_beyond.any():
        log.warn(
            f"In {named(villages, is_beyond)}, antigen is outside the {percent(antigen.min())} to "
            f"{percent(antigen.max())} of the regression's sites, so mf is extrapolated."
        )
    if (is_leaning := _leans_on_prediction(villages)).any():
        log.warn(
            f"In {named(villages, is_leaning)}, the predicted baseline mf more than doubles the mf "
            "breakpoint, which may be too lenient. Compare mf_breakpoint_antigen_only in "
            "breakpoints.csv."
        )
