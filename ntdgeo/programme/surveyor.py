"""The chance that a survey passes, given the prevalence that it is drawn from.

`shape` is that of the scatter between this prevalence and the one that a survey meets, as a beta
distribution with an SD of about 1/√shape logits. None is no scatter.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from ntdgeo.programme import tas
from ntdgeo.programme.guideline import Guideline, TasTable
from ntdgeo.programme.verdicts import most_positive

PEOPLE_PER_SET_OF_SITES = 1e6
SHARE_PER_YEAR_OF_AGE = 0.03  # among children
UNKNOWN_PEOPLE = 250_000  # a usual district

_GRID = np.append(0, np.geomspace(1e-5, 0.999, 400))
_FINE_GRID = np.append(0, np.geomspace(1e-5, 1, 1600))
_NO_CHANCE = 1e-12
_RANKS = (np.arange(64) + 0.5) / 64


def site_count(people: float, guideline: Guideline) -> int:
    """Sentinel and spot-check sites together."""
    return guideline.sites * max(math.ceil(people / PEOPLE_PER_SET_OF_SITES), 1)


def site_passes(
    prevalence: np.ndarray, test: str, guideline: Guideline, shape: float | None = None
) -> np.ndarray:
    """The chance that a pre-TAS site is under its threshold."""
    most = most_positive(guideline.site_sample, guideline.threshold(test))
    return np.interp(prevalence, _GRID, _site_curve(guideline.site_sample, most, shape))


@lru_cache(maxsize=64)
def _site_curve(examined: int, most: int, shape: float | None) -> np.ndarray:
    from scipy import stats  # slow to import, and needed only with a rule for stopping

    if shape is None:
        return stats.binom.cdf(most, examined, _GRID)
    mean = _GRID[1:]
    chances = stats.betabinom.pmf(
        np.arange(most + 1)[:, None], examined, shape / (1 - mean), shape / mean
    )
    return np.append(1, chances.sum(axis=0))


def sample_passes(
    prevalence: np.ndarray,
    children: int,
    sample: tas.Sample,
    sensitivity: float = 1.0,
    specificity: float = 1.0,
) -> np.ndarray:
    """The chance that a sample of a unit's children is within its cut-off.

    The infected are drawn without replacement, but the test errs anew in each child.
    """
    from scipy import stats

    infected = np.rint(children * np.asarray(prevalence)).astype(int)
    drawn = np.arange((sample.cutoff if sensitivity == 1 else sample.children) + 1)
    found = np.arange(sample.cutoff + 1)[:, None]
    few_false = stats.binom.cdf(sample.cutoff - found, sample.children - drawn, 1 - specificity)
    passes = (stats.binom.pmf(found, drawn, sensitivity) * few_false).sum(axis=0)
    matters = passes > _NO_CHANCE
    chances = stats.hypergeom.logpmf(drawn[matters], children, infected[..., None], sample.children)
    return np.minimum(np.exp(chances) @ passes[matters], 1)


def tas_passes(
    prevalence: np.ndarray,
    people: float,
    guideline: Guideline,
    accuracy: tuple[float, float] = (1.0, 1.0),
    shape: float | None = None,
) -> np.ndarray:
    """The chance that every evaluation unit passes, of which a unit of many people has several.

    `accuracy` is the test's sensitivity and specificity.
    """
    parts = max(math.ceil(people / guideline.most_people_per_eu), 1)
    years_of_age = guideline.tas_oldest - guideline.tas_youngest + 1
    children = max(int(float(f"{people / parts * SHARE_PER_YEAR_OF_AGE * years_of_age:.2g}")), 1)
    return (
        np.interp(prevalence, *_tas_curve(children, guideline.tas_table, accuracy, shape)) ** parts
    )


@lru_cache(maxsize=512)
def _tas_curve(
    children: int, table: TasTable, accuracy: tuple[float, float], shape: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """Prevalences and their chances, in a cluster sample where WHO's table has one."""
    whole = np.unique(np.rint(children * _FINE_GRID)) / children  # at which the chances are exact
    curve = sample_passes(whole, children, tas.samples(children, table)[-1], *accuracy)
    if shape is None:
        return whole, curve
    return _GRID, np.interp(_met(shape), whole, curve).mean(axis=0)


@lru_cache(maxsize=4)
def _met(shape: float) -> np.ndarray:
    mean = np.maximum(_GRID, 1e-9)
    return special.betaincinv(shape / (1 - mean), shape / mean, _RANKS[:, None])
