"""Drawing the unknowns from their posterior, by Metropolis steps within Gibbs sweeps."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from ntdgeo.engine.assessment.evidence import Evidence
from ntdgeo.engine.assessment.unknowns import (
    BITING,
    PLACE_UNKNOWNS,
    REACH,
    SPATIAL_UNKNOWNS,
    UNIT_UNKNOWNS,
    Country,
    Prior,
    State,
)
from ntdgeo.runtime.parallel import one_matrix_thread
from ntdgeo.runtime.random_streams import generator

CHAINS = 2
NEIGHBOUR_RANGE_KM, NEIGHBOUR_SHARE = 100.0, 0.6  # of the variance between units

_SWEEPS_PER_DRAW = 4
_WARM_UP_SHARE = 0.4  # of the sweeps that follow it
_INDEX = {name: index for index, name in enumerate(Country._fields)}
_FELT_BY_CHILDREN = {
    _INDEX[name]
    for name in ("reach", "biting", "log_unit_sd", "log_site_sd", "lag", "map_bias_logits")
}
_UNIT_BLOCKS = ([0], [1], [2], [3, 4])


def unit_correlation(positions_km: np.ndarray) -> np.ndarray:
    """Between the units' values of a spatial unknown."""
    near = np.exp(-cdist(positions_km, positions_km) / NEIGHBOUR_RANGE_KM)
    return NEIGHBOUR_SHARE * near + (1 - NEIGHBOUR_SHARE) * np.eye(len(near))


@dataclass(frozen=True)
class Sampling:
    """The work of one fit, a chain at a time."""

    evidence: Evidence
    prior: Prior
    draws_per_chain: int
    seed: int

    def chain(self, number: int) -> State:
        """Draws from one chain, which are the same in any process."""
        with one_matrix_thread():
            return self._draws_of(number)

    def _draws_of(self, number: int) -> State:
        chain = _Chain(self.evidence, self.prior, generator(self.seed, "assessment chain", number))
        for sweep in range(int(_WARM_UP_SHARE * _SWEEPS_PER_DRAW * self.draws_per_chain)):
            chain.sweep(tuning=1 / np.sqrt(1 + sweep))
        draws = []
        for _ in range(self.draws_per_chain):
            for _ in range(_SWEEPS_PER_DRAW):
                chain.sweep(tuning=0)
            draws.append(chain.state)
        found = State(*map(np.stack, zip(*draws, strict=True)))
        return found._replace(units=chain.with_unsurveyed_units(found.units))


