"""Reading all the inputs of `assess`, before any slow work."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ntdgeo.commands.assess.options import AssessOptions
from ntdgeo.engine.forecasting.history.imputation import ImputedHistory, impute_history
from ntdgeo.errors import InputError
from ntdgeo.io.histories.reading import read_records
from ntdgeo.io.surveys.reading import DUPLICATES, NOT_SELECTED, TOTALS, Surveys, read_surveys
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.pipelines.forecast import area, courses, surveys, villages
from ntdgeo.pipelines.forecast.area import OwnMap
from ntdgeo.pipelines.forecast.courses import Courses
from ntdgeo.pipelines.forecast.records import Records
from ntdgeo.pipelines.forecast.starts import OLDEST_BASELINE_YEARS, Starts
from ntdgeo.pipelines.forecast.surveys import Programme
from ntdgeo.pipelines.inputs import boundaries_of
from ntdgeo.pipelines.study_area import StudyArea
from ntdgeo.runtime.checks import several
from ntdgeo.runtime.clock import this_year
from ntdgeo.runtime.run_log import RunLog, silent_log


@dataclass(frozen=True, eq=False)
class Inputs:
    """`programme` has every survey before `as_of`. Its rows add `is_baseline`."""

    options: AssessOptions
    as_of: int
    boundaries: Boundaries
    area: StudyArea
    own_map: OwnMap | None
    courses: Courses
    programme: Programme
    records: Records  # up to any --hindcast
    whole_file: Surveys
    villages: pd.DataFrame | None

    @property
    def history(self) -> ImputedHistory:
        """Of treatment and nets."""
        return self.records.history

    def known_in(self, year: int) -> Programme | None:
        """The programme as it was known at the end of a year; None if nothing was."""
        boundaries = self.boundaries
        return _programme(
            self.whole_file, year, self.records.starts, boundaries, self.options, silent_log()
        )


def read(options: AssessOptions, log: RunLog) -> Inputs:
    """The units, their surveys and their histories."""
    boundaries = boundaries_of(options, log)
    assert boundaries is not None
    whole_file = read_surveys(options.surveys, log, options.reading, boundaries)
    rows, sources = whole_file.frame, options.history
    files = [sources] if isinstance(sources, pd.DataFrame) else list(several(sources))
    places = rows[["unit", "country", "region"]]
    records = read_records(files, options.nets, boundaries, places, options.history_column, log)
    dated = rows["year"][(rows["year"] <= this_year()) & ~rows["is_projected"]]
    as_of = options.as_of or int(np.nanmax([records.last_year, dated.max()])) + 1
    if options.as_of is None:
        log.note("Now is the start of {year}, after the last record (--as-of).", year=as_of)
    for flag, year in (("--start-year", options.start_year), ("--hindcast", options.hindcast)):
        if year is not None and year > as_of - (2 if flag == "--hindcast" else 0):
            raise InputError(f"{flag} {year} is too late: the records end in {as_of - 1}.")
    starts = Starts.of(impute_history(records, None, as_of, silent_log()), as_of)
    programme = _programme(whole_file, as_of - 1, starts, boundaries, options, log)
    if programme is None:
        raise InputError(f"{whole_file.name} has no dated survey from before {as_of}.")
    origins = starts.origins(programme.rows)
    if options.start_year is not None:
        origins = np.full(origins.size, options.start_year)
    history = impute_history(records, int(origins.min()), as_of, log)
    last_year = records.last_year or as_of - 1
    tas_years = ((u, each.year) for each in programme.assessments for u in programme.units_of(each))
    history = history.given_tas(tas_years, last_year)
    if (missing_years := as_of - 1 - last_year) > 0:
        # Reports of treatment usually lag a year behind those of surveys.
        (log.warn if missing_years > 1 else log.note)(
            "The history ends in {year}. Where treatment was going on, up to three more rounds are "
            "assumed, at half their coverage. Add the years since.",
            year=last_year,
        )
    known: Programme | None = programme
    if options.hindcast is not None:
        known = _programme(whole_file, options.hindcast, starts, boundaries, options, silent_log())
    if known is None:
        raise InputError(f"--hindcast: no usable survey is from {options.hindcast} or before.")
    so_far = Records(boundaries, history, starts, known, as_of)
    return Inputs(
        options,
        as_of,
        boundaries,
        *area.lay_out(boundaries, options, log),
        courses.lay_out(so_far, origins, options, log),
        programme,
        so_far,
        whole_file,
        None
        if options.villages is None
        else villages.read(options.villages, boundaries, options, log),
    )


def _programme(
    whole_file: Surveys,
    last_year: int,
    starts: Starts,
    boundaries: Boundaries,
    options: AssessOptions,
    log: RunLog,
) -> Programme | None:
    known = surveys.up_to(whole_file, last_year, boundaries, options)
    if known is None:
        return None
    oldest = (options.start_year or starts.of_country) - OLDEST_BASELINE_YEARS
    known = known.set_aside(known.frame["year"] < oldest, surveys.TOO_OLD)
    # Nor is infection in an old row, set aside for another fault, a reason to look again.
    is_old = known.as_read["year"].reindex(known.reasons.index) < oldest
    is_old &= ~known.reasons.isin([NOT_SELECTED, TOTALS, DUPLICATES])
    known = replace(known, reasons=known.reasons.mask(is_old, surveys.TOO_OLD))
    found = surveys.gather(known, boundaries, options, log)
    rows = found.rows.assign(is_baseline=starts.is_baseline(found.rows))
    return surveys.without_overtaken(replace(found, rows=rows))
