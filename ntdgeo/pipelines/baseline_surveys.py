"""Choosing each village's baseline surveys, and the intervals that a draw must fall in."""

import numpy as np
import pandas as pd

from ntdgeo.engine.breakpoints.melding import (
    INDICATORS,
    corrected_for_volume,
    is_baseline,
    survey_interval,
)
from ntdgeo.engine.breakpoints.mf_from_antigen import Regression
from ntdgeo.errors import InputError
from ntdgeo.io.surveys.records import Surveys
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import listed

_MAPPING_YEARS = 4  # mapping a country takes about this long; later first surveys are suspect


def community_surveys(surveys: Surveys) -> Surveys:
    """The surveys that measure what the model gives: mf or antigen at all ages, in a known year."""
    surveys = surveys.set_aside(surveys.frame["is_projected"], "projected, not observed")
    if surveys.frame["is_other_disease"].all():
        raise InputError(
            f"{surveys.name} has surveys of another disease "
            f"({listed(surveys.frame['indicator'].unique())}). Breakpoints come from a model of "
            "lymphatic filariasis, and need its mf or antigen surveys."
        )
    surveys = surveys.set_aside(
        ~surveys.frame["indicator"].isin(INDICATORS), "without an indicator of mf or antigen"
    )
    surveys = surveys.set_aside(surveys.frame["is_children_only"], "of children only")
    return surveys.set_aside(surveys.frame["year"].isna(), "without a year")


def baseline_rows(surveys: Surveys, first_round_year: int | None, log: RunLog) -> pd.DataFrame:
    """The surveys to fit to. Having none is an error."""
    rows = surveys.frame[is_baseline(surveys.frame, first_round_year)]
    if rows.empty:
        began = f" ({first_round_year}, by --interventions)" if first_round_year else ""
        raise InputError(
            f"{surveys.name} has no survey from before treatment began{began}. Breakpoints are "
            "fitted to untreated villages: add their baseline surveys."
        )
    log.note("Each village's first year of surveys is its baseline, taken to be before treatment.")
    is_late = (rows["year"] > rows["year"].min() + _MAPPING_YEARS) & (rows["phase"] != "before")
    if first_round_year is None and is_late.any():
        log.warn(
            "{names:# village|# villages} first surveyed after {year:.0f} ({names:listed}) may "
            "already have been treated, which would make the fit wrong. Give --interventions, or "
            "keep only the untreated years with --where.",
            names=rows.loc[is_late, "village"].unique(),
            year=rows["year"].min() + _MAPPING_YEARS,
        )
    return rows


def comparable_positives(rows: pd.DataFrame) -> pd.Series:
    """The surveys' positives as the model counts them, with mf corrected for blood volume."""
    counts = (rows[name].to_numpy() for name in ("positive", "examined", "blood_volume_ul"))
    return rows["positive"].mask(rows["indicator"] == "mf", corrected_for_volume(*counts))


def baseline_intervals(rows: pd.DataFrame, regression: Regression, log: RunLog) -> pd.DataFrame:
    """By site: `baseline_year`, `mf_source`, and each indicator's baseline with its interval."""
    positive = comparable_positives(rows)
    if (raised := int((positive > rows["positive"]).sum())) > 0:
        log.note(
            "In {count:# baseline mf survey|# baseline mf surveys}, positives are raised for what "
            "a small blood sample misses: by 1.95 under 40 µL, and by 1.15 up to 120 µL.",
            count=raised,
        )
    rows = rows.assign(positive=positive)
    baselines = rows.groupby("site")["year"].first().to_frame("baseline_year")
    totals = {}
    for indicator, field in INDICATORS.items():
        own = rows[rows["indicator"] == indicator].groupby("site")[["positive", "examined"]].sum()
        totals[indicator] = own
        baselines[f"{field}_baseline"] = own["positive"] / own["examined"]
        bounds = survey_interval(own["positive"], own["examined"])
        baselines[f"{field}_lower"], baselines[f"{field}_upper"] = bounds
    baselines["mf_source"] = np.where(baselines["mf_baseline"].isna(), "predicted", "surveyed")
    for site in baselines.index[baselines["mf_source"] == "predicted"]:
        predicted = regression.predict(*totals["antigen"].loc[site].astype(int))
        baselines.loc[site, ["mf_baseline", "mf_lower", "mf_upper"]] = predicted
    return baselines
