"""Fitting the model, drawing the map, and summing the draws up by pixel and by unit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ntdgeo.commands.geostat.inputs import Inputs
from ntdgeo.engine.geostat import model_checks
from ntdgeo.engine.geostat.fitting import Fit, fit_model
from ntdgeo.engine.geostat.map_draws import draw_map
from ntdgeo.engine.geostat.model import Sites, log_binomial_coefficients
from ntdgeo.engine.geostat.posterior import Posterior, find_posterior
from ntdgeo.io.formats.band_stack import BandStack
from ntdgeo.io.formats.geotiff import NO_CLASS
from ntdgeo.runtime.run_log import RunLog

_FURTHEST_NEAR_KM = 50.0
_EXTRAPOLATION_SHARE = 0.1  # of a covariate's range at the sites
_USUAL_STEPS = 350
_QUANTILES = {"lower": 0.025, "median": 0.5, "upper": 0.975}


class Status(IntEnum):
    """How far a pixel's estimate rests on surveys."""

    NEAR_SURVEY = 0
    FAR_FROM_SURVEYS = 1
    COVARIATE_EXTRAPOLATED = 2
    NO_COVARIATE = 3


@dataclass(frozen=True, eq=False)
class Findings:
    """All that `geostat` computes. `zone_draws` is (zone, draw), with the whole area last."""

    inputs: Inputs
    threshold: float
    with_nugget: bool
    fit: Fit
    posterior: Posterior
    cross_validation: model_checks.CrossValidation
    variogram: model_checks.Variogram
    stack: BandStack
    prevalence: dict[str, np.ndarray]
    exceedance: np.ndarray
    zone_draws: np.ndarray

    @property
    def model_sites(self) -> Sites:
        """The sites as the model sees them."""
        return self.posterior.sites

    @property
    def far_km(self) -> float:
        """Beyond one range, a survey explains under 14% of the field's variance."""
        near_km = min(self.fit.covariance.phi_km, _FURTHEST_NEAR_KM)
        return max(near_km, self.inputs.area.grid.pixel_side_km())

    @cached_property
    def distance_km(self) -> np.ndarray:
        """From each estimated pixel to the nearest site."""
        return KDTree(self.model_sites.positions_km).query(self.inputs.area.positions_km)[0]

    @cached_property
    def is_extrapolated(self) -> np.ndarray:
        """For each estimated pixel, whether a covariate is well beyond its values at the sites."""
        at_sites, at_pixels = self.model_sites.covariates, self.inputs.area.covariates
        margin = _EXTRAPOLATION_SHARE * np.ptp(at_sites, axis=0)
        low, high = at_sites.min(axis=0) - margin, at_sites.max(axis=0) + margin
        return ((at_pixels < low) | (at_pixels > high)).any(axis=1)

    @cached_property
    def status(self) -> np.ndarray:
        """(row, column) codes of `Status`."""
        area = self.inputs.area
        status = np.full(area.grid.size, NO_CLASS, np.uint8)
        status[area.inside] = Status.NO_COVARIATE
        status[area.pixels] = np.select(
            [self.distance_km > self.far_km, self.is_extrapolated],
            [Status.FAR_FROM_SURVEYS, Status.COVARIATE_EXTRAPOLATED],
            Status.NEAR_SURVEY,
        )
        return status.reshape(area.grid.shape)

    @cached_property
    def zones(self) -> pd.DataFrame:
        """A row for each unit, and a last one for the whole area. Means are by area."""
        area, sites = self.inputs.area, self.inputs.sites
        share = area.estimated_km2 / area.zones.areas_km2
        lower, median, upper = np.quantile(self.zone_draws, list(_QUANTILES.values()), axis=1)
        in_units = [int((sites["unit"] == unit).sum()) for unit in range(area.zones.count - 1)]
        columns = {
            "n_sites": [*in_units, len(sites)],
            "area_share": np.minimum(share, 1).round(6),
            "status": np.select(
                [share >= 0.99, share > 0], ["estimated", "partly estimated"], "no estimate"
            ),
            "far_share": area.zone_means(self.distance_km > self.far_km),
            "prev_mean": self.zone_draws.mean(axis=1),
            "prev_lo": lower,
            "prev_med": median,
            "prev_hi": upper,
            "p_above": np.where(
                share > 0, (self.zone_draws >= self.threshold).mean(axis=1), np.nan
            ),
        }
        return pd.DataFrame(columns)

    @cached_property
    def sites(self) -> gpd.GeoDataFrame:
        """Each site's counts, and their prediction from the other sites."""
        checked = self.cross_validation
        sites = self.inputs.sites.drop(columns="unit").reset_index(drop=True)
        return sites.astype({"examined": int, "positive": int}).assign(
            prevalence=checked.observed,
            cv_mean=checked.predicted,
            cv_lo=checked.lower,
            cv_hi=checked.upper,
        )

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The headline numbers. Parameters are those of greatest likelihood."""
        inputs, checked, whole_area = self.inputs, self.cross_validation, self.zones.iloc[-1]
        intercept, *slopes = self.model_sites.in_own_units(self.fit.coefficients)
        counts = inputs.chosen.surveys.frame[["positive", "examined"]].to_numpy().T
        bounds = (self.posterior.covariances.quantile(level) for level in (0.025, 0.975))
        return {
            "indicator": inputs.chosen.indicator,
            "years": inputs.chosen.years,
            "sites": len(inputs.sites),
            "examined": int(counts[1].sum()),
            "positive": int(counts[0].sum()),
            "intercept": intercept,
            "slopes": dict(zip(inputs.covariate_names, slopes, strict=True)),
            **self.fit.covariance._asdict(),
            "log_likelihood": self.fit.log_likelihood + log_binomial_coefficients(*counts),
            "converged": self.fit.has_converged,
            "intervals": {
                name: pair for name, *pair in zip(self.fit.covariance._fields, *bounds, strict=True)
            },
            "cross_validation": {
                **{f"coverage_{level}": checked.coverage(level / 100) for level in (50, 80, 95)},
                "mean_absolute_error": checked.mean_absolute_error,
                "skill": checked.skill,
            },
            "draws": len(self.stack.names),
            "pixels_with_estimate": len(inputs.area.pixels),
            "far_km": self.far_km,
            **whole_area[["far_share", "prev_mean", "prev_lo", "prev_hi"]],
        }


def find(inputs: Inputs, settings: Mapping[str, Any], log: RunLog) -> Findings:
    """Run the method from the fit to the summaries."""
    area, sites, seed, draws = inputs.area, inputs.model_sites, settings["seed"], settings["draws"]
    names = [f"draw {number}" for number in range(1, draws + 1)]
    stack = BandStack(area.grid, area.pixels, names, "Use fewer --draws or larger pixels")
    with log.stage("Fitting the model", _USUAL_STEPS) as advance:
        fit = fit_model(sites, partial(advance, 1))
        posterior = find_posterior(sites, fit, seed, partial(advance, 1))
    zone_draws = np.empty((area.zones.count, draws))

    def batches() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        how = {"with_nugget": settings["nugget"], "seed": seed, "workers": settings["workers"]}
        for numbers, values in draw_map(
            posterior, area.positions_km, area.covariates, draws, **how
        ):
            zone_draws[:, numbers] = area.zone_means(values.T)
            advance(len(numbers))
            yield numbers, values

    with log.stage("Drawing from the posterior", draws) as advance:
        stack.fill(batches())
    return Findings(
        inputs,
        settings["threshold"],
        settings["nugget"],
        fit,
        posterior,
        model_checks.cross_validate(posterior, seed),
        model_checks.variogram(sites, fit, seed),
        stack,
        *_pixel_summaries(stack, settings["threshold"], log),
        zone_draws,
    )


def _pixel_summaries(
    stack: BandStack, threshold: float, log: RunLog
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    bands = np.full((2 + len(_QUANTILES), stack.grid.size), np.nan, np.float32)
    with log.stage("Summing up the draws", len(stack.pixels)) as advance:
        for pixels, draws in stack.by_window():
            draws.sort(axis=1)  # quicker than the partial sorts that quantiles would need
            bands[0, pixels] = draws.mean(axis=1, dtype=np.float64)
            bands[1:-1, pixels] = np.quantile(draws, list(_QUANTILES.values()), axis=1)
            bands[-1, pixels] = (draws >= threshold).mean(axis=1)
            advance(len(pixels))
    *prevalence, exceedance = bands.reshape(-1, *stack.grid.shape)
    return dict(zip(["mean", *_QUANTILES], prevalence, strict=True)), exceedance
