"""Compare microfoci with Tables 7 to 14 of Harris and Wiegand (2017).

With the argument `sweep`, compare the whole grid with Tables 3 to 6 instead.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import ntdgeo
from ntdgeo.commands.microfoci.findings.simulations import prepare
from ntdgeo.commands.microfoci.inputs.landscapes import paper_area
from ntdgeo.engine.microfoci.demography import paper_demography
from ntdgeo.engine.microfoci.landscape import PAPER_PEOPLE
from ntdgeo.engine.microfoci.protocols import Foci, PrimarySample, Protocol
from ntdgeo.engine.microfoci.regression import OUTCOMES
from ntdgeo.engine.microfoci.scores import score
from ntdgeo.engine.microfoci.sweep import Sweep, run_sweep
from ntdgeo.runtime.run_log import RunLog

FOLDER = Path(__file__).resolve().parents[2] / "tests" / "reference"
MEASURES = ["tested_median_pct", "pvp_median_pct", "pos_per_test_pct", "sens_median_pct"]
SWEEP_REPLICATES = 200


def printed_rows() -> pd.DataFrame:
    """The rows of Tables 7 to 14 that are not misprints."""
    table = pd.read_csv(FOLDER / "microfoci_tables.csv").set_index(["table", "row"])
    return table[~table["note"].fillna("").str.contains("misprint|do not use")]


def simulated_rows(printed: pd.DataFrame, replicates: int = 1000, seed: int = 1) -> pd.DataFrame:
    """What `microfoci` gives for each row. The rows share its landscapes, which saves time."""
    protocols = pd.Series(
        [
            Protocol(
                r.test, PrimarySample(r.sampling, r.primary_pct, r.ages), r.followup, r.threshold
            )
            for r in printed.itertuples()
        ],
        printed.index,
    )
    log = RunLog()
    area = paper_area(seed, replicates, log)
    settings = prepare(area, paper_demography(), list(protocols), seed, None, log)
    parts = []
    for (radius_km, intensity), rows in printed.groupby(["radius_km", "intensity"]):
        sweep = Sweep([Foci(5, float(radius_km), float(intensity))], list(protocols[rows.index]))
        counts = run_sweep(sweep, settings, replicates, seed, None, lambda done: None)
        parts.append(
            score(sweep, counts, PAPER_PEOPLE, "p_detect").sort_index().set_axis(rows.index)
        )
    return pd.concat(parts).loc[printed.index]


def agreement(printed: pd.DataFrame, ours: pd.DataFrame) -> dict[str, float]:
    """Mean relative errors of the medians, and the share of equal median sensitivities."""
    errors = {
        name: (ours[name] / printed[name] - 1).abs().mean(skipna=False) for name in MEASURES[:3]
    }
    return errors | {"sens_equal": np.mean(ours["sens_median_pct"] == printed["sens_median_pct"])}


def compare_rows() -> None:
    printed = printed_rows()
    ours = simulated_rows(printed)
    both = printed[MEASURES].compare(ours[MEASURES], keep_shape=True, keep_equal=True)
    print(both.rename(columns={"self": "paper", "other": "ours"}).round(2).to_string())
    print(f"\nOver {len(printed)} rows:")
    for name, value in agreement(printed, ours).items():
        print(f"  {name:20} {value:.1%}")


def compare_sweep() -> None:
    result = ntdgeo.microfoci(paper_grid=True, replicates=SWEEP_REPLICATES)
    keys = ["model", "variable", "level"]
    paper = pd.read_csv(FOLDER / "microfoci_rate_ratios.csv").set_index(keys)[list(OUTCOMES)]
    ours = result.regression.pivot(index=keys, columns="outcome", values="rr")
    ours = ours.loc[paper.index, paper.columns]
    print(paper.join(ours.round(2).add_suffix(" ours")).sort_index(axis=1).to_string())
    print("\nMedian relative error of the rate ratios:")
    print((ours / paper - 1).abs().median().round(3).to_string())
    five = result.protocols[result.protocols["foci"] == 5]
    perfect = five[five["sens_median_pct"] == 100]
    print(f"\n{len(perfect)} of {len(five):,} protocols find all five foci:")
    print(pd.crosstab(perfect["radius_km"], perfect["intensity"]))
    print("\nProtocols that find two or more:")
    print(five[five["sens_median_pct"] >= 40]["sampling"].value_counts().to_string())
    print(result.foci.query("test == 'ict' and intensity == 3").round(1).to_string(index=False))


if __name__ == "__main__":
    compare_sweep() if "sweep" in sys.argv else compare_rows()
