"""Each village's prevalence through a programme, and when it passes its breakpoints."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ntdgeo.engine.breakpoints.melding import BAND, ELIMINATION_PROBABILITY, INDICATORS
from ntdgeo.engine.breakpoints.solving import follow_draws
from ntdgeo.models.epifil.interventions import Programme
from ntdgeo.models.epifil.parameters import Setting
from ntdgeo.runtime.progress import Advance

MOST_FOLLOWED = 200  # of a village's accepted draws, which are in random order


@dataclass(frozen=True, eq=False)
class FittedVillages:
    """`villages` has `baseline_year` and breakpoints by site; `accepted` are rows of `draws`."""

    villages: pd.DataFrame
    accepted: Mapping[int, np.ndarray]
    draws: pd.DataFrame
    setting: Setting

    def by_start(self, first_year: int) -> Iterator[tuple[int, pd.DataFrame, np.ndarray]]:
        """Each year in which control starts to count, with its villages and the draws they need."""
        starts = self.villages["baseline_year"].clip(lower=first_year).astype(int)
        for start, villages in self.villages.groupby(starts):
            followed = [self.accepted[site][:MOST_FOLLOWED] for site in villages.index]
            yield start, villages, np.unique(np.concatenate(followed))


def yearly_paths(
    fitted: FittedVillages,
    programme: Programme,
    first_year: int,
    workers: int | None,
    advance: Advance,
) -> pd.DataFrame:
    """A row per site and year: the start of that year, before its round of treatment.

    Control before a village's baseline is left out, because the fitted biting rate holds it.
    """
    paths = []
    for start, villages, rows in fitted.by_start(first_year):
        draws, remaining = fitted.draws.iloc[rows], programme.after(start - first_year)
        outputs = follow_draws(draws, fitted.setting, remaining, 12, workers, advance)
        biting_left = np.r_[1.0, remaining.biting_left.reshape(-1, 12).mean(axis=1)]
        is_held_down = np.outer(draws["abr"] / draws["tbr"], biting_left) <= 1
        for site, village in villages.iterrows():
            own = np.searchsorted(rows, fitted.accepted[site][:MOST_FOLLOWED])
            years = np.arange(int(village["baseline_year"]), start + len(biting_left))
            times = np.ix_(own, np.maximum(years - start, 0))
            path = {"site": site, "year": years, "p_low_biting": is_held_down[times].mean(axis=0)}
            for field in INDICATORS.values():
                path |= _describe(outputs[f"{field}_prev"][times], field, village)
            paths.append(pd.DataFrame(path))
    return pd.concat(paths).sort_values(["site", "year"], ignore_index=True)


def _describe(prevalence: np.ndarray, field: str, village: pd.Series) -> dict[str, np.ndarray]:
    band = np.quantile(prevalence, list(BAND.values()), axis=0)
    return {
        f"{field}_mean": prevalence.mean(axis=0),
        **{f"{field}_{name}": values for name, values in zip(BAND, band, strict=True)},
        f"{field}_p_below": (prevalence < village[f"{field}_breakpoint"]).mean(axis=0),
        f"{field}_p_below_abr": (prevalence < village[f"{field}_breakpoint_abr"]).mean(axis=0),
    }


def crossing_years(paths: pd.DataFrame, column: str) -> pd.Series:
    """By site, the first year from which `column` stays at 95% or more to the end of the path.

    A dip that is followed by a rebound is no crossing. NaN means none.
    """
    is_short = paths[column] < ELIMINATION_PROBABILITY
    last_short = paths["year"].where(is_short).groupby(paths["site"]).transform("max")
    return paths["year"].where(~(paths["year"] <= last_short)).groupby(paths["site"]).min()


def expected_positives(
    prevalence: np.ndarray, examined: np.ndarray, sensitivity: float, specificity: float
) -> np.ndarray:
    """The mean number who test positive, to the nearest person."""
    share = prevalence * sensitivity + (1 - prevalence) * (1 - specificity)
    return np.floor(examined * share + 0.5).astype(np.int64)