class _Chain:
    """Its state is replaced and never changed, so draws need no copying."""

    def __init__(self, evidence: Evidence, prior: Prior, rng: np.random.Generator) -> None:
        self.evidence, self.prior, self.rng = evidence, prior, rng
        sites, units = len(evidence.sites.unit), len(evidence.units.history_doubt)
        self.surveyed = np.union1d(evidence.sites.unit, evidence.parts.unit)
        self.correlation = unit_correlation(evidence.units.positions_km)
        among_surveyed = self.correlation[np.ix_(self.surveyed, self.surveyed)]
        self.variances, self.axes = linalg.eigh(among_surveyed)
        self.precision = (self.axes / self.variances) @ self.axes.T
        self.groups = list(_groups_sharing_no_tas(evidence, self.surveyed))
        self.steps = 0.3 * prior.sd
        self.state = State(
            prior.mean + 0.5 * prior.sd * rng.standard_normal(prior.sd.size),
            np.zeros((units, UNIT_UNKNOWNS)),
            np.zeros((sites, PLACE_UNKNOWNS)),
            rng.integers(evidence.tables.shape[1], size=sites),
        )
        self.affected_surveys = surveys_affected_by_parameter(evidence)
        self.survey_units = evidence.sites.unit[evidence.surveys.site]
        # Log-likelihoods, kept in step with the state.
        self.of_surveys = evidence.at_sites(self.state)[-1]
        self.in_parts = evidence.in_parts(self.state)
        self.of_tas = evidence.in_tas(self.state.country, self.in_parts)[-1]

    def sweep(self, tuning: float) -> None:
        for most_step in (1.0, 0.6, 0.3):
            self._move_sites(most_step)
        centres = self._neighbourhood_means()
        for block in _UNIT_BLOCKS:
            self._move_units(block, centres)
        for index in range(self.steps.size):
            self.steps[index] *= np.exp(tuning * (self._move_country(index) - 0.44))
        self._shift_means()
        self._rescale_units()

    def _accepts(self, log_ratio: np.ndarray) -> np.ndarray:
        return log_ratio > -self.rng.standard_exponential(np.shape(log_ratio))

    def _nudged(self, values: np.ndarray, most_step: float) -> np.ndarray:
        """A step that leaves a standard normal as it is, and so needs no prior in its ratio."""
        step = most_step * self.rng.uniform(0.1, 1, (len(values), 1))
        return np.sqrt(1 - step**2) * values + step * self.rng.standard_normal(values.shape)

    def _move_sites(self, most_step: float) -> None:
        state, count, site = self.state, len(self.state.sites), self.evidence.surveys.site
        others = self.rng.integers(self.evidence.tables.shape[1], size=count)
        families = np.where(self.rng.random(count) < most_step / 2, others, state.families)
        tried = state._replace(sites=self._nudged(state.sites, most_step), families=families)
        of_surveys = self.evidence.at_sites(tried)[-1]
        is_taken = self._accepts(np.bincount(site, of_surveys - self.of_surveys, count))
        self.of_surveys = np.where(is_taken[site], of_surveys, self.of_surveys)
        self.state = state._replace(
            sites=np.where(is_taken[:, None], tried.sites, state.sites),
            families=np.where(is_taken, families, state.families),
        )

    def _neighbourhood_means(self) -> np.ndarray:
        """A draw of the smooth part of the units' unknowns, given which they are independent."""
        share = np.maximum(1 - (1 - NEIGHBOUR_SHARE) / self.variances, 0)[:, None]
        along = self.axes.T @ self.state.units[self.surveyed, :SPATIAL_UNKNOWNS]
        noise = np.sqrt(share * (1 - NEIGHBOUR_SHARE)) * self.rng.standard_normal(along.shape)
        centres = np.zeros_like(self.state.units)
        centres[self.surveyed, :SPATIAL_UNKNOWNS] = self.axes @ (share * along + noise)
        return centres

    def _move_units(self, block: list[int], centres: np.ndarray) -> None:
        evidence, state, parts = self.evidence, self.state, self.evidence.parts
        sd = np.sqrt(1 - NEIGHBOUR_SHARE) if block[0] < SPATIAL_UNKNOWNS else 1.0
        units = state.units.copy()
        about = centres[:, block]
        units[:, block] = about + sd * self._nudged((units[:, block] - about) / sd, 1.0)
        tried = state._replace(units=units)
        of_surveys, in_parts = evidence.at_sites(tried)[-1], evidence.in_parts(tried)
        by_sites = np.bincount(self.survey_units, of_surveys - self.of_surveys, len(units))
        is_taken = np.zeros(len(units), bool)
        for is_member in self.groups:
            moved = np.where(is_member[parts.unit], in_parts, self.in_parts)
            of_tas = evidence.in_tas(state.country, moved)[-1]
            by_tas = np.bincount(parts.unit, (of_tas - self.of_tas)[parts.tas], len(units))
            is_moved = is_member & self._accepts(by_sites + by_tas)
            is_taken |= is_moved
            changed = is_moved[parts.unit]
            self.in_parts[changed] = in_parts[changed]
            self.of_tas[parts.tas[changed]] = of_tas[parts.tas[changed]]
        self.of_surveys = np.where(is_taken[self.survey_units], of_surveys, self.of_surveys)
        self.state = state._replace(units=np.where(is_taken[:, None], units, state.units))

    def _log_prior(self, country: np.ndarray) -> float:
        scores = (country - self.prior.mean) / self.prior.sd
        return -0.5 * float(scores @ scores)

    def _move_country(self, index: int) -> bool:
        state, country = self.state, self.state.country.copy()
        country[index] += self.steps[index] * self.rng.standard_normal()
        tried = state._replace(country=country)
        chosen = self.affected_surveys[index]
        of_surveys = self.evidence.at_sites(tried, chosen)[-1]
        in_parts = self.evidence.in_parts(tried) if index in _FELT_BY_CHILDREN else self.in_parts
        of_tas = self.evidence.in_tas(country, in_parts)[-1]
        gain = (of_surveys - self.of_surveys[chosen]).sum() + (of_tas - self.of_tas).sum()
        gain += self._log_prior(country) - self._log_prior(state.country)
        if is_taken := bool(gain > -self.rng.standard_exponential()):
            self.state, self.in_parts, self.of_tas = tried, in_parts, of_tas
            self.of_surveys[chosen] = of_surveys
        return is_taken

    def _shift_means(self) -> None:
        """Move the country's means one way and its units the other, which no survey can tell."""
        country, units = self.state.country.copy(), self.state.units.copy()
        sd, pull = np.exp(country[_INDEX["log_unit_sd"]]), self.precision.sum(axis=0)
        for index, unknown in ((_INDEX["reach"], REACH), (_INDEX["biting"], BITING)):
            prior_precision = self.prior.sd[index] ** -2
            precision = pull.sum() / sd**2 + prior_precision
            drawn_to = pull @ units[self.surveyed, unknown] / sd
            drawn_to += prior_precision * (self.prior.mean[index] - country[index])
            shift = drawn_to / precision + self.rng.standard_normal() / np.sqrt(precision)
            country[index] += shift
            units[self.surveyed, unknown] -= shift / sd
        self.state = self.state._replace(country=country, units=units)

    def _rescale_units(self) -> None:
        """The same for the spread between units."""
        country, units = self.state.country.copy(), self.state.units.copy()
        place = np.ix_(self.surveyed, np.array([REACH, BITING]))
        scores = units[place]
        change = self.rng.standard_normal() / np.sqrt(1 + scores.size)
        country[_INDEX["log_unit_sd"]] += change
        units[place] = scores * np.exp(-change)
        squares = np.sum(scores * (self.precision @ scores))
        gain = -0.5 * squares * np.expm1(-2 * change) - scores.size * change
        if self._accepts(gain + self._log_prior(country) - self._log_prior(self.state.country)):
            self.state = self.state._replace(country=country, units=units)

    def with_unsurveyed_units(self, units: np.ndarray) -> np.ndarray:
        """Draws (draw, unit, unknown), in which units without a survey follow their neighbours."""
        free = self.rng.standard_normal(units.shape)
        spatial = free[..., :SPATIAL_UNKNOWNS]
        spatial[:] = linalg.cholesky(self.correlation, lower=True) @ spatial
        missed = (units - free)[:, self.surveyed, :SPATIAL_UNKNOWNS]
        spatial += self.correlation[:, self.surveyed] @ self.precision @ missed
        free[:, self.surveyed] = units[:, self.surveyed]
        return free


