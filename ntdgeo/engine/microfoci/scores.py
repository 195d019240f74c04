"""Summing up replicates, and ranking protocols."""

import warnings

import numpy as np
import pandas as pd

from ntdgeo.engine.microfoci import survey
from ntdgeo.engine.microfoci.sweep import Sweep

_PERCENTILES = {"median": 50, "lo": 2.5, "hi": 97.5}


def score(sweep: Sweep, counts: np.ndarray, people: int, judged: str) -> pd.DataFrame:
    """A row for each protocol and kind of foci, best first. The index is its place in the sweep.

    The paper's order: most foci found, then fewest tests, then highest PVP, all as medians.
    `judged` is the column of probabilities that the frontier follows.
    """
    designs = pd.DataFrame(
        {"test": test, **sample._asdict(), "followup": followup, "threshold": threshold}
        for test, sample, followup, threshold in sweep.protocols
    ).astype({"primary_pct": float})
    wanted = np.array([protocol.sample.wanted(people) for protocol in sweep.protocols])
    parts = []
    for foci, replicates in zip(sweep.foci, counts, strict=True):
        part = designs.assign(**foci._asdict(), **_measures(replicates, foci.foci, wanted, people))
        parts.append(part.assign(frontier=_is_on_frontier(part, judged)))
    table = pd.concat(parts, ignore_index=True).sort_values(
        ["sens_median_pct", "tests_median", "pvp_median_pct", "p_detect"],
        ascending=[False, True, False, False],
    )
    return table.assign(rank=np.arange(len(table)) + 1)


def _measures(
    counts: np.ndarray, foci: int, wanted: np.ndarray, people: int
) -> dict[str, np.ndarray]:
    primary, tested, positives, all_positives, found, suspected, by_chance = (
        counts[:, count].astype(float) for count in survey.COUNTS
    )
    sensitivity, replicates = found / foci, found.shape[1]
    above = found - by_chance  # never negative: a focus only adds positives to the same survey
    # A ratio with nothing below the line is undefined, and that replicate is left out of it.
    with np.errstate(invalid="ignore", divide="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return {
            "pos_per_test_pct": np.nanmedian(100 * positives / tested, axis=1),
            "pos_found_pct": np.nanmedian(100 * positives / all_positives, axis=1),
            **_interval("pvp_{}_pct", 100 * np.minimum(found / suspected, 1)),
            **_interval("tested_{}_pct", 100 * tested / people),
            **_interval("sens_{}_pct", 100 * found / foci),
            "p_detect": found.sum(axis=1) / (foci * replicates),
            "p_detect_se": sensitivity.std(axis=1, ddof=1) / np.sqrt(replicates),
            "p_chance": by_chance.sum(axis=1) / (foci * replicates),
            "p_above_chance": above.sum(axis=1) / (foci * replicates),
            "p_above_chance_se": (above / foci).std(axis=1, ddof=1) / np.sqrt(replicates),
            **_interval("tests_{}", tested),
            "suspected_median": np.median(suspected, axis=1),
            "primary_wanted": wanted,
            "primary_median": np.median(primary, axis=1),
            "capped_pct": 100 * (primary < wanted[:, None]).mean(axis=1),
        }


def _interval(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    bounds = np.nanpercentile(values, list(_PERCENTILES.values()), axis=1)
    return {name.format(word): bound for word, bound in zip(_PERCENTILES, bounds, strict=True)}


def cheapest_first(table: pd.DataFrame, judged: str) -> pd.DataFrame:
    """By tests used. Among equals, the likeliest to find a focus, and then the highest PVP."""
    keys = ["tests_median", judged, "pvp_median_pct"]
    return table.sort_values(keys, ascending=[True, False, False])


def _is_on_frontier(table: pd.DataFrame, judged: str) -> pd.Series:
    """Whether each protocol finds more than every cheaper one."""
    detection = cheapest_first(table, judged)[judged]
    return detection > detection.cummax().shift(fill_value=-1)


def best_for_each_foci(table: pd.DataFrame, confidence: float, judged: str) -> pd.DataFrame:
    """The cheapest protocol that reaches `confidence` or, where none does, the nearest to it.

    Rows run from the smallest, faintest and fewest foci.
    """
    chosen = []
    for _, rows in cheapest_first(table, judged).groupby(["radius_km", "intensity", "foci"]):
        enough = rows.index[rows[judged] >= confidence]
        chosen.append(enough[0] if enough.size else rows[judged].idxmax())
    return table.loc[chosen].assign(reached=lambda rows: rows[judged] >= confidence)
