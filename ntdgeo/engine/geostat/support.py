"""How far a map's estimates rest on surveys."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ntdgeo.engine.geostat.model import Sites

_FURTHEST_NEAR_KM = 50.0
_EXTRAPOLATION_SHARE = 0.1  # of a covariate's range at the sites


class Status(IntEnum):
    """The values of quality/status.tif."""

    NEAR_SURVEY = 0
    FAR_FROM_SURVEYS = 1
    COVARIATE_EXTRAPOLATED = 2
    NO_COVARIATE = 3


class Support(NamedTuple):
    """By pixel: the distance to the nearest site, and whether a covariate is well beyond theirs."""

    distance_km: np.ndarray
    is_extrapolated: np.ndarray
    far_km: float

    @classmethod
    def of(
        cls,
        sites: Sites,
        positions_km: np.ndarray,
        covariates: np.ndarray,
        phi_km: float,
        side_km: float,
    ) -> "Support":
        """Far is beyond one range, where a survey explains under 14% of the field's variance."""
        margin = _EXTRAPOLATION_SHARE * np.ptp(sites.covariates, axis=0)
        low, high = sites.covariates.min(axis=0) - margin, sites.covariates.max(axis=0) + margin
        return cls(
            KDTree(sites.positions_km).query(positions_km)[0],
            ((covariates < low) | (covariates > high)).any(axis=1),
            max(min(phi_km, _FURTHEST_NEAR_KM), side_km),
        )

    @property
    def is_far(self) -> np.ndarray:
        """By pixel."""
        return self.distance_km > self.far_km

    @property
    def status(self) -> np.ndarray:
        """Each pixel's `Status`."""
        doubts = [Status.FAR_FROM_SURVEYS, Status.COVARIATE_EXTRAPOLATED]
        return np.select([self.is_far, self.is_extrapolated], doubts, Status.NEAR_SURVEY)


def unit_status(estimated_share: np.ndarray) -> np.ndarray:
    """From the share of each unit's area that has an estimate."""
    cases = [estimated_share >= 0.99, estimated_share > 0]
    return np.select(cases, ["estimated", "partly estimated"], "no estimate")
