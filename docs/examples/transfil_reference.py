"""Compare TRANSFIL with the NTD Modelling Consortium's C++ model, mean by mean."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import ntdgeo

FOLDER = Path(__file__).resolve().parents[2] / "tests" / "reference"
TABLE = pd.concat(pd.read_csv(FOLDER / name) for name in ("transfil.csv", "transfil_options.csv"))
# The C++ rule for declining importation skips six-monthly rounds; ours differs on purpose.
SETTINGS = [name for name in TABLE["setting"].unique() if name != "importation_decline"]
REPLICATES = 500


def scenario_file(folder: Path, setting: str, name: str) -> Path:
    """The reference's scenario `name`, with what its setting adds."""
    text = 'drug = "IA"\nnever_treated = 0.1\n' if setting.startswith("IA") else 'drug = "DA"\n'
    if name != "none":
        rounds = 2 if name.startswith("bi") else 1
        text += f"[[treatment]]\ncoverage = 0.{name[-2:]}\nrounds_per_year = {rounds}\n"
    if "net" in setting:
        text += "[[nets]]\ncoverage = 0.5\n"
    path = folder / f"{name}.toml"
    path.write_text(text, encoding="utf-8")
    return path


def standard_errors_apart(setting: str) -> np.ndarray:
    """(scenario, year): our mean less the reference's, in standard errors of the difference."""
    rows = TABLE[TABLE["setting"] == setting]
    with tempfile.TemporaryDirectory() as folder:
        ours = ntdgeo.simulate(
            parameters=rows.head(1)[["v_to_h", "k", "importation", "population", "species"]],
            replicates=REPLICATES,
            scenario=[scenario_file(Path(folder), setting, name) for name in rows["scenario"]],
            importation="constant",
            quiet=True,
        ).table
    years = range(6)
    runs = np.array(
        [[ours[f"{s}_{y}" if y else "baseline"] for y in years] for s in rows["scenario"]]
    )
    mean, sd = (rows[[f"{what}_y{y}" for y in years]].to_numpy() for what in ("mean", "sd"))
    variance = sd**2 / rows[["replicates"]].to_numpy() + runs.var(axis=2, ddof=1) / REPLICATES
    return (runs.mean(axis=2) - mean) / np.sqrt(variance)


if __name__ == "__main__":
    for name in SETTINGS:
        print(
            f"{name:24} at most {np.abs(standard_errors_apart(name)).max():.1f} standard errors "
            "apart"
        )
