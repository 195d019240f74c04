"""What an assessment learns from surveys: of the country, of each unit and of each site."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ntdgeo.engine.assessment.curves import Places
from ntdgeo.engine.assessment.lattice import LEVELS
from ntdgeo.models.transfil.branches import BLOOD_STEP
from ntdgeo.runtime.compiled import formula

Values = Any  # arrays or, when numba compiles a formula, numbers

STANDARD_BLOOD_UL = 60.0
# A unit's unknowns are standard normal. Neighbours are alike in the first three.
REACH, BITING, BASELINE, OUTLIER, HISTORY = range(5)
UNIT_UNKNOWNS, SPATIAL_UNKNOWNS = 5, 3
PLACE_UNKNOWNS = 3  # a place's own: REACH, BITING and BASELINE

_OUTLIER_FROM, _OUTLIER_SCALE = 1.645, 4.0  # one unit in ten is pushed further out
_HISTORY_SCALE = 4.0  # of the score of reach, where a whole history is in doubt


class Country(NamedTuple):
    """The unknowns that a country shares, as numbers or as arrays of draws.

    A score becomes a level from 0 to 3 through the logistic function.
    """

    reach: np.ndarray  # the mean score
    biting: np.ndarray
    log_unit_sd: np.ndarray  # of scores between units
    log_site_sd: np.ndarray  # and between the places of a unit
    blood_level: np.ndarray  # that of a standard smear
    mf_suppression: np.ndarray  # if positive, minus the log of the share still found after a round
    lag: np.ndarray  # the score of how long antigen outlives worms
    log_mf_shape: np.ndarray  # of the surveys' scatter; 1/√shape is about its SD in logits
    log_antigen_shape: np.ndarray
    log_child_ratio: np.ndarray  # antigen that a TAS finds, over the model's
    log_false_positives: np.ndarray  # of antigen
    high_risk_logits: np.ndarray  # by which a site chosen for its risk began above its place
    map_bias_logits: np.ndarray  # by which mapping, mostly of adults, overstated the baseline

    def mf_level(self, blood_ul: np.ndarray | float = STANDARD_BLOOD_UL) -> np.ndarray:
        """The level of the mf test for so much blood."""
        return self.blood_level + levels_for_blood(blood_ul)

    @property
    def lag_level(self) -> np.ndarray:
        """The level of the antigen test."""
        return level_of(self.lag)


def levels_for_blood(blood_ul: np.ndarray | float) -> np.ndarray:
    """By how many levels the mf test is weaker than with a standard smear."""
    return -np.log(blood_ul / STANDARD_BLOOD_UL) / np.log(BLOOD_STEP)


@dataclass(frozen=True, eq=False)
class Prior:
    """Independent normals for a `Country`."""

    mean: np.ndarray
    sd: np.ndarray

    @classmethod
    def of(cls, **mean_and_sd: tuple[float, float]) -> "Prior":
        """From each field's name."""
        return cls(*np.array([mean_and_sd[name] for name in Country._fields]).T)

    def for_own_map(self) -> "Prior":
        """What was learnt of mapping surveys does not carry over to a map made by others."""
        return Prior(np.array(Country(*self.mean)._replace(map_bias_logits=np.zeros(()))), self.sd)


