"""`schisto`: what the schistosomiasis model predicts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from scipy import special

from ntdgeo.commands.feasibility.options import refuse_unused
from ntdgeo.commands.run import Result, Run
from ntdgeo.commands.schisto import outputs as fields
from ntdgeo.commands.schisto import report as report_text
from ntdgeo.commands.schisto.findings import fits
from ntdgeo.commands.schisto.findings import model as findings
from ntdgeo.commands.schisto.findings.banks import BankPlan
from ntdgeo.commands.schisto.findings.model import WITH_LIMIT, WITHOUT_LIMIT, Variant
from ntdgeo.engine.feasibility import model_trends
from ntdgeo.engine.projection.bank import MAX_YEARS, Bank
from ntdgeo.errors import InputError
from ntdgeo.io.formats.sources import Assignments, TableSource
from ntdgeo.io.schisto_files import read_history, read_parameters
from ntdgeo.models.schisto.fitting import LIKELIHOODS
from ntdgeo.models.schisto.parameters import Parameters
from ntdgeo.runtime.checks import check_choice, check_number, check_whole_number
from ntdgeo.runtime.run_log import FilePath

_MOST_RUNS = 1_000_000


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SchistoResult(Result):
    """What `schisto` found.

    Attributes
    ----------
    tables
        Each table by its file name without `.csv`: `profile`, `series` and `timeline`; and
        `extinction`, `surface`, `fit` and `fit_profile` if they were asked for.
    bank
        The simulations for `project`, if `bank=` was given.
    """

    tables: dict[str, pd.DataFrame]
    bank: Bank | None


def schisto(
    *,
    parameters: FilePath | Mapping[str, float] | None = None,
    coverage: float | None = None,
    efficacy: float | None = None,
    years: int = 20,
    runs: int = 200,
    extinction_grid: int | None = None,
    surface: bool = False,
    surveys: TableSource | None = None,
    where: Assignments | None = None,
    column: Assignments | None = None,
    layer: str | None = None,
    likelihood: str | None = None,
    bank: FilePath | None = None,
    simulations: int | None = None,
    scenario: str | Sequence[str] | None = None,
    seed: int = 1,
    workers: int | None = None,
    scheduler: Any = None,
    report: bool = True,
    credit: str | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> SchistoResult:
    """Run the schistosomiasis model of Arakala et al. (2018) through a yearly campaign.

    Parameters
    ----------
    parameters
        A flat TOML file or a dictionary, with keys such as `lambda` and `kappa`. Rates are per day.
    coverage, efficacy
        The share of people treated, and of their worms removed, in place of the parameters'.
    years
        Years of treatment: of the campaign, which has one round a year, and of the bank.
    runs
        Stochastic runs of each parameter set, for the chance of extinction; 0 for none.
    extinction_grid
        Also relate that chance to epsilon, over so many lambdas by so many kappas.
    surface
        Also find the deterministic epsilon over 50 lambdas by 50 kappas.
    surveys, where, column, layer
        One community's surveys and rounds, and which rows, columns and sheet to read. Lambda is
        fitted to them, and the rest of the run uses it.
    likelihood
        Of the fit: `negative-binomial` (default), or the paper's `gaussian`.
    bank, simulations, scenario
        A `.npz` or `.csv` file to write for `project`; its size (10,000); and names such as
        `annual75`.
    scheduler
        A Dask scheduler's address, or a Dask client, to run on.
    report, credit
        Whether to draw maps/ and report.html, and the line that credits the data on them.
    """
    with Run("schisto", locals()) as run:
        _check(run.settings)
        plan = None if bank is None else BankPlan.checked(run.settings, run.log)
        p, summary, tables = _parameters(run)
        variants = [Variant.of(name, p, years) for name in (WITH_LIMIT, WITHOUT_LIMIT)]
        summary = findings.model_summary(variants) | {"rounds": years} | summary
        tables = findings.model_tables(variants) | tables
        if runs and (variants[0].campaign or extinction_grid):
            summary |= _add_extinction(run, p, tables, variants[0].campaign is not None)
        if surface:
            summary |= _add_surface(run, p, tables)
        simulated = None
        if plan is not None:
            simulated = plan.simulate(p, workers, run.log)
            size, names = plan.simulations, list(plan.programmes)
            summary["bank"] = {"file": plan.path.name, "simulations": size, "scenarios": names}
        _write(run, tables, summary)
        if plan is not None and simulated is not None:
            plan.write(simulated, run)
        finished = run.finish(summary, report_text.report(summary))
        return SchistoResult(**finished, tables=tables, bank=simulated)


def _check(settings: Mapping[str, Any]) -> None:
    check_whole_number("--years", settings["years"], 1, MAX_YEARS)
    check_whole_number("--runs", settings["runs"], 0, _MOST_RUNS)
    if settings["extinction_grid"] is not None:
        check_whole_number("--extinction-grid", settings["extinction_grid"], 2, 100)
        if settings["runs"] == 0:
            raise InputError("--extinction-grid needs stochastic runs. Raise --runs.")
    if settings["surveys"] is None:
        refuse_unused(settings, ("where", "column", "layer", "likelihood"), "--surveys")
    if settings["bank"] is None:
        refuse_unused(settings, ("simulations", "scenario"), "--bank")


def _parameters(run: Run) -> tuple[Parameters, dict[str, Any], dict[str, pd.DataFrame]]:
    """The parameters to run and, if lambda was fitted, the fit's summary and tables."""
    settings, log = run.settings, run.log
    shares: dict[str, Any] = {
        name: check_number(f"--{name}", settings[name], 0, 1)
        for name in ("coverage", "efficacy")
        if settings[name] is not None
    }
    p = read_parameters(settings["parameters"], log)._replace(**shares)
    if settings["surveys"] is None:
        if settings["parameters"] is None:
            log.note(
                "The parameters are those of the paper's low-transmission example. For your own "
                "setting give --parameters or --surveys."
            )
        return p, {}, {}
    likelihood = check_choice("--likelihood", settings["likelihood"] or LIKELIHOODS[0], LIKELIHOODS)
    reading = {name: settings[name] for name in ("where", "column", "layer")}
    history = read_history(settings["surveys"], p, log, **reading)
    found = fits.find(history, p, likelihood, settings["years"], log)
    return found.parameters, {"fit": found.summary}, found.tables


