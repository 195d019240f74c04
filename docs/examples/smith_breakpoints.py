"""Fit Malawi's 24 sentinel villages, and print their breakpoints beside Smith et al.'s Table 3.

Usage: python smith_breakpoints.py SURVEYS, where SURVEYS holds the paper's Table 1 with the columns
village, year, indicator, blood_volume, examined and positive.
"""

import sys
from pathlib import Path

import pandas as pd

import ntdgeo

TABLE_3 = Path(__file__).resolve().parents[2] / "tests" / "reference" / "malawi_breakpoints.csv"


def side_by_side(surveys: str | Path, draws: int = 200_000) -> pd.DataFrame:
    """Breakpoints in percent, by village: ours, the paper's, and their ratio."""
    ours = ntdgeo.breakpoints(surveys, draws=draws).breakpoints.set_index("village")
    paper = pd.read_csv(TABLE_3, index_col="village")
    table = ours[["accepted"]].copy()
    for test in ("mf", "cfa"):
        table[test] = 100 * ours[f"{test}_breakpoint"]
        table[f"{test}_paper"] = paper[f"{test}_breakpoint_percent"]
        table[f"{test}_ratio"] = table[test] / table[f"{test}_paper"]
    return table


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    found = side_by_side(sys.argv[1])
    print(found.round(2).to_string(), end="\n\n")
    print(found.agg(["min", "median", "max"]).round(2).to_string())
    for name in ("mf", "cfa"):
        agreement = found[name].corr(found[f"{name}_paper"], method="spearman")
        print(f"{name}: rank correlation with the paper {agreement:.2f}")
