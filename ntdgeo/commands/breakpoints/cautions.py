"""Which of the template's warnings a fit needs."""

import pandas as pd

from ntdgeo.commands.breakpoints.findings.fitting import Fit
from ntdgeo.commands.breakpoints.findings.outlook import Outlook
from ntdgeo.engine.breakpoints.melding import NO_BASELINE, TOO_FEW_DRAWS, leans_on_prediction
from ntdgeo.engine.breakpoints.mf_from_antigen import DEFAULT_PAIRS
from ntdgeo.io.guidelines import default_guideline


def of(fit: Fit, outlook: Outlook | None) -> dict[str, object]:
    """Each warning's fact, which is empty or zero if the warning does not apply."""
    villages, pairs = fit.villages, fit.regression.pairs
    is_predicted, antigen = villages["mf_source"] == "predicted", villages["cfa_baseline"]
    low, high = (pairs["cfa_positive"] / pairs["cfa_examined"]).agg(["min", "max"])

    def named(is_chosen: pd.Series) -> list[str]:
        return list(villages["village"][is_chosen.index[is_chosen]])

    raised: dict[str, object] = {
        "too_few_draws": named(villages["status"] == TOO_FEW_DRAWS),
        "no_baseline": named(villages["status"] == NO_BASELINE),
        "lenient": named(villages["cfa_breakpoint"] > default_guideline().antigen_threshold),
        "no_antigen": named(villages["cfa_breakpoint"].notna() & antigen.isna()),
        "six_sites": pairs is DEFAULT_PAIRS and is_predicted.sum(),
        "extrapolated": named(is_predicted & ~antigen.between(low, high)),
        "leaning": named(leans_on_prediction(villages)),
    }
    if outlook is not None:
        years = outlook.crossings
        is_unprotected = years["low_biting_year"].isna() & years["mf_year_abr"].isna()
        raised["too_hopeful"] = named(years["surveys_above"] > 0)
        raised["unprotected"] = named(years["mf_year"].notna() & is_unprotected)
    return raised
