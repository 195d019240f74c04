"""Compare EPIFIL with output of its authors' program: equilibria, thresholds and interventions."""

from pathlib import Path

import numpy as np
import pandas as pd

import ntdgeo

FOLDER = Path(__file__).resolve().parents[2] / "tests" / "reference"
CASES = pd.read_csv(FOLDER / "epifil_reference.csv")
MONTHS = pd.read_csv(FOLDER / "epifil_intervention_reference.csv")


def equilibrium_differences() -> dict[str, float]:
    """The largest difference in each prevalence, and the largest relative one in `tbr`."""
    ours = ntdgeo.breakpoints(parameters=CASES, quiet=True).equilibria
    theirs = CASES.rename(columns=lambda name: name.removesuffix("_own_k"))
    prevalences = ["mf_prev", "cfa_prev", "bp_mf_prev", "bp_cfa_prev"]
    differences = (ours[prevalences] - theirs[prevalences]).assign(tbr=ours.tbr / theirs.tbr - 1)
    return differences.abs().max(skipna=False).to_dict()


def prevalence_of_mean(intensity: pd.Series, case: pd.DataFrame) -> np.ndarray:
    """The authors' summary under interventions: the prevalence at the mean intensity."""
    k = case["k0"].item() + case["k_lin"].item() * intensity.to_numpy()
    return 1 - (1 + intensity.to_numpy() / k) ** -k


def intervention_difference(name: str) -> float:
    """The largest relative difference over 48 months, in mf, antigen, biting and larvae."""
    case, theirs = CASES[CASES["case"] == name], MONTHS[MONTHS["case"] == name]
    coverage = theirs.iloc[1::12].filter(like="coverage").assign(year=range(2001, 2005))
    ours = ntdgeo.breakpoints(parameters=case, interventions=coverage, quiet=True).monthly_paths
    ratios = [
        prevalence_of_mean(ours["mean_mf"], case) / theirs["mf_prev_of_mean"],
        prevalence_of_mean(ours["mean_cfa"], case) / theirs["cfa_prev_of_mean_shared_k"],
        *(ours[column].to_numpy() / theirs[column] for column in ("monthly_biting_rate", "l3")),
    ]
    return float(np.abs(np.array(ratios) - 1).max())


if __name__ == "__main__":
    for quantity, difference in equilibrium_differences().items():
        print(f"{quantity:12} differs by at most {difference:.1e}")
    for label in MONTHS["case"].unique():
        print(
            f"{label} under interventions: relative difference {intervention_difference(label):.1e}"
        )
