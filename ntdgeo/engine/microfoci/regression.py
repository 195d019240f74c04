"""How each choice moves the results of a sweep: the regressions of the paper's Tables 3 and 4."""

import warnings
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from ntdgeo.engine.microfoci.demography import TARGET_GROUPS, TESTS
from ntdgeo.engine.microfoci.protocols import usual_threshold

OUTCOMES = ("pvp_median_pct", "tested_median_pct", "sens_median_pct")
COLUMNS = ("model", "outcome", "variable", "level", "reference", "rr", "rr_lo", "rr_hi", "p_value")

_VARIABLES = ("foci", "radius_km", "intensity", "primary_pct", "sampling", "test", "followup")
_WORD_ORDER = ("CS", "SRS", *TESTS, *TARGET_GROUPS)  # the first present is the reference
_LOG_DISPERSION_BOUNDS = (-12.0, 4.0)
_LEAST_SPARE_ROWS = 4


def rate_ratios(table: pd.DataFrame, *, by_threshold: bool) -> pd.DataFrame:
    """Negative-binomial rate ratios over the protocols other than TAS; empty if too few.

    As in the paper, only each test's usual threshold is kept, unless `by_threshold` makes the
    threshold a variable. The model `by_age` leaves out Wb123 and adds the target group.
    """
    rows, variables = table[table["sampling"] != "TAS"], list(_VARIABLES)
    if by_threshold:
        variables.append("threshold")
    else:
        usual = list(map(usual_threshold, rows["test"], rows["followup"]))
        rows = rows[rows["threshold"].to_numpy() == np.array(usual)]
    models = {"all_tests": (rows, variables)}
    if (without_antibody := rows[rows["test"] != "wb123"])["ages"].nunique() > 1:
        models["by_age"] = (without_antibody, [*variables, "ages"])
    found = [
        (model, outcome, *effect)
        for model, (kept, chosen) in models.items()
        for outcome in OUTCOMES
        for effect in _effects(kept.dropna(subset=outcome), outcome, chosen)
    ]
    return pd.DataFrame(found, columns=COLUMNS)


def _effects(rows: pd.DataFrame, outcome: str, variables: list[str]) -> list[tuple[Any, ...]]:
    design, terms = np.ones((len(rows), 1)), []
    for variable in variables:
        levels = sorted(set(rows[variable]), key=_level_order)
        wider = np.column_stack([design, *(rows[variable] == level for level in levels[1:])])
        # A variable that others fix, as the test may fix the threshold, has no effect of its own.
        if len(levels) > 1 and np.linalg.matrix_rank(wider) == wider.shape[1]:
            design = wider
            terms += [(variable, level, levels[0]) for level in levels[1:]]
    values = rows[outcome]
    if not terms or len(rows) < design.shape[1] + _LEAST_SPARE_ROWS or values.nunique() < 2:
        return []
    # Sensitivity is fitted as the count of foci found, out of those placed; the rest as percents.
    exposure = rows["foci"].to_numpy() / 100 if outcome == "sens_median_pct" else np.ones(len(rows))
    fit = fit_negative_binomial(values.to_numpy() * exposure, design, exposure)
    estimates = np.c_[fit.params, fit.conf_int()]
    effects = []
    for index, (variable, *pair) in enumerate(terms, 1):
        # A level whose every result is zero has no finite ratio.
        is_finite = fit.converged and all(values[rows[variable] == each].any() for each in pair)
        numbers = [*np.exp(estimates[index]), fit.pvalues[index]] if is_finite else [np.nan] * 4
        names = [each if isinstance(each, str) else f"{each:g}" for each in pair]
        effects.append((variable, *names, *numbers))
    return effects


def _level_order(level: Any) -> float:
    return _WORD_ORDER.index(level) if isinstance(level, str) else level


def fit_negative_binomial(values: np.ndarray, design: np.ndarray, exposure: np.ndarray) -> Any:
    """A log-linear fit by statsmodels, at the dispersion of greatest likelihood.

    Searching the dispersion apart from the coefficients also works when it is nearly zero.
    """
    models = import_module("statsmodels.genmod.generalized_linear_model")  # slow to import

    def fit(log_dispersion: float) -> Any:
        family = models.families.NegativeBinomial(alpha=np.exp(log_dispersion))
        return models.GLM(values, design, family, exposure=exposure).fit()

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a perfect fit, or of levels that are all zero
        best = optimize.minimize_scalar(
            lambda at: -fit(at).llf, bounds=_LOG_DISPERSION_BOUNDS, options={"xatol": 1e-3}
        )
        return fit(best.x)
