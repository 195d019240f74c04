"""`breakpoints`: the prevalence below which transmission dies out, village by village."""

from dataclasses import dataclass

import pandas as pd

from ntdgeo.commands.breakpoints import cautions, outputs
from ntdgeo.commands.breakpoints.findings import fitting, given_parameters
from ntdgeo.commands.breakpoints.findings.outlook import (
    chosen_survey_years,
    look_ahead,
    programme_of,
    with_real_surveys,
)
from ntdgeo.commands.breakpoints.findings.summary import BreakpointsSummary, summary_of
from ntdgeo.commands.breakpoints.options import MISSING_MF, BreakpointsOptions
from ntdgeo.commands.results import Result
from ntdgeo.commands.run import Run, command
from ntdgeo.engine.breakpoints.melding import FEWEST_ACCEPTED
from ntdgeo.engine.breakpoints.mf_from_antigen import DEFAULT_PAIRS, fit_regression
from ntdgeo.engine.breakpoints.paths import MOST_FOLLOWED
from ntdgeo.io.model_files.coverage_history import GAP_RULE, read_coverage
from ntdgeo.io.model_files.epifil_files import read_pairs, read_parameters
from ntdgeo.io.surveys.reading import read_surveys, without_daytime_negatives
from ntdgeo.models.epifil.parameters import Setting
from ntdgeo.pipelines import baseline_surveys
from ntdgeo.pipelines.inputs import boundaries_of
from ntdgeo.products.prose import Prose


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class BreakpointsResult(Result[BreakpointsSummary]):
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


@command(BreakpointsOptions)
def breakpoints(options: BreakpointsOptions, run: Run) -> BreakpointsResult:
    """Estimate the prevalence below which lymphatic filariasis dies out in each village.

    The EPIFIL model is fitted to each baseline by Bayesian melding (Smith et al. 2023).
    """
    setting = Setting(options.vector, 12 * options.max_age_years, options.age_decay_per_year)
    history = options.interventions
    coverage = None if history is None else read_coverage(history, run.log)
    if options.parameters is None:
        return _from_surveys(options, run, setting, coverage)
    rows = read_parameters(options.parameters, setting, run.log)
    return _from_parameters(rows, run, coverage, options.workers)


def _from_parameters(
    rows: pd.DataFrame, run: Run, coverage: pd.DataFrame | None, workers: int | None
) -> BreakpointsResult:
    solved = given_parameters.solve_rows(rows, workers, run.log)
    tables = {"equilibria": solved}
    if coverage is not None:
        plan = programme_of(coverage)
        tables["monthly_paths"] = given_parameters.monthly_paths(solved, plan, workers, run.log)
        tables["interventions"] = coverage.reset_index()
    tables = outputs.as_written(tables)
    prose = Prose("breakpoints", fit=None, outlook=None, solved=solved)
    if run.products is not None:
        outputs.write_tables(run.products, tables)
    summary = BreakpointsSummary(parameter_sets=len(solved), endemic=(solved["l3"] > 0).sum())
    return BreakpointsResult(**run.finish(summary, prose.report()), **tables)


def _from_surveys(
    options: BreakpointsOptions, run: Run, setting: Setting, coverage: pd.DataFrame | None
) -> BreakpointsResult:
    assert options.surveys is not None
    log, boundaries = run.log, boundaries_of(options, run.log)
    read = read_surveys(options.surveys, log, options.reading, boundaries)
    surveys = without_daytime_negatives(baseline_surveys.community_surveys(read), log)
    rows = run.account_for_rows(surveys)
    survey_years = chosen_survey_years(options.survey_year, int(surveys.frame["year"].max()))
    pairs = DEFAULT_PAIRS if options.pairs is None else read_pairs(options.pairs, log)
    regression = fit_regression(pairs, options.seed)
    round_years = [] if coverage is None else coverage.index[coverage["mda"] > 0]
    baselines = baseline_surveys.baseline_rows(surveys, min(round_years, default=None), log)
    intervals = baseline_surveys.baseline_intervals(baselines, regression, log)
    if (intervals["mf_source"] == "surveyed").all():
        run.lacks(MISSING_MF)
    log.note("The mosquito is taken to be {name} (--vector).", name=setting.vector.capitalize())

    draws = fitting.endemic_draws(setting, options.draws, options.seed, options.workers, log)
    villages = fitting.fit_villages(surveys, intervals, draws, setting)
    fit = fitting.Fit(*villages, regression, options.draws)
    tables, outlook = {"breakpoints": fit.villages, "fit": fit.villages}, None
    if coverage is not None and len(fit.fitted.villages):
        outlook = look_ahead(fit, surveys, coverage, survey_years, options, log)
        tables |= {
            "interventions": outlook.coverage.reset_index(),
            "paths": outlook.paths,
            "crossings": outlook.crossings,
            "projected_surveys": outlook.projected_surveys,
            "surveys_with_projected": with_real_surveys(read, outlook),
        }
    rules = {"fewest": FEWEST_ACCEPTED, "followed": MOST_FOLLOWED, "gap_rule": GAP_RULE}
    prose = Prose("breakpoints", fit=fit, outlook=outlook, **rules)
    run.caution_maps(prose)
    prose.tell(cautions.of(fit, outlook), log.warn)
    tables = outputs.as_written(tables)
    if run.products is not None:
        outputs.write_tables(run.products, tables)
        outputs.write_layers(run.products, fit, boundaries)
        if options.report:
            from ntdgeo.commands.breakpoints import figures  # matplotlib is slow to import

            figures.write(run.products, prose, fit, outlook, boundaries)
    return BreakpointsResult(**run.finish(summary_of(fit, outlook, rows), prose.report()), **tables)
