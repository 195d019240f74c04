"""What the fitted models expect under the interventions, and how that sits with the surveys."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ntdgeo.commands.breakpoints.findings.fitting import Fit
from ntdgeo.commands.breakpoints.options import OutlookOptions
from ntdgeo.engine.breakpoints.melding import INDICATORS, survey_interval
from ntdgeo.engine.breakpoints.paths import crossing_years, expected_positives, yearly_paths
from ntdgeo.errors import InputError
from ntdgeo.io.model_files.coverage_history import MEASURES
from ntdgeo.io.surveys.columns import UNKNOWN
from ntdgeo.io.surveys.kinds import shows_infection
from ntdgeo.io.surveys.records import Surveys
from ntdgeo.models.epifil.interventions import Programme
from ntdgeo.pipelines.baseline_surveys import comparable_positives
from ntdgeo.products.field_meanings import field_meanings
from ntdgeo.runtime.checks import several
from ntdgeo.runtime.run_log import RunLog

_FIELDS = field_meanings("breakpoints")
_YEARS_AHEAD = 6
_YEARS_BETWEEN_SURVEYS = 2
_TOO_HOPEFUL = "Real surveys here found more infection than the model allows."


@dataclass(frozen=True, eq=False)
class Outlook:
    """The tables are indexed by site. `observed` are the fitted villages' real surveys."""

    coverage: pd.DataFrame
    paths: pd.DataFrame
    crossings: pd.DataFrame
    observed: pd.DataFrame
    projected_surveys: pd.DataFrame


def programme_of(coverage: pd.DataFrame) -> Programme:
    """The model's view of a table of yearly coverage."""
    return Programme.of_coverage(*(coverage[measure].to_numpy() for measure in MEASURES))


def chosen_survey_years(given: int | Sequence[int] | None, last_survey_year: int) -> list[int]:
    """`--survey-year`, or else every second year for six years."""
    if given is None:
        first = last_survey_year + _YEARS_BETWEEN_SURVEYS
        return list(range(first, last_survey_year + _YEARS_AHEAD + 1, _YEARS_BETWEEN_SURVEYS))
    years = sorted(set(several(given)))
    if not years or years[0] <= last_survey_year:
        raise InputError(f"--survey-year must be after the last real survey, {last_survey_year}.")
    return years


def look_ahead(
    fit: Fit,
    surveys: Surveys,
    coverage: pd.DataFrame,
    survey_years: list[int],
    options: OutlookOptions,
    log: RunLog,
) -> Outlook:
    """Follow the fitted villages to the last survey year, or past the end of the programme."""
    first_year, last_recorded = int(coverage.index[0]), int(coverage.index[-1])
    end_year = max(last_recorded + 1, *survey_years)
    coverage = coverage.reindex(range(first_year, end_year))
    coverage = coverage.fillna(dict.fromkeys(MEASURES, 0.0) | {"filled": " ".join(MEASURES)})
    if last_recorded + 1 < end_year:
        log.note(
            "The interventions end in {year}, so there is no treatment or vector control after "
            "that. Add rows to continue them.",
            year=last_recorded,
        )
    total = sum(len(rows) for _, _, rows in fit.fitted.by_start(first_year))
    with log.stage("Following the villages", total) as advance:
        paths = yearly_paths(
            fit.fitted, programme_of(coverage), first_year, options.workers, advance
        )
    villages = fit.fitted.villages
    paths["village"] = paths["site"].map(villages["village"])
    observed = _against_paths(surveys.frame, paths, villages)
    crossings = _crossings(paths, observed, villages)
    last_years = observed.groupby("site")["year"].max()
    paths["projected"] = (paths["year"] > paths["site"].map(last_years)).astype(int)
    projected = _projected_surveys(paths, observed, crossings, survey_years, options)
    paths = paths.set_index("site")[list(_FIELDS["paths"])]
    return Outlook(coverage, paths, crossings, observed, projected)


def _of_indicator(rows: pd.DataFrame, statistic: str) -> np.ndarray:
    """The paths' column for each row's own indicator."""
    is_own = [rows["indicator"] == indicator for indicator in INDICATORS]
    return np.select(is_own, [rows[f"{field}_{statistic}"] for field in INDICATORS.values()])


