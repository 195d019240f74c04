"""The programme that `assess` reports on, from its files."""

from dataclasses import replace
from functools import partial

from ntdgeo.commands.assess.options import AssessOptions
from ntdgeo.engine.stopping.rule import StoppingRule
from ntdgeo.errors import InputError
from ntdgeo.io.guidelines import read_guideline
from ntdgeo.io.model_files.stopping_rules import read_rule
from ntdgeo.io.surveys.columns import UNKNOWN, column_of
from ntdgeo.io.surveys.records import SetAside, Surveys
from ntdgeo.options.shared import FILARIAL_TESTS
from ntdgeo.pipelines.records.programme import Programme, read_files
from ntdgeo.runtime.run_log import RunLog


def read(options: AssessOptions, log: RunLog) -> tuple[Programme, StoppingRule]:
    """The guideline is the rule's, so that records and forecasts are judged alike."""
    guideline, has_forecast = read_guideline(options.guideline, log), options.forecaster != "none"
    rule = read_rule(options.rule, guideline, log) if options.rule else StoppingRule(guideline)
    files = read_files(
        options.surveys,
        options,
        partial(_with_tests, assumed=options.indicator),
        log,
        nets=options.nets if has_forecast else None,
        coendemicity=options.coendemicity,
        needs_units=True,
    )
    if files.rows is not None and _leaves_out_own_surveys(files.rows):
        log.warn(
            "--where leaves out some of this country's surveys, and their units are staged as if "
            "those had not been made. To leave out a unit, use --boundaries-where."
        )
    if (last_year := options.as_of - 1 if options.as_of else files.last_year) is None:
        raise InputError("No survey or round has a year. Name its column with --column year=NAME.")
    if options.as_of is None:
        log.note("Now is the start of {year}, after the last record (--as-of).", year=last_year + 1)
    cut = (has_forecast and options.hindcast) or last_year
    return Programme.of(files, rule.guideline, last_year + 1, cut, log), rule


def _leaves_out_own_surveys(rows: Surveys) -> bool:
    countries = rows.table.text(column_of(rows.table, "country")).fillna("")
    is_left_out = rows.reasons.reindex(countries.index) == SetAside.NOT_SELECTED
    return bool({*countries[is_left_out]} & {*countries[~is_left_out]})


def _with_tests(surveys: Surveys, log: RunLog, assumed: str | None) -> Surveys:
    rows = surveys.frame
    is_unnamed = (rows["indicator"] == UNKNOWN) & rows["tas"].isna()
    if is_unnamed.any() and assumed is None:
        raise InputError(
            f"{surveys.name}, row {rows['row_name'][is_unnamed].iloc[0]} names no test, and mf "
            "and antigen tell very different things. Say which it was with --indicator, or "
            "--column indicator=NAME."
        )
    indicator = rows["indicator"].mask(is_unnamed, assumed).replace(UNKNOWN, "antigen")
    surveys = replace(surveys, frame=rows.assign(indicator=indicator))
    is_other = ~indicator.isin(FILARIAL_TESTS) & rows["tas"].isna()
    return surveys.set_aside(is_other, "of a test other than mf or antigen (" + indicator + ")")
