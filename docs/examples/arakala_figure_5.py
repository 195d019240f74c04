"""Figure 5 of Arakala et al. (2018): epsilon against the chance of extinction.

    python docs/examples/arakala_figure_5.py [STEPS [RUNS [FOLDER]]]

The paper has 50 steps of lambda and of kappa and 1,000 runs of each pair, which takes hours.
"""

import sys

import ntdgeo


def relation(steps: int = 8, runs: int = 300, out: str | None = None) -> dict:
    """The line through the logit of the chance of extinction. The figure is in `out`/maps."""
    return ntdgeo.schisto(extinction_grid=steps, runs=runs, out=out).summary["relation"]


if __name__ == "__main__":
    found = relation(*map(int, sys.argv[1:3]), *sys.argv[3:4])
    print(
        f"logit P = {found['intercept']:.2f} {found['slope']:+.0f} epsilon over {found['cells']} "
        f"cells; R² = {found['r_squared']:.3f} (paper 0.94); P = "
        f"{found['p_extinct_at_zero']:.2f} at epsilon 0 (paper 0.20 to 0.25)"
    )
