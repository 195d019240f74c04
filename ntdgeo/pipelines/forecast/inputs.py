"""Gathering all the inputs of a forecast, before any slow work."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ntdgeo.engine.forecasting.history.imputation import ImputedHistory, impute_history
from ntdgeo.engine.stopping.rule import StoppingRule
from ntdgeo.errors import InputError
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.options.forecast import ForecastOptions
from ntdgeo.pipelines.forecast import area, courses, villages
from ntdgeo.pipelines.forecast.area import OwnMap
from ntdgeo.pipelines.forecast.courses import Courses
from ntdgeo.pipelines.forecast.starts import OLDEST_BASELINE_YEARS, Starts
from ntdgeo.pipelines.forecast.surveys import ModelSurveys, for_the_model
from ntdgeo.pipelines.records.programme import Programme
from ntdgeo.pipelines.study_area import StudyArea
from ntdgeo.runtime.run_log import RunLog, silent_log

_RECENT_YEARS = 3


@dataclass(frozen=True, eq=False)
class ForecastInputs:
    """`surveys` are all from before the assessment year, and `known` those up to any --hindcast."""

    options: ForecastOptions
    programme: Programme
    boundaries: Boundaries
    area: StudyArea
    own_map: OwnMap | None
    history: ImputedHistory
    starts: Starts
    courses: Courses
    surveys: ModelSurveys
    known: ModelSurveys
    villages: pd.DataFrame | None

    @property
    def as_of(self) -> int:
        """The assessment year."""
        return self.programme.as_of

    def known_in(self, year: int) -> ModelSurveys | None:
        """The surveys as they were known at the end of a year; None if there were none."""
        return _until(year, self.programme, self.starts, self.options, silent_log())

    @cached_property
    def site_test(self) -> str:
        """The test of most people in the last three years of site surveys, or else mf."""
        rows = self.known.rows[~self.known.rows["is_baseline"]]
        rows = rows[rows["year"] > rows["year"].max() - _RECENT_YEARS]
        return str(rows.groupby("indicator")["examined"].sum().idxmax()) if len(rows) else "mf"


def read(
    programme: Programme, rule: StoppingRule, options: ForecastOptions, log: RunLog
) -> ForecastInputs:
    """The programme has boundaries, surveys and a history."""
    boundaries, records, as_of = (
        programme.files.boundaries,
        programme.files.treatment,
        programme.as_of,
    )
    if records is None:
        raise InputError("A forecast needs a --history of MDA for lymphatic filariasis.")
    assert boundaries is not None
    for flag, year in (("--start-year", options.start_year), ("--hindcast", options.hindcast)):
        if year is not None and year > as_of - (2 if flag == "--hindcast" else 0):
            raise InputError(f"{flag} {year} is too late: the records end in {as_of - 1}.")
    starts = Starts.of(impute_history(records, None, as_of, silent_log()), as_of)
    surveys = known = _until(as_of - 1, programme, starts, options, log)
    if surveys is None:
        raise InputError(f"SURVEYS has no dated survey from before {as_of}.")
    if options.hindcast is not None:
        known = _until(options.hindcast, programme, starts, options, silent_log())
    if known is None:
        raise InputError(f"--hindcast: no usable survey is from {options.hindcast} or before.")
    origins = starts.origins(surveys.rows)
    if options.start_year is not None:
        origins = np.full(origins.size, options.start_year)
    last_year = records.last_year or as_of - 1
    tas_years = ((unit, each.year) for each in surveys.records.tas for unit in each.units)
    history = impute_history(records, int(origins.min()), as_of, log).given_tas(
        tas_years, last_year
    )
    if (missing_years := as_of - 1 - last_year) > 0:
        # Reports of treatment usually lag a year behind those of surveys.
        (log.warn if missing_years > 1 else log.note)(
            "The history ends in {year}. Where treatment was going on, the forecast assumes up to "
            "three more rounds, at half their coverage. Add the years since.",
            year=last_year,
        )
    study_area, own_map = area.lay_out(boundaries, options, log)
    laid_out = courses.lay_out(programme, history, origins, rule, options, log)
    places = (
        None
        if options.villages is None
        else villages.read(options.villages, boundaries, options, log)
    )
    return ForecastInputs(
        options,
        programme,
        boundaries,
        study_area,
        own_map,
        history,
        starts,
        laid_out,
        surveys,
        known,
        places,
    )


def _until(
    year: int, programme: Programme, starts: Starts, options: ForecastOptions, log: RunLog
) -> ModelSurveys | None:
    if year != programme.last_survey_year:
        programme = replace(programme, last_survey_year=year)
    oldest = (options.start_year or starts.of_country) - OLDEST_BASELINE_YEARS
    return for_the_model(programme.surveys, starts, oldest, log) if programme.surveys else None
