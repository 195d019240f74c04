"""A map of baseline antigen, as a normal logit for each pixel with a part that its unit shares."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from ntdgeo.engine.assessment.curves import FLOOR, MF, Curves
from ntdgeo.engine.assessment.lattice import BASELINE_ANTIGEN, BASELINES, LEVELS
from ntdgeo.engine.assessment.unknowns import Baselines

MF_PER_ANTIGEN = 0.45  # at 26 untreated African sites with both tests
# A map without uncertainty, or a smooth one, must not make all villages alike.
LEAST_SHARED_SD, LEAST_OWN_SD = 0.15, 0.5

_LEAST_ANTIGEN, _MOST_ANTIGEN = 1e-5, 0.95


class UnitPixels(NamedTuple):
    """A unit's pixels with an estimate. Their shares add up to 1."""

    pixels: np.ndarray
    shares: np.ndarray
    baselines: Baselines


@dataclass(frozen=True, eq=False)
class BaselineMap:
    """A `UnitPixels` for each unit."""

    units: list[UnitPixels]

    @classmethod
    def of_draws(
        cls, pixels: np.ndarray, antigen: np.ndarray, weights: sparse.csr_array
    ) -> "BaselineMap":
        """From (pixel, draw) at rising flat `pixels`, and (unit, flat pixel) weights."""
        found, weights = [], sparse.csr_array(weights[:, pixels])
        for unit in range(weights.shape[0]):
            own = slice(weights.indptr[unit], weights.indptr[unit + 1])
            rows, shares = weights.indices[own], weights.data[own] / weights.data[own].sum()
            logits = special.logit(antigen[rows].astype(float).clip(_LEAST_ANTIGEN, _MOST_ANTIGEN))
            found.append(UnitPixels(pixels[rows], shares, _split(logits, shares)))
        return cls(found)

    def of_units(self) -> Baselines:
        """Of a person taken at random from each unit; the country's, for one without pixels."""
        found = np.full((len(self.units), 3), np.nan)
        for row, (pixels, shares, each) in zip(found, self.units, strict=True):
            if pixels.size:
                mean = shares @ each.mean
                spread = np.sqrt(shares @ (each.own**2 + (each.mean - mean) ** 2))
                row[:] = mean, shares @ each.shared, spread
        return Baselines(*np.where(np.isnan(found), np.nanmean(found, axis=0), found).T)

    def at_sites(self, units: np.ndarray, pixels: np.ndarray) -> Baselines:
        """Those of the sites' pixels or, for a site on none of its unit's, of its unit."""
        found = np.column_stack(self.of_units().at(units))
        for row, unit, pixel in zip(found, units, pixels, strict=True):
            if (held := np.flatnonzero(self.units[unit].pixels == pixel)).size:
                row[:] = self.units[unit].baselines.at(held[0])
        return Baselines(*found.T)


def _split(logits: np.ndarray, shares: np.ndarray) -> Baselines:
    """What moves with the unit's mean from draw to draw, and what is left."""
    mean = logits.mean(axis=1)
    apart = logits - mean[:, None]
    of_unit = shares @ apart
    shared = apart @ of_unit / max(np.sqrt(of_unit @ of_unit * of_unit.size), 1e-9)
    own = np.sqrt(np.maximum(apart.var(axis=1) - shared**2, LEAST_OWN_SD**2))
    return Baselines(mean, np.maximum(shared, LEAST_SHARED_SD), own)


def antigen_for_mf(mf: np.ndarray, curves: Curves, blood_level: float) -> np.ndarray:
    """The baseline antigen at which the simulations have this much mf."""
    logs = curves.table((), MF).reshape(curves.families, BASELINES, -1, LEVELS)[:, :, 0]
    at_level = [[np.interp(blood_level, range(LEVELS), cell) for cell in each] for each in logs]
    simulated = np.maximum.accumulate((np.exp(at_level) - FLOOR).mean(axis=0))
    return np.interp(mf, [0, *simulated], [0, *BASELINE_ANTIGEN]).astype(np.float32)
