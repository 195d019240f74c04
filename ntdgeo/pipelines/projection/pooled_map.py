"""A prevalence map on the study area, ready to be reweighted."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ntdgeo.engine.projection.pixels import NO_POOL, Pools, Status, pooled_draws
from ntdgeo.io.maps.prevalence import MapScan, PrevalenceMap
from ntdgeo.pipelines.study_area import StudyArea
from ntdgeo.spatial.patches import with_gaps_closed

_SETTLEMENT_GAP_KM = 15


@dataclass(frozen=True, eq=False)
class PooledMap(StudyArea):
    """The study area on the prevalence grid, with the map's pixels pooled into communities."""

    prevalence: PrevalenceMap
    scan: MapScan
    pools: Pools

    def pixels_beyond_population(self) -> int:
        """Pixels with no population data that are not just gaps between settlements.

        Constrained grids have no data wherever nobody lives.
        """
        if self.census is None:
            return 0
        has_data = ~np.isnan(self.census.pixel_people).reshape(self.grid.shape)
        radius = round(_SETTLEMENT_GAP_KM / 2 / max(self.grid.pixel_side_km(), 0.01))
        is_covered = with_gaps_closed(has_data, radius).ravel()
        return int((~is_covered & (self.pools.status == Status.NO_POPULATION_DATA)).sum())

    def pool_draws(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """One pass over the map: windows of pools and their draws."""
        is_wanted = self.pools.pool_of != NO_POOL
        return pooled_draws(self.pools, self.prevalence.draws(self.scan, is_wanted))
