"""The Malawi results of Smith et al. (2023), from the paper's Tables 1 and 3.

    python docs/examples/smith_malawi.py malawi_sentinel_sites.csv

The argument is Table 1 with a row per survey: village, year, indicator, examined and positive. The
paper does not give its test accuracy or village sizes; those in PAPER are inferred from its text.
"""

import sys
from pathlib import Path

import pandas as pd

import ntdgeo

BREAKPOINTS = Path(__file__).parents[2] / "tests" / "reference" / "malawi_breakpoints.csv"
PAPER = {"sensitivity": 0.95, "specificity": 0.95, "village_size": 1000}


def by_year(surveys: Path | pd.DataFrame, **settings: float) -> pd.DataFrame:
    """The country's CSe and posterior, and how many villages have a VSe over 0.95."""
    timeline = ntdgeo.freedom(surveys, breakpoints=BREAKPOINTS, quiet=True, **settings).timeline
    villages = timeline[timeline["level"] == "village"]
    country = timeline[timeline["level"] == "area"].set_index("year")
    confident = (villages["vse"] > 0.95).groupby(villages["year"]).sum()
    fields = ["cse", "p_free", "n_free", "n_not_free", "projected"]
    return country[fields].assign(vse_over_95=confident)


def with_best_case(surveys: Path) -> pd.DataFrame:
    """The surveys, and projected ones for 2016 and 2018 in which none of 300 is positive."""
    observed = pd.read_csv(surveys)
    future = pd.MultiIndex.from_product(
        [observed["village"].unique(), [2016, 2018], ["MF", "CFA"]],
        names=["village", "year", "indicator"],
    )
    return pd.concat([observed, future.to_frame().assign(examined=300, positive=0, projected=1)])


if __name__ == "__main__":
    table = Path(sys.argv[1])
    print("With the paper's settings, and a best case after 2014:")
    print(by_year(with_best_case(table), **PAPER).round(3))
    print("\nWith a fully specific test:")
    print(by_year(table, **PAPER | {"specificity": 1}).round(3))
    print("\nCSe in 2014 by area threshold:")
    for share in (0.1, 0.05, 0.01):
        print(share, round(by_year(table, area_threshold=share, **PAPER)["cse"].iloc[-1], 3))
    villages = ntdgeo.freedom(table, breakpoints=BREAKPOINTS, quiet=True).villages
    print("\nWith the defaults:")
    print(villages[["village", "vse", "p_free", "status"]].round(3).to_string(index=False))
