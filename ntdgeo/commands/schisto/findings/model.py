"""Running the model for `schisto`, and laying its results out as tables."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NotRequired, TypedDict

import numpy as np
import pandas as pd
from scipy import special

from ntdgeo.engine.feasibility import model_trends
from ntdgeo.engine.feasibility.bounce_back import bounce_back_rate
from ntdgeo.engine.feasibility.model_trends import RUNS_PER_BATCH, Batch
from ntdgeo.engine.feasibility.trend import trend_path
from ntdgeo.errors import InputError
from ntdgeo.models.schisto.campaign import Campaign, run_campaign
from ntdgeo.models.schisto.density import prevalence_of
from ntdgeo.models.schisto.equilibria import Equilibria, find_equilibria, r0, r_eff
from ntdgeo.models.schisto.parameters import Parameters
from ntdgeo.runtime.parallel import chunk_slices, map_chunks
from ntdgeo.runtime.run_log import RunLog

WITH_LIMIT, WITHOUT_LIMIT = "mating limit", "no mating limit"
_READINGS_PER_YEAR = 12
_PROFILE_POINTS = 241


class VariantSummary(TypedDict):
    """Those of a campaign are missing if nothing is endemic."""

    breakpoint: float
    endemic_burden: float
    endemic_prevalence: float
    epsilon: float
    epsilon_prevalence: float
    burden_after_last_round: float
    final_burden: float
    is_eliminated: bool | None


class SchistoSummary(VariantSummary):
    """The headline numbers are those with the mating limit. The last five must be asked for."""

    r0: float
    peak_burden: float
    peak_r_eff: float
    without_mating_limit: VariantSummary
    parameters: dict[str, float]
    rounds: int
    fit: NotRequired[dict[str, Any]]
    stochastic: NotRequired[dict[str, float]]
    relation: NotRequired[dict[str, float]]
    surface: NotRequired[dict[str, int]]
    bank: NotRequired[dict[str, Any]]


@dataclass(frozen=True, eq=False)
class Variant:
    """The model with or without the mating limit. If nothing is endemic there is no campaign."""

    name: str
    p: Parameters
    equilibria: Equilibria
    campaign: Campaign | None

    @classmethod
    def of(cls, name: str, p: Parameters, rounds: int) -> "Variant":
        """Find the equilibria, and run the campaign."""
        p = p._replace(has_mating_limit=name == WITH_LIMIT)
        found = find_equilibria(p)
        if math.isinf(found.endemic):
            raise InputError("--parameters: the burden grows without bound. Check lambda and beta.")
        if found.endemic == 0:
            return cls(name, p, found, None)
        campaign = run_campaign(p, found.endemic, rounds, readings_per_year=_READINGS_PER_YEAR)
        return cls(name, p, found, campaign)

    def rounds(self) -> pd.DataFrame:
        """A row for each round, in the form that `feasibility` reads."""
        pre, post = (self.campaign.pre, self.campaign.post) if self.campaign else np.zeros((2, 0))
        years = np.arange(1, pre.size + 1)
        columns: dict[str, Any] = {"site": self.name, "year": years}
        scales: dict[str, Any] = {"burden": ("", pre, post)}
        scales["prevalence"] = (
            "_prevalence",
            *(prevalence_of(w, self.p.kappa) for w in (pre, post)),
        )
        for measure, (suffix, before, after) in scales.items():
            rates = bounce_back_rate(after, np.append(before[1:], np.nan)[: before.size])
            epsilon = trend_path(years.astype(float), rates).epsilon
            columns |= {measure: before, f"{measure}_post": after}
            columns |= {f"bbr{suffix}": rates, f"epsilon{suffix}": epsilon}
        return pd.DataFrame(columns)

    def timeline(self) -> pd.DataFrame:
        """The state through the campaign and the years after it."""
        names = ["susceptible", "exposed", "shedding", "burden_treated", "burden_untreated"]
        run = self.campaign or Campaign(np.zeros(0), np.zeros((0, 5)), *np.zeros((3, 0)))
        columns = {"model": self.name, "year": run.years, "burden": run.burden}
        prevalence = prevalence_of(run.burden, self.p.kappa)
        states = dict(zip(names, run.states.T, strict=True))
        return pd.DataFrame(columns | {"prevalence": prevalence} | states)

    def profile(self, burdens: np.ndarray) -> pd.DataFrame:
        """R_eff, and the growth that it implies, at each burden."""
        numbers = np.array([r_eff(burden, self.p) for burden in burdens])
        rate = self.p.worm_loss_per_year * (numbers - 1)
        columns = {"burden": burdens, "r_eff": numbers, "bbr": rate, "growth": rate * burdens}
        return pd.DataFrame({"model": self.name, **columns})

    def summary(self) -> VariantSummary:
        """The headline numbers."""
        run, last = self.campaign, self.rounds().tail(1)
        return {
            "breakpoint": self.equilibria.breakpoint,
            "endemic_burden": self.equilibria.endemic,
            "endemic_prevalence": float(prevalence_of(self.equilibria.endemic, self.p.kappa)),
            "epsilon": last["epsilon"].mean(),
            "epsilon_prevalence": last["epsilon_prevalence"].mean(),
            "burden_after_last_round": last["burden_post"].mean(),
            "final_burden": run.burden[-1] if run else math.nan,
            "is_eliminated": bool(run.burden[-1] < self.equilibria.breakpoint) if run else None,
        }


def model_tables(variants: Sequence[Variant]) -> dict[str, pd.DataFrame]:
    """The profile, the rounds and the timeline of both variants."""
    lowest = np.fmin(variants[0].equilibria.breakpoint / 10, 0.01)
    highest = max(2 * max(each.equilibria.endemic for each in variants), 10)
    burdens = np.geomspace(lowest, highest, _PROFILE_POINTS)
    parts = {
        "profile": [each.profile(burdens) for each in variants],
        "series": [each.rounds() for each in variants],
        "timeline": [each.timeline() for each in variants],
    }
    return {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}


def model_summary(variants: Sequence[Variant], rounds: int) -> SchistoSummary:
    """The summary of every run."""
    limited, free = variants
    return {
        "r0": r0(limited.p),
        **limited.summary(),
        "peak_burden": limited.equilibria.peak,
        "peak_r_eff": limited.equilibria.peak_r_eff,
        "without_mating_limit": free.summary(),
        "parameters": limited.p.by_key(),
        "rounds": rounds,
    }


def surface_table(p: Parameters, rounds: int, workers: int | None, log: RunLog) -> pd.DataFrame:
    """Deterministic epsilon over lambdas and kappas."""
    cells, outcomes = model_trends.parameter_grid(p, model_trends.SURFACE_STEPS), []
    chunks = [cells[part] for part in chunk_slices(len(cells), model_trends.SURFACE_STEPS)]
    with log.stage("Mapping epsilon", len(cells)) as advance:
        for found in map_chunks(partial(_outcomes, rounds), chunks, workers):
            outcomes += found
            advance(len(found))
    return _axes_of(cells).join(pd.DataFrame(outcomes, columns=["epsilon", "is_eliminated"]))


def surface_counts(surface: pd.DataFrame) -> dict[str, int]:
    """How often a negative epsilon misleads."""
    is_negative = surface["epsilon"] < 0
    return {
        "cells": len(surface),
        "negative": int(is_negative.sum()),
        "negative_but_returning": int((is_negative & ~surface["is_eliminated"]).sum()),
    }


def _outcomes(rounds: int, cells: Sequence[Parameters]) -> list[tuple[float, bool]]:
    return [model_trends.campaign_outcome(p, rounds) for p in cells]


def _axes_of(cells: Sequence[Parameters]) -> pd.DataFrame:
    return pd.DataFrame([(p.snail_to_human, p.kappa) for p in cells], columns=["lambda", "kappa"])


def extinction_table(
    cells: Sequence[Parameters], rounds: int, runs: int, seed: int, workers: int | None, log: RunLog
) -> pd.DataFrame:
    """Each parameter set's chance of extinction, and its mean epsilon from noisy surveys."""

    def batches() -> Iterator[Batch]:
        for cell, p in enumerate(cells):
            for number, part in enumerate(chunk_slices(runs, RUNS_PER_BATCH)):
                yield Batch(p, rounds, part.stop - part.start, seed, (cell, number))

    answers = []
    with log.stage("Running the stochastic model", len(cells) * runs) as advance:
        for answer in map_chunks(model_trends.run_batch, batches(), workers):
            answers.append(answer)
            advance(answer[0].size)
    epsilon, is_extinct = (
        np.concatenate(a).reshape(len(cells), runs) for a in zip(*answers, strict=True)
    )
    extinct, epsilons = is_extinct.sum(axis=1), pd.DataFrame(epsilon)
    # Clopper and Pearson's interval.
    lower = special.betaincinv(extinct, runs - extinct + 1, 0.025)
    upper = special.betaincinv(extinct + 1, runs - extinct, 0.975)
    return _axes_of(cells).assign(
        runs=runs,
        p_extinct=extinct / runs,
        p_lo=np.where(extinct == 0, 0, lower),
        p_hi=np.where(extinct == runs, 1, upper),
        epsilon=epsilons.mean(axis=1),
        epsilon_sd=epsilons.std(axis=1),
        epsilon_runs=epsilons.count(axis=1),
    )


def relation_of(grid: pd.DataFrame) -> dict[str, float]:
    """The chance of extinction against epsilon, over rows of `extinction_table`."""
    relation = model_trends.extinction_relation(
        grid["epsilon"].to_numpy(), grid["p_extinct"].to_numpy()
    )
    return relation._asdict() | {"p_extinct_at_zero": float(special.expit(relation.intercept))}
