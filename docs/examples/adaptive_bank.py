"""How many simulations `--target-ess 200` takes, and how many the prior alone would.

python docs/examples/adaptive_bank.py MEAN.tif SD.tif
"""

import sys
import warnings

import ntdgeo

TARGET, STEP = 200, 250


def lowest_ess(result: ntdgeo.ProjectResult) -> float:
    """Over the supported pixels."""
    ess, unsupported = (result.rasters[f"quality/{name}"].values for name in ("ess", "unsupported"))
    return float(ess[unsupported <= 0.01].min())


def compare(mean: str, sd: str) -> None:
    """Print both counts. A smaller bank from the prior is the start of a larger one."""
    options = {"sd": sd, "scenario": "annual65"}
    grown = ntdgeo.project(mean, target_ess=TARGET, **options)
    size = grown.summary["simulations"]
    print(f"In rounds: {size:,} simulations; lowest ESS {lowest_ess(grown):.0f}")
    table = ntdgeo.simulate(simulations=4 * size, scenario="annual65").table
    too_few, enough = 0, len(table) + 1
    while enough - too_few > STEP:
        size = (too_few + enough) // 2
        if lowest_ess(ntdgeo.project(mean, bank=table.head(size), **options)) >= TARGET:
            enough = size
        else:
            too_few = size
    print(
        f"From the prior: more than {too_few:,}"
        + (f", and at most {enough:,}" if enough <= len(table) else "")
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ntdgeo.NtdgeoWarning)
    compare(*sys.argv[1:])
