"""Every unit's prevalence, past, present and to come, and the maps that their pixels make."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from ntdgeo.engine.assessment import outlook
from ntdgeo.engine.assessment.curves import MF, Places
from ntdgeo.engine.assessment.outlook import ANCHOR_RANGE_KM, Anchors, Outlook, UnitDraws, Years
from ntdgeo.engine.assessment.unknowns import Country
from ntdgeo.pipelines.forecast.fitting import Fit
from ntdgeo.runtime.parallel import map_chunks_here
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.geodesy import earth_centred_km

_PIXEL_RADIUS_SIDES = 0.71


@dataclass(frozen=True, eq=False)
class Communities:
    """Each unit's communities, as a fit has them."""

    fit: Fit

    @cached_property
    def _resurveyed(self) -> pd.DataFrame:
        """Located sites with a survey since the baseline. The worst comes first, to win a tie."""
        rows, sites = self.fit.known.rows, self.fit.sites
        later = rows[~rows["is_baseline"]].sort_values("year", kind="stable")
        last = (later["positive"] / later["fails_from"]).groupby(later["site"]).last()
        sites = sites.assign(position=range(len(sites)), last=sites["site"].map(last))
        sites = sites.dropna(subset=["last", "longitude"])
        return sites.sort_values("last", ascending=False, kind="stable")

    def of_unit(self, unit: int) -> UnitDraws:
        """Of a unit that has pixels with an estimate."""
        fit, inputs = self.fit, self.fit.model.inputs
        ground, grid = fit.model.baseline.map.units[unit], inputs.area.grid
        sites = self._resurveyed[self._resurveyed["unit"] == unit]
        chance, nearest = np.zeros(ground.pixels.size), np.zeros(ground.pixels.size, int)
        if len(sites):
            at = earth_centred_km(*sites[["longitude", "latitude"]].to_numpy().T)
            radius_km = _PIXEL_RADIUS_SIDES * grid.pixel_side_km()
            beyond_km = np.maximum(cdist(grid.centres_km(ground.pixels), at) - radius_km, 0)
            chance, nearest = (
                np.exp(-beyond_km.min(axis=1) / ANCHOR_RANGE_KM),
                beyond_km.argmin(axis=1),
            )
        places = Places(*(values[sites["position"]] for values in fit.site_places))
        return UnitDraws(
            unit,
            ground,
            Country(*fit.draws.country.T),
            fit.draws.units[:, unit],
            inputs.courses.history_doubt[unit],
            Anchors(chance, nearest, places),
            fit.model.curves.families,
            inputs.options.seed,
        )


@dataclass(frozen=True, eq=False)
class Outlooks:
    """`of_units` lacks those that have no pixel with an estimate."""

    fit: Fit
    of_units: dict[int, Outlook]

    @cached_property
    def scenarios(self) -> list[str]:
        """In the order of their columns."""
        return list(self.fit.model.inputs.courses.rules)

    def columns(self, unit: int, scenario: str | None) -> np.ndarray:
        """Now and each later year of a scenario or, for None, the baseline and each year to now."""
        inputs = self.fit.model.inputs
        now, years = len(inputs.courses.pasts[unit]), inputs.options.years
        if scenario is None:
            return np.arange(now + 1)
        return np.append(now, now + 1 + self.scenarios.index(scenario) * years + np.arange(years))

    def draws(self, unit: int, scenario: str | None, test: str = MF) -> np.ndarray:
        """(draw, year) of a unit's mean or, for the number after the last, of the whole area's."""
        area = self.fit.model.inputs.area
        if unit < area.zones.count - 1:
            return self.of_units[unit].means[test][:, self.columns(unit, scenario)]
        longest = max(self.columns(each, scenario).size for each in self.of_units)
        total = np.zeros((len(self.fit.draws.country), longest))
        for each in self.of_units:
            own = self.draws(each, scenario, test)
            earlier = (longest - own.shape[1], 0)
            total += area.estimated[each] * np.pad(own, ((0, 0), earlier), "edge")
        return total / area.estimated[:-1].sum()

    def p_below_map(self, scenario: str) -> np.ndarray:
        """(year from now, row, column)."""
        return self.on_grid(
            {u: each.p_below[:, self.columns(u, scenario)] for u, each in self.of_units.items()}
        )

    def prevalence_map(self, test: str, moment: int) -> np.ndarray:
        """(mean or quantile, row, column), at the baseline (0), now (1) or a scenario's end."""
        return self.on_grid(
            {u: getattr(each, test)[:, moment] for u, each in self.of_units.items()}
        )

    def on_grid(self, by_unit: dict[int, np.ndarray]) -> np.ndarray:
        """(band, row, column) from units' (pixel, band). A shared pixel is its main unit's."""
        area, ground = self.fit.model.inputs.area, self.fit.model.baseline.map.units
        bands = np.full((next(iter(by_unit.values())).shape[1], area.grid.size), np.nan, np.float32)
        for unit, values in by_unit.items():
            is_own = area.main_unit[ground[unit].pixels] == unit
            bands[:, ground[unit].pixels[is_own]] = values[is_own].T
        return bands.reshape(-1, *area.grid.shape)


def find(fit: Fit, log: RunLog) -> Outlooks:
    """Read each unit's communities off the simulations."""
    inputs, communities = fit.model.inputs, Communities(fit)
    courses, options = inputs.courses, inputs.options
    units = [unit for unit, own in enumerate(fit.model.baseline.map.units) if own.pixels.size]

    def of_unit(draws: UnitDraws) -> Outlook:
        past, futures = courses.pasts[draws.number], list(courses.futures[draws.number].values())
        mapped = [0, *(len(past) + options.years * np.arange(len(futures) + 1))]
        years = Years.of(fit.model.curves, past, futures)
        return outlook.outlook_of(draws, years, mapped, options.threshold)

    found = {}
    with log.stage("Mapping each unit", len(units)) as advance:
        each = map_chunks_here(of_unit, map(communities.of_unit, units), options.workers)
        for unit, own in zip(units, each, strict=True):
            found[unit] = own
            advance(1)
    return Outlooks(fit, found)