def _against_paths(rows: pd.DataFrame, paths: pd.DataFrame, villages: pd.DataFrame) -> pd.DataFrame:
    """Surveys with their interval, and whether all of it lies above or below the model's band."""
    rows = rows.astype({"year": int}).merge(paths.drop(columns="village"), on=["site", "year"])
    positive = comparable_positives(rows)
    lower, upper = survey_interval(positive, rows["examined"])
    is_later = rows["year"] > rows["site"].map(villages["baseline_year"])
    return rows.assign(
        prevalence=positive / rows["examined"],
        lower=lower,
        upper=upper,
        is_later=is_later,
        is_above=is_later & (lower > _of_indicator(rows, "upper")),
        is_below=is_later & (upper < _of_indicator(rows, "lower")),
    )


def _crossings(paths: pd.DataFrame, observed: pd.DataFrame, villages: pd.DataFrame) -> pd.DataFrame:
    counts = observed.groupby("site")[["is_later", "is_above", "is_below"]].sum()
    crossings = counts.set_axis(["surveys_later", "surveys_above", "surveys_below"], axis=1)
    crossings["village"] = villages["village"]
    for field in INDICATORS.values():
        for rate in ("", "_abr"):
            years = crossing_years(paths, f"{field}_p_below{rate}")
            crossings[f"{field}_year{rate}"] = years.astype("Int64")
    crossings["low_biting_year"] = crossing_years(paths, "p_low_biting").astype("Int64")
    return crossings[list(_FIELDS["crossings"])]


def _projected_surveys(
    paths: pd.DataFrame,
    observed: pd.DataFrame,
    crossings: pd.DataFrame,
    survey_years: list[int],
    options: OutlookOptions,
) -> pd.DataFrame:
    """Each village repeats each of its tests, on as many people as the last time."""
    latest = observed.sort_values("date", kind="stable").groupby(["site", "indicator"]).tail(1)
    kept = ["site", "district", "longitude", "latitude", "indicator", "examined", "village_size"]
    rows = latest[kept].merge(paths[paths["year"].isin(survey_years)], on="site")
    rows = rows.sort_values(["site", "year", "indicator"]).astype({"examined": int})
    rows["positive"] = expected_positives(
        _of_indicator(rows, "mean"),
        rows["examined"].to_numpy(),
        options.sensitivity,
        options.specificity,
    )
    rows["note"] = np.where(rows["site"].map(crossings["surveys_above"]) > 0, _TOO_HOPEFUL, "")
    return rows.set_index("site")[list(_FIELDS["projected_surveys"])]


def with_real_surveys(read: Surveys, outlook: Outlook) -> pd.DataFrame:
    """Every real survey, with all that `freedom` judges it by, and then the projected ones.

    Rows that could not be used come too if they show infection or belong to a TAS.
    """
    unused = read.as_read[read.is_lost]
    unused = unused[shows_infection(unused) | unused["tas"].notna()]
    real = pd.concat([read.frame, unused] if len(unused) else [read.frame]).sort_index()
    real = real[~real["is_projected"]]
    is_tas = real["tas"].notna()
    tas = real["tas"].map(lambda number: f"TAS {number:.0f}" if number else "TAS")
    kinds = [real["is_children_only"], real["is_phase_guessed"]]
    place = ["village", "district", "longitude", "latitude"]
    real[place] = real[place].mask(is_tas, read.as_read[place], axis=0)  # it is of no site
    real = real.assign(
        projected=0,
        note="",
        survey_type=tas.where(is_tas, np.select(kinds, ["children", "mapping"], "")),
        phase=real["phase"].replace(UNKNOWN, "").mask(real["is_phase_guessed"], ""),
        blood_time=np.where(real["is_daytime"], "day", ""),
        prevalence=real.get("stated_prevalence"),
        record_id=real["row_name"] if read.table.sheets else real["row"].astype("Int64"),
    )
    real = real[list(_FIELDS["surveys_with_projected"])]
    table = pd.concat([real, outlook.projected_surveys], ignore_index=True)
    return table.fillna({"survey_type": ""})