def surveys_affected_by_parameter(evidence: Evidence) -> list[np.ndarray]:
    """For each unknown of the country, the site surveys whose likelihood can change with it."""
    is_mf, is_later = evidence.surveys.is_mf, ~evidence.surveys.is_baseline
    feels = Country(
        reach=is_later,
        biting=is_later,
        log_unit_sd=is_later,
        log_site_sd=is_later,
        blood_level=is_mf,
        mf_suppression=is_mf,
        lag=~is_mf & is_later,
        log_mf_shape=is_mf,
        log_antigen_shape=~is_mf & is_later,
        log_child_ratio=np.zeros_like(is_mf),
        log_false_positives=~is_mf,
        high_risk_logits=evidence.sites.is_high_risk[evidence.surveys.site],
        map_bias_logits=is_later,
    )
    return [np.flatnonzero(each) for each in feels]


def _groups_sharing_no_tas(evidence: Evidence, surveyed: np.ndarray) -> Iterator[np.ndarray]:
    """Masks of units that can be moved at once."""
    parts, left = evidence.parts, surveyed.tolist()
    while left:
        is_member, claimed = np.zeros(len(evidence.units.history_doubt), bool), set[int]()
        for unit in left:
            own = set(parts.tas[parts.unit == unit].tolist())
            if not own & claimed:
                is_member[unit] = True
                claimed |= own
        left = [unit for unit in left if not is_member[unit]]
        yield is_member
