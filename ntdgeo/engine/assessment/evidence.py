"""Surveys as the model sees them: what it expects of each, and how likely its counts are."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ntdgeo.engine.assessment import unknowns
from ntdgeo.engine.assessment.curves import Places, read_each
from ntdgeo.engine.assessment.unknowns import PLACE_UNKNOWNS, Baselines, Country, State

BASELINE_SHAPE = 25.0  # the baseline map already holds the scatter of its own surveys
TAS_SHAPE = 2.0

_PLACES_IN_A_TAS = 21
_LATTICE_RULE = 1, 13, 8  # Fibonacci numbers, whose multiples spread points most evenly
_LEAST_PREVALENCE = 2e-5


class Units(NamedTuple):
    """`baselines` are those of each unit's people."""

    baselines: Baselines
    history_doubt: np.ndarray  # from 0 to 1
    positions_km: np.ndarray


class Sites(NamedTuple):
    """Communities that were surveyed."""

    unit: np.ndarray
    baselines: Baselines
    is_high_risk: np.ndarray


class SiteSurveys(NamedTuple):
    """`table` is the position in `Evidence.tables` of a survey's history, year and test."""

    site: np.ndarray
    table: np.ndarray
    is_mf: np.ndarray
    is_baseline: np.ndarray
    blood_ul: np.ndarray
    suppression: np.ndarray
    examined: np.ndarray
    positive: np.ndarray


class TasParts(NamedTuple):
    """Each unit of each TAS, with its share of the children."""

    tas: np.ndarray
    unit: np.ndarray
    table: np.ndarray
    share: np.ndarray


@dataclass(frozen=True, eq=False)
class Evidence:
    """`tables` is (table, family, cell)."""

    tables: np.ndarray
    units: Units
    sites: Sites
    surveys: SiteSurveys
    parts: TasParts
    tas_examined: np.ndarray
    tas_positive: np.ndarray

    def site_places(self, state: State) -> Places:
        """Where each site lies among the simulations."""
        country, sites = Country(*state.country), self.sites
        raised = sites.baselines.mean + country.high_risk_logits * sites.is_high_risk
        return unknowns.places_of(
            country,
            sites.baselines._replace(mean=raised),
            state.units[sites.unit],
            self.units.history_doubt[sites.unit],
            state.sites,
            state.families,
        )

    def at_sites(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """The prevalence that each site survey should find, and the shape of its scatter."""
        country, surveys = Country(*state.country), self.surveys
        places = Places(*(values[surveys.site] for values in self.site_places(state)))
        places.logit[surveys.is_baseline] += country.map_bias_logits
        levels = np.where(surveys.is_mf, country.mf_level(surveys.blood_ul), country.lag_level)
        simulated = read_each(self.tables, surveys.table, places, levels)
        mf = unknowns.mf_found(country, simulated, surveys.suppression)
        antigen_shape = np.where(
            surveys.is_baseline, BASELINE_SHAPE, np.exp(country.log_antigen_shape)
        )
        return (
            np.where(surveys.is_mf, mf, unknowns.antigen_found(country, simulated)),
            np.where(surveys.is_mf, np.exp(country.log_mf_shape), antigen_shape),
        )

    def site_log_likelihoods(self, state: State) -> np.ndarray:
        """Of all the surveys at each site."""
        surveys = self.surveys
        each = log_likelihood(surveys.positive, surveys.examined, *self.at_sites(state))
        return np.bincount(surveys.site, each, len(self.sites.unit))

    @cached_property
    def _typical_places(self) -> np.ndarray:
        ranks = np.outer(np.arange(_PLACES_IN_A_TAS), _LATTICE_RULE[:PLACE_UNKNOWNS])
        ranks = (ranks + np.array([0, 7, 15])) % _PLACES_IN_A_TAS
        return special.ndtri((ranks + 0.5) / _PLACES_IN_A_TAS)

    def in_parts(self, state: State) -> np.ndarray:
        """The model's antigen in the children of each part of each TAS."""
        country, unit = Country(*state.country), self.parts.unit[:, None]
        which = self.parts.table.repeat(_PLACES_IN_A_TAS)
        places = unknowns.places_of(
            country,
            self.units.baselines.at(unit),
            state.units[unit],
            self.units.history_doubt[unit],
            self._typical_places,
            np.zeros(which.size, np.int64),
        )
        found = read_each(self.tables, which, places, np.full(which.size, country.lag_level))
        return found.reshape(-1, _PLACES_IN_A_TAS).mean(axis=1)

    def in_tas(self, country: np.ndarray, in_parts: np.ndarray) -> np.ndarray:
        """The prevalence that each TAS should find."""
        mean = np.bincount(self.parts.tas, self.parts.share * in_parts, len(self.tas_examined))
        return unknowns.antigen_found(Country(*country), mean, is_tas=True)

    def tas_log_likelihoods(self, country: np.ndarray, in_parts: np.ndarray) -> np.ndarray:
        """Of each TAS."""
        expected = self.in_tas(country, in_parts)
        return log_likelihood(self.tas_positive, self.tas_examined, expected, TAS_SHAPE)


def beta_parameters(mean: np.ndarray, shape: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """Of the prevalence that a survey meets. Where it is low, counts are negative binomial."""
    mean = np.clip(mean, _LEAST_PREVALENCE, 0.99)
    return shape / (1 - mean), shape / mean


def log_likelihood(
    positive: np.ndarray, examined: np.ndarray, mean: np.ndarray, shape: np.ndarray | float
) -> np.ndarray:
    """The beta-binomial's, without its coefficient."""
    a, b = beta_parameters(mean, shape)
    return special.betaln(positive + a, examined - positive + b) - special.betaln(a, b)