def _add_extinction(
    run: Run, p: Parameters, tables: dict[str, pd.DataFrame], is_endemic: bool
) -> dict[str, Any]:
    """The first row of the table is the run's own parameter set."""
    settings, steps = run.settings, run.settings["extinction_grid"]
    cells = [p, *(model_trends.parameter_grid(p, steps) if steps else ())]
    years, runs, seed, workers = (settings[name] for name in ("years", "runs", "seed", "workers"))
    table = findings.extinction_table(cells, years, runs, seed, workers, run.log)
    tables["extinction"] = table
    summary = {"stochastic": table.to_dict("records")[0]} if is_endemic else {}
    if steps:
        grid = (table[name].to_numpy()[1:] for name in ("epsilon", "p_extinct"))
        relation = model_trends.extinction_relation(*grid)
        at_zero = float(special.expit(relation.intercept))
        summary["relation"] = relation._asdict() | {"p_extinct_at_zero": at_zero}
    return summary


def _add_surface(run: Run, p: Parameters, tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    cells = model_trends.parameter_grid(p, model_trends.SURFACE_STEPS)
    years, workers = run.settings["years"], run.settings["workers"]
    table = tables["surface"] = findings.surface_table(cells, years, workers, run.log)
    is_negative = table["epsilon"] < 0
    counts = {
        "cells": len(table),
        "negative": int(is_negative.sum()),
        "negative_but_returning": int((is_negative & ~table["is_eliminated"]).sum()),
    }
    return {"surface": counts}


def _write(run: Run, tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any]) -> None:
    if run.products is None:
        return
    for name, table in tables.items():
        run.products.add_table(name, table, fields.TABLES[name])
    if run.settings["report"]:
        from ntdgeo.commands.schisto import figures  # matplotlib is slow to import

        figures.write(run.products, tables, summary)
