"""The files of `schisto`, and what each column means."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ntdgeo.engine.projection.bank import Bank
from ntdgeo.errors import InputError
from ntdgeo.io.model_files.banks import write_bank
from ntdgeo.products.folder import Products
from ntdgeo.runtime.run_log import RunLog

_MODEL = "mating limit (the model proper), or no mating limit (every worm is taken as mated)."
_BURDEN = "Mean worms a person."
_PREVALENCE = "The share of people with two or more worms."
_GRID = {"lambda": "Snail-to-human transmission, per day.", "kappa": "The aggregation of worms."}
_FIELDS = {
    "profile": {
        "model": _MODEL,
        "burden": _BURDEN,
        "r_eff": "The effective reproduction number, with the snails settled at that burden.",
        "bbr": "The bounce-back rate that it implies, per year.",
        "growth": "The change of burden per year.",
    },
    "series": {
        "site": _MODEL,
        "year": "The round, given at the end of that year.",
        "burden": f"{_BURDEN} Just before the round.",
        "burden_post": "The same, a day after it.",
        "bbr": "The bounce-back rate of burden until the next round, per year.",
        "epsilon": "The slope of the rates up to this one, per year squared.",
        "prevalence": f"{_PREVALENCE} Just before the round.",
        "prevalence_post": "The same, a day after it.",
        "bbr_prevalence": "The bounce-back rate of prevalence.",
        "epsilon_prevalence": "The slope of those rates.",
    },
    "timeline": {
        "model": _MODEL,
        "year": "Years since the start. The first round is at 1.",
        "burden": _BURDEN,
        "prevalence": _PREVALENCE,
        "susceptible": "Uninfected snails.",
        "exposed": "Infected snails that do not yet shed.",
        "shedding": "Snails that shed larvae.",
        "burden_treated": "The mean burden of those treated in every round.",
        "burden_untreated": "The mean burden of those never treated.",
    },
    "surface": {
        **_GRID,
        "epsilon": "Of the deterministic campaign. Empty where infection is not endemic.",
        "is_eliminated": "Whether the burden ends below the breakpoint, or was never endemic.",
    },
    "extinction": {
        **_GRID,
        "runs": "Stochastic runs.",
        "p_extinct": "The share of them with no worm or infected snail at the end.",
        "p_lo": "The lower end of its 95% interval, for the number of runs alone.",
        "p_hi": "The upper end.",
        "epsilon": "The mean over the runs, each surveyed with noise.",
        "epsilon_sd": "Its standard deviation between runs.",
        "epsilon_runs": "Runs with enough rates for an epsilon.",
    },
    "fit": {
        "day": "Days since the earliest row of your table.",
        "observed": "The survey's mean burden or eggs.",
        "predicted": "What the fitted model expects.",
        "standard_error": "Of a survey of that size, if the model is right.",
    },
    "fit_profile": {
        "lambda": f"{_GRID['lambda']} The mean over the seasons.",
        "negative_log_likelihood": "The least at that lambda.",
    },
}


def write_tables(products: Products, tables: Mapping[str, pd.DataFrame]) -> None:
    """A CSV for each table."""
    for name, table in tables.items():
        products.add_table(name, table, _FIELDS[name])


def store_bank(bank: Bank, path: Path, products: Products | None, log: RunLog) -> None:
    """A bank inside the output folder is published with it."""
    if path in log.inputs:
        raise InputError(f"--bank: writing it would replace the input {path}.")
    if products is not None and path.is_relative_to(products.folder.target):
        path = products.folder.path(path.relative_to(products.folder.target).as_posix())
        if path.exists():
            raise InputError(f"--bank: {path.name} is a file of this run. Choose another name.")
        write_bank(path, bank)
    else:
        write_bank(path, bank, log.listener)
