"""Compare the schistosomiasis model with numbers from the R code of Arakala et al. (2018)."""

from pathlib import Path

import numpy as np
import pandas as pd

from ntdgeo.engine.feasibility.bounce_back import bounce_back_rate
from ntdgeo.engine.feasibility.trend import trend_path
from ntdgeo.models.schisto import density, fitting
from ntdgeo.models.schisto.campaign import run_campaign
from ntdgeo.models.schisto.equilibria import find_equilibria, r0, r_eff
from ntdgeo.models.schisto.parameters import KEYS, Parameters

TABLE = pd.read_csv(Path(__file__).resolve().parents[2] / "tests/reference/schistosomiasis.csv")
# The R code's negative log-likelihood of the Senegal surveys, by the two seasons' lambdas.
LIKELIHOODS = {(5e-6, 3.4e-4): 37.60024, (2e-5, 5e-4): 32.32917, (1.12e-4, 5.6e-4): 20.20310}
SENEGAL = Parameters(coverage=0.43)


def quantities(p: Parameters) -> dict:
    """Our value of each quantity of the table: a number, or a function of its x."""
    found = find_equilibria(p)
    run = run_campaign(p, found.endemic, 20)
    values = {
        "phi": lambda w: density.mating_chance(w, p.kappa, density.mating_table(p.kappa)),
        "gamma": lambda w: density.fertile_share(w, p.kappa, p.crowding),
        "rho": lambda w: density.establishing_share(w, p.immunity),
        "prevalence_code": lambda w: float(density.prevalence_of(w, p.kappa)),
        "R_eff": lambda w: r_eff(w, p),
        "R0": r0(p),
        "W_peak": found.peak,
        "R_peak": found.peak_r_eff,
        "W_breakpoint": found.breakpoint,
        "W_endemic_root": found.endemic,
        "W_year61": run.burden[-1],
    }
    values |= zip([f"start_{x}" for x in ("S", "E", "I", "Wt", "Wu")], run.states[0], strict=True)
    by_round = {"W_pre": run.pre, "W_post": run.post}
    burdens = np.array([run.pre, run.post])
    for suffix, (pre, post) in (
        ("", burdens),
        ("_prevalence", density.prevalence_of(burdens, p.kappa)),
    ):
        rates = by_round[f"BBR{suffix}"] = bounce_back_rate(post[:-1], pre[1:])
        by_round[f"epsilon{suffix}"] = trend_path(np.arange(19.0), rates).epsilon
    return values | {name: lambda n, v=v: v[int(n) - 1] for name, v in by_round.items()}


def comparison() -> pd.DataFrame:
    """The table's results, with ours and the relative difference beside them."""
    is_parameter = TABLE["quantity"].str.startswith("param_")
    results = TABLE[~is_parameter].copy()
    for (case, model), rows in results.groupby(["case", "model"]):
        given = TABLE[is_parameter & (TABLE["case"] == case)]
        fields = {
            KEYS[row.quantity.removeprefix("param_")]: row.value for row in given.itertuples()
        }
        ours = quantities(Parameters(**fields, has_mating_limit=model != "pdd_free"))
        results.loc[rows.index, "ours"] = [
            ours[row.quantity] if np.isnan(row.x) else ours[row.quantity](row.x)
            for row in rows.itertuples()
        ]
    return results.assign(difference=(results["ours"] / results["value"] - 1).abs())


def senegal_history() -> fitting.History:
    """The four surveys as the authors fit them, with their weights for the seasons."""
    rounds, surveys = [2, 22, 157, 376], [3, 158, 377, 596]
    days = np.unique([1, 134, 156, 263, 375, *rounds, *surveys]).astype(float)
    return fitting.History(
        days=days,
        is_round=np.isin(days, rounds),
        coverage=np.full(days.size, SENEGAL.coverage),
        efficacy=np.full(days.size, SENEGAL.efficacy),
        is_second_season=(days >= 134) & (days < 263),
        running_kappa=np.select([days < 156, days < 375], [0.02, 0.21], 0.29),
        second_season_share=219 / 594,
        survey_days=np.array(surveys, float),
        observed=np.array([6.5, 1.5, 161, 17.6]) / fitting.EGGS_PER_MATED_FEMALE,
        examined=np.full(4, 129),
        survey_kappa=np.array([0.08, 0.02, 0.21, 0.29]),
        is_of_treated=np.full(4, True),
        counts_mated_females=True,
    )


def senegal_misfit(rates: tuple[float, float]) -> float:
    """Our negative log-likelihood at the two seasons' lambdas."""
    history = senegal_history()
    share = history.second_season_share
    start = fitting.endemic_start(SENEGAL, np.dot(rates, [1 - share, share]))
    predicted = fitting.predict(history, SENEGAL, start, np.array(rates))
    return fitting.misfit(history, predicted, "gaussian")


if __name__ == "__main__":
    table = comparison()
    print(f"Largest relative difference of {len(table):,} values, by quantity:")
    print(table.groupby("quantity")["difference"].max().to_string(float_format="{:.1e}".format))
    for rates, theirs in LIKELIHOODS.items():
        print(f"Likelihood at {rates}: {senegal_misfit(rates):.6f}; R gives {theirs}")
    fit = fitting.fit_transmission(senegal_history(), SENEGAL, "gaussian")
    print(
        f"Refit: lambda {fit.estimate:.3e} ({fit.lower:.3e} to {fit.upper:.3e}), seasons "
        f"{fit.season_rates[0]:.3e} and {fit.season_rates[1]:.3e}, minimum "
        f"{fit.negative_log_likelihood:.3f}"
    )
