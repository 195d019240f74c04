"""Compare antigen, and the first surveys for stopping, with the Consortium's C++ model."""

from pathlib import Path

import numpy as np
import pandas as pd

from ntdgeo.models.transfil import community
from ntdgeo.models.transfil.batch import Batch
from ntdgeo.models.transfil.scenario import Scenario, ScenarioYear, Schedule, schedule_of
from ntdgeo.programme.surveyor import sample_passes
from ntdgeo.programme.tas import Sample
from ntdgeo.runtime.random_streams import generator

FOLDER = Path(__file__).resolve().parents[2] / "tests" / "reference"
TABLE = pd.read_csv(FOLDER / "transfil_stopping.csv").set_index(["setting", "year"])
SETTINGS = TABLE.xs(0, level="year")
SURVEYED = SETTINGS.index[SETTINGS["surveys"] == "on"]
SUFFIXES = {"mf": "", "ag": "_antigen", "ag_6_7": "_child_antigen"}
REPLICATES, SEED = 300, 1
# The C++ model surveys one village, half a year after its sixth round.
ROUNDS, PRE_TAS = 6, Sample("site", 250, 2)
TAS_LIMIT, SENSITIVITY, SPECIFICITY = 0.02, 0.97, 0.995


def first_survey_month(setting: pd.Series) -> int:
    """Counted from the first round."""
    return (ROUNDS - 1) * setting["months_between_rounds"] + 6


def schedule(setting: pd.Series, years: int) -> Schedule:
    """Five years of rounds without surveys, and otherwise rounds throughout."""
    drug, nets = setting["drug"].replace("ALB", "A"), setting["net_coverage"]
    treated = ScenarioYear(setting["coverage"], 12 // setting["months_between_rounds"], drug, nets)
    last = years if setting["surveys"] == "on" else int(setting["rounds_scheduled"])
    plan = (treated,) * last + (ScenarioYear(net_coverage=nets),) * (years - last)
    return schedule_of(Scenario("plan", plan, adherence=0.3))


def apart(runs: np.ndarray, mean: np.ndarray, error: np.ndarray) -> np.ndarray:
    """The mean of our runs less the reference's, in standard errors of the difference."""
    spread = np.sqrt(error**2 + runs.var(axis=0, ddof=1) / len(runs))
    return (runs.mean(axis=0) - mean) / np.maximum(spread, 1e-12)


def prevalence_apart(name: str) -> pd.DataFrame:
    """By year and measure, up to the first survey if there is one."""
    setting = SETTINGS.loc[name]
    years = first_survey_month(setting) // 12 if name in SURVEYED else 20
    declines = setting["importation_rule"] == "declining"
    batch = Batch({"plan": schedule(setting, years)}, declines, SEED)
    rows = SETTINGS.loc[[name] * REPLICATES].rename(columns={"species": "vector"})
    ours = pd.DataFrame(batch.simulate(rows.reset_index()), columns=batch.columns)
    theirs, found = TABLE.loc[name].loc[:years], {}
    for measure, suffix in SUFFIXES.items():
        runs = ours[[(f"plan_{y}" if y else "baseline") + suffix for y in theirs.index]].to_numpy()
        found[measure] = apart(runs, theirs[f"{measure}_mean"], theirs[f"{measure}_se"])
    return pd.DataFrame(found)


def chance_of_stopping(
    village: community.Community, month: int, oldest_months: int, rng: np.random.Generator
) -> float:
    """A pre-TAS of 250 people must pass, and then a TAS of every child in the village."""
    age_months, slot = month - village.hosts.birth_month, village.hosts.slot
    density = village.carriers.mf_density[slot[age_months >= 60]]
    mf = (rng.random(density.size) < -np.expm1(-density)).mean()
    chance = sample_passes(mf, density.size, PRE_TAS)
    children = slot[(age_months >= 72) & (age_months < oldest_months)]
    worms = village.carriers.worms.reshape(-1, 2)[children].sum(axis=1)
    if worms.size and chance > 1e-9:
        everyone = Sample("census", worms.size, int(TAS_LIMIT * worms.size))
        chance *= sample_passes((worms > 0).mean(), worms.size, everyone, SENSITIVITY, SPECIFICITY)
    return float(chance)


def share_stopped(name: str) -> tuple[float, float, float]:
    """After the first surveys: ours, the reference's, and the standard errors between them."""
    row = SETTINGS.loc[name]
    elapsed = first_survey_month(row)
    year, oldest_months = elapsed // 12 + 1, 96 if row["tas_ages"] == "6-7" else 84
    plan = schedule(row, year)
    plan = plan._replace(is_round=np.append(plan.is_round[:elapsed], False))
    setting = community.Setting(
        *map(float, row[["v_to_h", "k", "importation"]]),
        int(row["population"]),
        row["species"] == "anopheles",
        row["importation_rule"] == "declining",
    )
    chances, month = np.zeros(REPLICATES), community.MAP_MONTH + int(elapsed)
    for run in range(REPLICATES):
        rng = generator(SEED, "first surveys", run)
        village, state, larvae = community.burn_in(setting, rng)
        marks = np.empty((2, setting.population), np.uint8)
        record = np.zeros((year + 1, community.RECORD_WIDTH))
        community.follow_schedule(village, setting, larvae, plan, state, state, marks, record)
        chances[run] = chance_of_stopping(village, month, oldest_months, rng)
    theirs, error = TABLE.loc[(name, year), ["stopped_mean", "stopped_se"]]
    if theirs == 0:  # no run stopped, so its error is the one that our share implies
        error = np.sqrt(chances.mean() * (1 - chances.mean()) / row["replicates"])
    return chances.mean(), theirs, float(apart(chances, theirs, error))


if __name__ == "__main__":
    print("Standard errors apart, at most")
    most = pd.DataFrame({name: prevalence_apart(name).abs().max() for name in SETTINGS.index})
    print(most.T.round(1))
    print("Share stopped after the first surveys")
    shares = [share_stopped(name) for name in SURVEYED]
    print(pd.DataFrame(shares, SURVEYED, ["ours", "reference", "errors apart"]).round(3))
