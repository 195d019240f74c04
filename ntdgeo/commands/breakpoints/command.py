"""`breakpoints`: the prevalence below which transmission dies out, village by village."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ntdgeo.commands.breakpoints import files
from ntdgeo.commands.breakpoints import inputs as baselines
from ntdgeo.commands.breakpoints import report as report_text
from ntdgeo.commands.breakpoints.findings import fitting, given_parameters
from ntdgeo.commands.breakpoints.findings.outlook import (
    chosen_survey_years,
    look_ahead,
    programme_of,
    with_real_surveys,
)
from ntdgeo.commands.run import Result, Run
from ntdgeo.commands.shared_inputs import boundaries_of
from ntdgeo.commands.survey_outputs import account_for_rows
from ntdgeo.engine.breakpoints.mf_from_antigen import DEFAULT_PAIRS, fit_regression
from ntdgeo.errors import InputError
from ntdgeo.io import epifil_files
from ntdgeo.io.coverage_history import read_coverage
from ntdgeo.io.formats.sources import Assignments, TableSource, VectorSource
from ntdgeo.io.surveys import read_surveys
from ntdgeo.models.epifil.parameters import VECTORS, Setting
from ntdgeo.runtime.checks import check_choice, check_number, check_whole_number, flag
from ntdgeo.runtime.run_log import FilePath

_DRAWS = (1000, 10_000_000)
_ONLY_FOR_SURVEYS = ("pairs", "survey_year", "boundaries", "where", "column", "layer", "crs")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class BreakpointsResult(Result):
    """What `breakpoints` found. Each table is the CSV of its name, or None if there is none.

    Attributes
    ----------
    breakpoints, fit
        From surveys: each village's breakpoints, and its baseline beside the fitted models.
    interventions, paths, crossings, projected_surveys, surveys_with_projected
        With `interventions`: the coverage with its gaps filled, the yearly paths, the years of
        crossing, and the expected surveys, alone and after the real ones.
    equilibria, monthly_paths
        From `parameters`: each row's endemic state and thresholds, and its path.
    """

    breakpoints: pd.DataFrame | None = None
    fit: pd.DataFrame | None = None
    interventions: pd.DataFrame | None = None
    paths: pd.DataFrame | None = None
    crossings: pd.DataFrame | None = None
    projected_surveys: pd.DataFrame | None = None
    surveys_with_projected: pd.DataFrame | None = None
    equilibria: pd.DataFrame | None = None
    monthly_paths: pd.DataFrame | None = None


def breakpoints(
    surveys: TableSource | None = None,
    *,
    parameters: TableSource | None = None,
    pairs: TableSource | None = None,
    interventions: TableSource | None = None,
    survey_year: int | Sequence[int] | None = None,
    sensitivity: float = 0.95,
    specificity: float = 1.0,
    vector: str = "anopheles",
    max_age_years: int = 69,
    age_decay_per_year: float = 0.04046,
    draws: int = 200_000,
    where: Assignments | None = None,
    column: Assignments | None = None,
    layer: str | None = None,
    crs: Any = None,
    boundaries: VectorSource | None = None,
    boundaries_layer: str | None = None,
    boundaries_crs: Any = None,
    name_field: str | None = None,
    seed: int = 1,
    workers: int | None = None,
    scheduler: Any = None,
    report: bool = True,
    credit: str | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> BreakpointsResult:
    """Estimate the prevalence below which lymphatic filariasis dies out in each village.

    The EPIFIL model is fitted to each baseline by Bayesian melding (Smith et al. 2023).

    Parameters
    ----------
    surveys, where, column, layer, crs
        Village surveys of mf or antigen, and how to read them. A village's first year is its
        baseline, which must be before treatment.
    parameters
        In place of surveys: rows of EPIFIL parameters to solve as they are.
    pairs
        Sites with both tests before treatment (`mf_positive`, `mf_examined`, `cfa_positive`,
        `cfa_examined`), to predict a missing baseline mf. The default is six published sites.
    interventions
        Coverage by `year`: `mda`, `itn` and `irs`. It adds paths and projected surveys.
    survey_year, sensitivity, specificity
        The years of the projected surveys, and the accuracy of their tests.
    vector, max_age_years, age_decay_per_year
        `anopheles` or `culex`; and the demography, in which the number of people of age a is
        proportional to exp(−decay × a). The defaults are Malawi's.
    draws
        Prior draws. They are solved once, cached, and shared by all villages.
    boundaries, boundaries_layer, boundaries_crs, name_field
        Units to outline on the map.
    scheduler
        A Dask scheduler's address, or a Dask client, to solve the draws on.
    report, credit
        Whether to draw maps/ and report.html, and the line that credits the data on them.
    """
    with Run("breakpoints", locals()) as run:
        _check(run.settings)
        setting = Setting(
            check_choice("--vector", vector, VECTORS),
            12 * check_whole_number("--max-age-years", max_age_years, *epifil_files.MAX_AGE_YEARS),
            check_number(
                "--age-decay-per-year", age_decay_per_year, *epifil_files.AGE_DECAY_PER_YEAR
            ),
        )
        coverage = None if interventions is None else read_coverage(interventions, run.log)
        return (_from_parameters if surveys is None else _from_surveys)(run, setting, coverage)


def _check(settings: Mapping[str, Any]) -> None:
    if (settings["surveys"] is None) == (settings["parameters"] is None):
        raise InputError("Give either SURVEYS to fit, or --parameters to solve, and not both.")
    for name in _ONLY_FOR_SURVEYS:
        if settings["surveys"] is None and settings[name] is not None:
            raise InputError(f"{flag(name)} is for SURVEYS, not for --parameters.")
    if settings["survey_year"] is not None and settings["interventions"] is None:
        raise InputError("--survey-year needs --interventions, from which surveys are projected.")
    check_whole_number("--draws", settings["draws"], *_DRAWS)
    check_number("--sensitivity", settings["sensitivity"], 0.01, 1)
    check_number("--specificity", settings["specificity"], 0.5, 1)


def _from_parameters(
    run: Run, setting: Setting, coverage: pd.DataFrame | None
) -> BreakpointsResult:
    log, workers = run.log, run.settings["workers"]
    rows = epifil_files.read_parameters(run.settings["parameters"], setting, log)
    solved = given_parameters.solve_rows(rows, workers, log)
    tables = {"equilibria": solved}
    if coverage is not None:
        programme = programme_of(coverage)
        tables["monthly_paths"] = given_parameters.monthly_paths(solved, programme, workers, log)
        tables["interventions"] = coverage.reset_index()
    tables = files.as_written(tables)
    if run.products is not None:
        files.write_tables(run.products, tables)
    summary = {"parameter_sets": len(solved), "endemic": (solved["l3"] > 0).sum()}
    return BreakpointsResult(**run.finish(summary, report_text.parameters_report(solved)), **tables)


def _from_surveys(run: Run, setting: Setting, coverage: pd.DataFrame | None) -> BreakpointsResult:
    log, settings = run.log, run.settings
    seed, count, boundaries = (
        int(settings["seed"]),
        int(settings["draws"]),
        boundaries_of(settings, log),
    )
    reading = {name: settings[name] for name in ("where", "column", "layer", "crs")}
    read = read_surveys(settings["surveys"], log, boundaries=boundaries, **reading)
    surveys = baselines.community_surveys(read)
    row_counts = account_for_rows(run, surveys)
    survey_years = chosen_survey_years(settings["survey_year"], int(surveys.frame["year"].max()))
    pairs = settings["pairs"]
    regression = fit_regression(
        DEFAULT_PAIRS if pairs is None else epifil_files.read_pairs(pairs, log), seed
    )
    round_years = [] if coverage is None else coverage.index[coverage["mda"] > 0]
    rows = baselines.baseline_rows(surveys, min(round_years, default=None), log)
    intervals = baselines.baseline_intervals(rows, regression, log)
    log.note(f"The mosquito is taken to be {setting.vector.capitalize()} (--vector).")

    draws = fitting.endemic_draws(setting, count, seed, settings["workers"], log)
    fit = fitting.Fit(*fitting.fit_villages(surveys, intervals, draws, setting), regression, count)
    fitting.raise_cautions(fit, log)
    tables, outlook = {"breakpoints": fit.villages, "fit": fit.villages}, None
    if coverage is not None and len(fit.fitted.villages):
        outlook = look_ahead(fit, surveys, coverage, survey_years, settings, log)
        tables |= {
            "interventions": outlook.coverage.reset_index(),
            "paths": outlook.paths,
            "crossings": outlook.crossings,
            "projected_surveys": outlook.projected_surveys,
            "surveys_with_projected": with_real_surveys(read, outlook),
        }
    tables = files.as_written(tables)
    if run.products is not None:
        files.write_tables(run.products, tables)
        files.write_layers(run.products, fit, boundaries)
        if settings["report"]:
            from ntdgeo.commands.breakpoints import figures  # matplotlib is slow to import

            figures.write(run.products, fit, outlook, boundaries)
    summary = report_text.summary(fit, outlook) | {"rows": row_counts}
    return BreakpointsResult(**run.finish(summary, report_text.fit_report(fit, outlook)), **tables)
