"""Fitting every village to one cached set of prior draws."""

from dataclasses import asdict, dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from ntdgeo.engine.breakpoints.melding import (
    FEWEST_ACCEPTED,
    FITTED,
    NO_BASELINE,
    TOO_FEW_DRAWS,
    accepted_draws,
    fit_status,
    leans_on_prediction,
    summarise,
    threshold_from_antigen_alone,
)
from ntdgeo.engine.breakpoints.mf_from_antigen import Regression
from ntdgeo.engine.breakpoints.paths import FittedVillages
from ntdgeo.engine.breakpoints.solving import solve
from ntdgeo.io.model_files.banks import cached_table
from ntdgeo.io.surveys.records import Surveys
from ntdgeo.models.epifil.parameters import PRIOR, REVISION, Setting, draw_prior
from ntdgeo.products.field_meanings import field_meanings
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import say, translated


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
    enough = {site: rows for site, rows in accepted.items() if fit_status(rows) == FITTED}
    found = pd.DataFrame([summarise(draws.iloc[rows]) for rows in enough.values()], list(enough))
    villages = surveys.sites().join(baselines).join(found)
    predicted = [site for site in enough if baselines.at[site, "mf_source"] == "predicted"]
    alone = [threshold_from_antigen_alone(draws, baselines.loc[site]) for site in predicted]
    villages["mf_breakpoint_antigen_only"] = pd.Series(alone, predicted, float)
    villages["accepted"] = [len(accepted.get(site, ())) for site in villages.index]
    villages["status"] = [fit_status(accepted.get(site)) for site in villages.index]
    fields = field_meanings("breakpoints")
    columns = dict.fromkeys([*villages, *fields["breakpoints"], *fields["fit"]])
    villages = villages.reindex(columns=list(columns))
    villages["note"] = [_note(village) for _, village in villages.iterrows()]
    return villages, FittedVillages(villages.loc[list(enough)], enough, draws, setting)


def _note(village: pd.Series) -> str:
    if village["status"] == NO_BASELINE:
        return say("No survey from before treatment.")
    if village["status"] == TOO_FEW_DRAWS:
        facts = {"count": village["accepted"], "fewest": FEWEST_ACCEPTED}
        return say("Draws that fit its baseline: {count}, of {fewest} needed.", **facts)
    is_predicted = village["mf_source"] == "predicted"
    surveyed = [village["cfa_baseline"], 0 if is_predicted else village["mf_baseline"]]
    notes = {
        "Baseline mf is predicted from antigen.": is_predicted,
        "That more than doubles the mf breakpoint.": leans_on_prediction(village),
        "No baseline antigen: its breakpoint rests on the prior.": np.isnan(surveyed[0]),
        "Nobody was positive at baseline: the fit assumes transmission.": np.nansum(surveyed) == 0,
    }
    return " ".join(translated(note) for note, applies in notes.items() if applies)
