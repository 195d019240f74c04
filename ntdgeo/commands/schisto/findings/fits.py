"""The fit of `schisto --surveys`, with its tables and its warnings."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.engine.feasibility.model_trends import campaign_outcome
from ntdgeo.errors import InputError
from ntdgeo.models.schisto.equilibria import find_equilibria
from ntdgeo.models.schisto.fitting import EGGS_PER_MATED_FEMALE, History, fit_transmission
from ntdgeo.models.schisto.parameters import Parameters
from ntdgeo.products.prose import Prose
from ntdgeo.runtime.run_log import RunLog

_MOST_STANDARD_ERRORS = 3


@dataclass(frozen=True, eq=False)
class FitFindings:
    """The parameters with the fitted lambda, and what the fit found."""

    parameters: Parameters
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]


def find(history: History, p: Parameters, likelihood: str, rounds: int, log: RunLog) -> FitFindings:
    """Fit lambda, and see how the campaign ends at the top of its interval."""
    if likelihood == "gaussian" and (history.observed == 0).any():
        raise InputError(
            "--likelihood gaussian takes each survey's error from its own mean, so it cannot use "
            "a mean of zero. Leave out --likelihood."
        )
    if find_equilibria(p).peak_r_eff == 0:
        raise InputError("--parameters: no snail survives to shed, so no lambda can fit.")
    with log.stage("Fitting transmission") as advance:
        fit = fit_transmission(history, p, likelihood)
        advance(1)
    coverage, efficacy = history.coverage[history.is_round], history.efficacy[history.is_round]
    errors = history.standard_error(np.maximum(fit.predicted, 1e-300))
    scores = (history.observed - fit.predicted) / errors
    missed = int((np.abs(scores) > _MOST_STANDARD_ERRORS).sum())
    is_untreated = history.days.size > 1 and not history.is_round.any()
    prose = Prose("schisto", "fit")
    for note in prose("assumed", coverage, efficacy):
        log.note(note)
    for warning in prose("doubts", fit, is_untreated, missed, _MOST_STANDARD_ERRORS):
        log.warn(warning)
    at_upper = None
    if not math.isnan(fit.upper):
        at_upper = campaign_outcome(p._replace(snail_to_human=fit.upper), rounds)[1]
    summary = {
        "lambda": fit.estimate,
        "lambda_lo": fit.lower,
        "lambda_hi": fit.upper,
        "season_lambdas": fit.season_rates if history.second_season_share else None,
        "likelihood": likelihood,
        "negative_log_likelihood": fit.negative_log_likelihood,
        "surveys": history.observed.size,
        "round_coverages": coverage.tolist(),
        "round_efficacies": efficacy.tolist(),
        "measure": "eggs" if history.counts_mated_females else "burden",
        "is_eliminated_at_lambda_hi": at_upper,
    }
    scale = EGGS_PER_MATED_FEMALE if history.counts_mated_females else 1
    surveys = {
        "day": history.survey_days,
        "observed": scale * history.observed,
        "predicted": scale * fit.predicted,
        "standard_error": scale * errors,
    }
    tables = {
        "fit": pd.DataFrame(surveys),
        "fit_profile": pd.DataFrame(fit.profile, columns=["lambda", "negative_log_likelihood"]),
    }
    return FitFindings(p._replace(snail_to_human=fit.estimate), summary, tables)
