"""`schisto`: what the schistosomiasis model predicts."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ntdgeo.commands.results import Result
from ntdgeo.commands.run import Run, command
from ntdgeo.commands.schisto import inputs, outputs
from ntdgeo.commands.schisto.findings import fits, model
from ntdgeo.commands.schisto.findings.banks import BankPlan
from ntdgeo.commands.schisto.options import DEFAULT_LIKELIHOOD, SchistoOptions
from ntdgeo.engine.feasibility.model_trends import parameter_grid
from ntdgeo.engine.projection.bank import Bank
from ntdgeo.models.schisto import parameters
from ntdgeo.models.schisto.campaign import YEARS_AFTER_LAST_ROUND
from ntdgeo.products.prose import Prose


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SchistoResult(Result[model.SchistoSummary]):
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


@command(SchistoOptions)
def schisto(options: SchistoOptions, run: Run) -> SchistoResult:
    """Run the schistosomiasis model of Arakala et al. (2018) through a yearly campaign."""
    log, years, workers, steps = run.log, options.years, options.workers, options.extinction_grid
    plan = None if options.bank is None else BankPlan.checked(options.bank, options, log)
    (p, history), fit, bank = inputs.read(options, log), None, None
    if history is not None:
        fit = fits.find(history, p, options.likelihood or DEFAULT_LIKELIHOOD, years, log)
        p = fit.parameters
    variants = [
        model.Variant.of(name, p, years) for name in (model.WITH_LIMIT, model.WITHOUT_LIMIT)
    ]
    summary, tables = model.model_summary(variants, years), model.model_tables(variants)
    if fit is not None:
        summary["fit"], tables = fit.summary, tables | fit.tables
    if options.runs and (variants[0].campaign or steps):
        cells = [p, *(parameter_grid(p, steps) if steps else ())]
        tables["extinction"] = model.extinction_table(
            cells, years, options.runs, options.seed, workers, log
        )
        if variants[0].campaign:
            summary["stochastic"] = tables["extinction"].to_dict("records")[0]
        if steps:
            summary["relation"] = model.relation_of(tables["extinction"].iloc[1:])
    if options.surface:
        tables["surface"] = model.surface_table(p, years, workers, log)
        summary["surface"] = model.surface_counts(tables["surface"])
    if plan is not None:
        bank, names = plan.simulate(p, workers, log), list(plan.programmes)
        summary["bank"] = {
            "file": plan.path.name,
            "simulations": plan.simulations,
            "scenarios": names,
        }
    prose = Prose(
        "schisto", summary=summary, parameters=parameters, years_after=YEARS_AFTER_LAST_ROUND
    )
    if run.products is not None:
        outputs.write_tables(run.products, tables)
        if options.report:
            from ntdgeo.commands.schisto import figures  # matplotlib is slow to import

            figures.write(run.products, prose, tables, summary)
    text = prose.report()
    if plan is not None and bank is not None:
        outputs.store_bank(bank, plan.path, run.products, log)
    finished = run.finish(summary, text, Path(options.bank) if options.bank else None)
    return SchistoResult(**finished, tables=tables, bank=bank)