# What could be said before any country's later surveys were fitted.
WIDE_PRIOR = Prior.of(
    reach=(0.5, 1.2),
    biting=(0.0, 1.2),
    log_unit_sd=(0.0, 0.4),
    log_site_sd=(-0.3, 0.4),
    blood_level=(1.3, 0.6),
    mf_suppression=(0.3, 0.6),
    lag=(-0.5, 1.2),
    log_mf_shape=(1.1, 0.7),
    log_antigen_shape=(1.4, 0.7),
    log_child_ratio=(0.0, 0.8),
    log_false_positives=(-7.6, 0.8),
    high_risk_logits=(0.5, 0.4),
    map_bias_logits=(0.2, 0.6),
)
# Learnt from seven countries by docs/examples/assess_hindcasts.py.
DEFAULT_PRIOR = Prior.of(
    reach=(1.43, 0.98),
    biting=(2.34, 1.03),
    log_unit_sd=(-0.22, 0.37),
    log_site_sd=(-0.38, 0.37),
    blood_level=(1.03, 0.48),
    mf_suppression=(0.76, 0.49),
    lag=(-0.66, 0.97),
    log_mf_shape=(0.23, 0.55),
    log_antigen_shape=(0.02, 0.55),
    log_child_ratio=(0.16, 0.67),
    log_false_positives=(-8.75, 0.65),
    high_risk_logits=(0.29, 0.32),
    map_bias_logits=(0.71, 0.47),
)


@formula
def level_of(score: Values) -> Values:
    """From 0 to 3."""
    return (LEVELS - 1) / (1 + np.exp(-score))


class Baselines(NamedTuple):
    """Logits of baseline antigen: a mean, and the SDs that are a unit's and a place's own."""

    mean: np.ndarray
    shared: np.ndarray
    own: np.ndarray

    def at(self, index: np.ndarray) -> "Baselines":
        """Those of some places."""
        return Baselines(*(values[index] for values in self))


@formula
def unit_scores(country: Country, units: Values, history_doubt: Values) -> tuple[Values, Values]:
    """The scores of reach and biting, from (unknown, ...)."""
    odd = units[OUTLIER]
    outlying = _OUTLIER_SCALE * np.sign(odd) * np.maximum(np.abs(odd) - _OUTLIER_FROM, 0)
    sd = np.exp(country.log_unit_sd)
    doubted = _HISTORY_SCALE * history_doubt * units[HISTORY]
    return (
        country.reach + sd * units[REACH] + outlying + doubted,
        country.biting + sd * units[BITING] + outlying,
    )


@formula
def place_of(
    country: Country, baselines: Baselines, units: Values, history_doubt: Values, own: Values
) -> tuple[Values, Values, Values]:
    """Its logit, reach and biting, from its unit's unknowns and its `own`, each (unknown, ...)."""
    reach, biting = unit_scores(country, units, history_doubt)
    sd = np.exp(country.log_site_sd)
    logit = baselines.mean - country.map_bias_logits + baselines.shared * units[BASELINE]
    return (
        logit + baselines.own * own[BASELINE],
        level_of(reach + sd * own[REACH]),
        level_of(biting + sd * own[BITING]),
    )


def places_of(
    country: Country,
    baselines: Baselines,
    units: np.ndarray,
    history_doubt: np.ndarray,
    own: np.ndarray,
    family: np.ndarray,
) -> Places:
    """Flat, with `units` and `own` as (..., unknown). All must broadcast."""
    units, own = np.moveaxis(units, -1, 0), np.moveaxis(own, -1, 0)
    found = place_of(country, baselines, units, history_doubt, own)
    return Places(*(values.ravel() for values in (*found, family)))


@formula
def mf_found(country: Country, mf: Values, suppression: Values) -> Values:
    """What smears find, given how recent the last round was."""
    return mf * np.exp(-np.maximum(country.mf_suppression, 0) * suppression)


@formula
def antigen_found(country: Country, antigen: Values, is_tas: bool) -> Values:
    """What the test finds, with its false positives."""
    if is_tas:
        antigen = np.exp(country.log_child_ratio) * antigen
    return np.minimum(antigen + np.exp(country.log_false_positives), 1)


class State(NamedTuple):
    """A value of every unknown or, with a first axis for each array, many draws."""

    country: np.ndarray
    units: np.ndarray  # (unit, unknown)
    sites: np.ndarray  # (site, unknown)
    families: np.ndarray  # (site)

    def draw(self, index: int) -> "State":
        """One of many."""
        return State(*(values[index] for values in self))
