"""The counts that surveys should find, and how well such predictions did."""

from typing import TypedDict

import numpy as np
import pandas as pd

from ntdgeo.engine.assessment.evidence import TAS_SHAPE, Evidence
from ntdgeo.engine.assessment.likelihood import beta_parameters
from ntdgeo.engine.assessment.unknowns import PLACE_UNKNOWNS, State
from ntdgeo.runtime.random_streams import generator

LOWER, UPPER = 0.05, 0.95
COLUMNS = ["expected", "lower", "upper", "p_fail", "p_fewer", "p_same"]

_SURVEYS_PER_DRAW = 10


def with_new_sites(draws: State, keys: np.ndarray, families: int, seed: int) -> State:
    """Add sites that no survey has told of. Each has random numbers of its own, by its key."""
    count = len(draws.country)
    streams = [generator(seed, "new site", int(key)) for key in keys]
    own = [rng.standard_normal((count, 1, PLACE_UNKNOWNS)) for rng in streams]
    family = [rng.integers(families, size=(count, 1)) for rng in streams]
    return draws._replace(
        sites=np.concatenate([draws.sites, *own], axis=1),
        families=np.concatenate([draws.families, *family], axis=1),
    )


def predict(
    evidence: Evidence, draws: State, keys: np.ndarray, fails_from: np.ndarray, seed: int
) -> pd.DataFrame:
    """`COLUMNS` for the site surveys and then each TAS, which fail from so many positives.

    Only `p_fewer` and `p_same`, which place the count that was found, depend on that count.
    """
    means, shapes = [], []
    for state in map(draws.draw, range(len(draws.country))):
        at_sites, shape, _ = evidence.at_sites(state)
        in_tas, _ = evidence.in_tas(state.country, evidence.in_parts(state))
        means.append(np.append(at_sites, in_tas))
        shapes.append(np.append(shape, np.full(in_tas.size, TAS_SHAPE)))
    a, b = beta_parameters(np.transpose(means), np.transpose(shapes))
    examined = np.append(evidence.surveys.examined, evidence.tas_examined).astype(int)
    found = np.append(evidence.surveys.positive, evidence.tas_positive)
    rows = []
    for index, key in enumerate(keys):
        rng = generator(seed, "predicted survey", int(key))
        met = rng.beta(a[index], b[index], (_SURVEYS_PER_DRAW, a.shape[1]))
        counts = rng.binomial(examined[index], met)
        chances = counts >= fails_from[index], counts < found[index], counts == found[index]
        rows.append(
            [
                examined[index] * np.mean(a[index] / (a[index] + b[index])),
                *np.quantile(counts, (LOWER, UPPER), method="inverted_cdf"),
                *map(np.mean, chances),
            ]
        )
    return pd.DataFrame(rows, keys, COLUMNS, float)


def carried_forward(known: pd.DataFrame, later: pd.DataFrame) -> pd.Series:
    """The share of its unit's last surveys that failed, or else of the country's last.

    Both have `unit`, `year` and `is_tas`, and `known` has `has_failed`. A TAS goes by the last TAS
    where there was one, and a community by communities.
    """

    def last_share(rows: pd.DataFrame) -> float:
        return float(rows["has_failed"][rows["year"] == rows["year"].max()].mean())

    by_unit = {key: last_share(rows) for key, rows in known.groupby(["unit", "is_tas"])}
    of_communities = [share for (_, is_tas), share in by_unit.items() if not is_tas]
    otherwise = float(np.mean(of_communities)) if of_communities else 0.5
    shares = [
        by_unit.get((unit, is_tas), by_unit.get((unit, False), otherwise))
        for unit, is_tas in zip(later["unit"], later["is_tas"], strict=True)
    ]
    return pd.Series(shares, later.index, float)


class Score(TypedDict):
    """`brier` is of the chance of failing; lower is better. `inside` is of the 90% interval."""

    surveys: int
    failed: int
    brier: float
    brier_carried: float
    inside: float
    above: float
    expected: float
    found: int


def score(rows: pd.DataFrame) -> Score:
    """Of predictions with `positive`, `has_failed` and `p_carried` beside them.

    Counts are discrete, so a count on an end of its interval is inside by the chance that a
    randomised interval would hold it.
    """

    def below(level: float) -> pd.Series:
        return ((level - rows["p_fewer"]) / rows["p_same"].clip(lower=1e-9)).clip(0, 1)

    failed = rows["has_failed"].astype(float)
    return Score(
        surveys=len(rows),
        failed=int(failed.sum()),
        brier=((rows["p_fail"] - failed) ** 2).mean(),
        brier_carried=((rows["p_carried"] - failed) ** 2).mean(),
        inside=(below(UPPER) - below(LOWER)).mean(),
        above=1 - below(UPPER).mean(),
        expected=rows["expected"].sum(),
        found=int(rows["positive"].sum()),
    )


def scores_by_test(rows: pd.DataFrame) -> dict[str, Score]:
    """Of all community surveys, of those for mf and antigen, and of TASs, if there are any."""
    of_communities = rows[~rows["is_tas"]]
    groups = {
        "communities": of_communities,
        **{name: of_communities[of_communities["indicator"] == name] for name in ("mf", "antigen")},
        "tas": rows[rows["is_tas"]],
    }
    return {name: score(group) for name, group in groups.items() if len(group)}
