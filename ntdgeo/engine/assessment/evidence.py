"""Surveys as the model sees them: what it expects of each, and how likely its counts are."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ntdgeo.engine.assessment import unknowns
from ntdgeo.engine.assessment.curves import Places, read_one
from ntdgeo.engine.assessment.likelihood import log_likelihood
from ntdgeo.engine.assessment.unknowns import (
    PLACE_UNKNOWNS,
    Baselines,
    Country,
    State,
    antigen_found,
    level_of,
    mf_found,
    place_of,
)
from ntdgeo.runtime.compiled import inner_kernel, kernel_part

BASELINE_SHAPE = 25.0  # the baseline map already holds the scatter of its own surveys
TAS_SHAPE = 2.0

_PLACES_IN_A_TAS = 21
_LATTICE_RULE = 1, 13, 8  # Fibonacci numbers, whose multiples spread points most evenly
_RANKS = np.outer(np.arange(_PLACES_IN_A_TAS), _LATTICE_RULE[:PLACE_UNKNOWNS]) + np.array(
    [0, 7, 15]
)
_TYPICAL_PLACES = special.ndtri((_RANKS % _PLACES_IN_A_TAS + 0.5) / _PLACES_IN_A_TAS)

# For the kernels, each site survey and each part of a TAS is a record of all that it needs.
_PLACE_FIELDS = [
    *((name, np.int64) for name in ("unit", "table")),
    *((name, float) for name in ("mean", "shared", "own", "history_doubt")),
]
_PART = np.dtype(_PLACE_FIELDS, align=True)
_SURVEY = np.dtype(
    [
        *_PLACE_FIELDS,
        ("site", np.int64),
        *((name, float) for name in ("blood_levels", "suppression", "examined", "positive")),
        *((name, bool) for name in ("is_mf", "is_baseline", "is_high_risk")),
    ],
    align=True,
)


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

    @cached_property
    def _survey_records(self) -> np.ndarray:
        site = self.surveys.site
        unit = self.sites.unit[site]
        more = {
            "unit": unit,
            "history_doubt": self.units.history_doubt[unit],
            "is_high_risk": self.sites.is_high_risk[site],
            "blood_levels": unknowns.levels_for_blood(self.surveys.blood_ul),
        }
        baselines = self.sites.baselines.at(site)._asdict()
        return _records(_SURVEY, self.surveys._asdict() | baselines | more)

    @cached_property
    def _part_records(self) -> np.ndarray:
        unit = self.parts.unit
        doubt = {"history_doubt": self.units.history_doubt[unit]}
        return _records(
            _PART, self.parts._asdict() | self.units.baselines.at(unit)._asdict() | doubt
        )

    @cached_property
    def all_surveys(self) -> np.ndarray:
        """The position of every site survey."""
        return np.arange(len(self.surveys.site))

    def at_sites(self, state: State, chosen: np.ndarray | None = None) -> np.ndarray:
        """For each site survey, or those `chosen`, three rows: the prevalence that it should find,
        the shape of its scatter, and the log-likelihood of its count."""
        chosen = self.all_surveys if chosen is None else chosen
        found = np.empty((3, chosen.size))
        _weigh_surveys(self.tables, self._survey_records, chosen, *state, found)
        return found

    def in_parts(self, state: State) -> np.ndarray:
        """The model's antigen in the children of each part of each TAS."""
        found = np.empty(len(self.parts.tas))
        _read_children(self.tables, self._part_records, state.country, state.units, found)
        return found

    def in_tas(self, country: np.ndarray, in_parts: np.ndarray) -> np.ndarray:
        """For each TAS, two rows: the prevalence that it should find, and its log-likelihood."""
        means = np.bincount(self.parts.tas, self.parts.share * in_parts, len(self.tas_examined))
        found = np.empty((2, means.size))
        _weigh_tas(country, means.astype(float), self.tas_examined, self.tas_positive, found)
        return found


def _records(kind: np.dtype, columns: dict[str, np.ndarray]) -> np.ndarray:
    records = np.empty(len(columns["unit"]), kind)
    for name in kind.names or ():
        records[name] = columns[name]
    return records


@kernel_part
def _country_of(v: np.ndarray) -> Country:
    return Country(v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7], v[8], v[9], v[10], v[11], v[12])


@inner_kernel
def _weigh_surveys(
    tables: np.ndarray,
    surveys: np.ndarray,
    chosen: np.ndarray,
    country_values: np.ndarray,
    units: np.ndarray,
    sites: np.ndarray,
    families: np.ndarray,
    found: np.ndarray,
) -> None:
    country = _country_of(country_values)
    lag_level = level_of(country.lag)
    mf_shape, antigen_shape = np.exp(country.log_mf_shape), np.exp(country.log_antigen_shape)
    for index in range(chosen.size):
        survey = surveys[chosen[index]]
        mean = survey["mean"] + country.high_risk_logits * survey["is_high_risk"]
        mean += country.map_bias_logits * survey["is_baseline"]
        baselines, site = Baselines(mean, survey["shared"], survey["own"]), survey["site"]
        unit, table = units[survey["unit"]], tables[survey["table"], families[site]]
        logit, reach, biting = place_of(
            country, baselines, unit, survey["history_doubt"], sites[site]
        )
        level = country.blood_level + survey["blood_levels"] if survey["is_mf"] else lag_level
        simulated = read_one(table, logit, reach, biting, level)
        if survey["is_mf"]:
            expected, shape = mf_found(country, simulated, survey["suppression"]), mf_shape
        else:
            expected = antigen_found(country, simulated, False)
            shape = BASELINE_SHAPE if survey["is_baseline"] else antigen_shape
        found[0, index], found[1, index] = expected, shape
        found[2, index] = log_likelihood(survey["positive"], survey["examined"], expected, shape)


@inner_kernel
def _read_children(
    tables: np.ndarray,
    parts: np.ndarray,
    country_values: np.ndarray,
    units: np.ndarray,
    found: np.ndarray,
) -> None:
    country = _country_of(country_values)
    lag_level = level_of(country.lag)
    for index in range(parts.size):
        part, total = parts[index], 0.0
        baselines, unit = Baselines(part["mean"], part["shared"], part["own"]), units[part["unit"]]
        for place in range(_PLACES_IN_A_TAS):
            own = _TYPICAL_PLACES[place]
            logit, reach, biting = place_of(country, baselines, unit, part["history_doubt"], own)
            total += read_one(tables[part["table"], 0], logit, reach, biting, lag_level)
        found[index] = total / _PLACES_IN_A_TAS


@inner_kernel
def _weigh_tas(
    country_values: np.ndarray,
    means: np.ndarray,
    examined: np.ndarray,
    positive: np.ndarray,
    found: np.ndarray,
) -> None:
    country = _country_of(country_values)
    for tas in range(means.size):
        found[0, tas] = antigen_found(country, means[tas], True)
        found[1, tas] = log_likelihood(positive[tas], examined[tas], found[0, tas], TAS_SHAPE)
