"""WHO's surveys, made on a unit's simulated communities."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ntdgeo.engine.assessment.curves import CHILD_ANTIGEN, MF, Places
from ntdgeo.engine.assessment.evidence import TAS_SHAPE
from ntdgeo.engine.assessment.outlook import UnitDraws, Years
from ntdgeo.engine.stopping.rule import StoppingRule
from ntdgeo.programme import surveyor
from ntdgeo.runtime.parallel import chunk_slices

_TYPICAL_PLACES = 100
_PLACES_PER_BLOCK = 256


@dataclass(frozen=True, eq=False)
class Surveyor:
    """Each method reads every column of the `Years` that it is given."""

    unit: UnitDraws
    people: float
    rule: StoppingRule
    test: str  # at sites

    @cached_property
    def _typical(self) -> Places:
        """Places that each stand for as many people."""
        ranks = (np.arange(_TYPICAL_PLACES) + 0.5) / _TYPICAL_PLACES
        return self.unit.places(np.searchsorted(np.cumsum(self.unit.shares), ranks))

    def site_passes(self, places: Places, years: Years) -> np.ndarray:
        """(place, draw, column): the chance that a survey of each passes."""
        country = self.unit.country
        log_shape = country.log_mf_shape if self.test == MF else country.log_antigen_shape
        prevalence = self.unit.prevalence(places, years, self.test)
        shape = float(np.exp(log_shape.mean()))
        return surveyor.site_passes(prevalence, self.test, self.rule.guideline, shape)

    def pixel_risks(self, now: Years) -> np.ndarray:
        """The chance that a site in each pixel fails."""
        blocks = chunk_slices(self.unit.ground.pixels.size, _PLACES_PER_BLOCK)
        each = (self.unit.places(np.arange(block.start, block.stop)) for block in blocks)
        return 1 - np.concatenate([self.site_passes(own, now).mean(axis=(1, 2)) for own in each])

    def tas_passes(self, years: Years) -> np.ndarray:
        """(draw, column)."""
        children = self.unit.prevalence(self._typical, years, CHILD_ANTIGEN).mean(axis=0)
        return self.rule.tas_passes(children, self.people, TAS_SHAPE)

    def all_pass(self, sites: Places, years: Years) -> np.ndarray:
        """(draw, column): every one of these sites, and then the TAS."""
        return self.site_passes(sites, years).prod(axis=0) * self.tas_passes(years)

    def has_returned(self, years: Years) -> np.ndarray:
        """(draw, column): whether so many people live where mf are at the threshold or over."""
        is_over = self.unit.prevalence(self._typical, years, MF) >= self.rule.return_threshold
        return is_over.mean(axis=0) >= max(self.rule.return_share, 1 / _TYPICAL_PLACES)
