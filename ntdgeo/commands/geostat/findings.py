"""Fitting the model, drawing the map, and summing the draws up by pixel and by unit."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypedDict

import geopandas as gpd
import numpy as np
import pandas as pd

from ntdgeo.commands.geostat.inputs import Inputs
from ntdgeo.commands.geostat.options import GeostatOptions
from ntdgeo.engine.geostat import model_checks
from ntdgeo.engine.geostat.fitting import Fit, fit_model
from ntdgeo.engine.geostat.map_draws import draw_map
from ntdgeo.engine.geostat.model import Sites, log_binomial_coefficients
from ntdgeo.engine.geostat.posterior import Posterior, find_posterior
from ntdgeo.engine.geostat.support import Status, Support, unit_status
from ntdgeo.io.rasters.band_stack import BandStack
from ntdgeo.io.rasters.geotiff import NO_CLASS
from ntdgeo.pipelines.summaries import RowCounts
from ntdgeo.runtime.run_log import RunLog

_USUAL_STEPS = 350
_QUANTILES = {"lower": 0.025, "median": 0.5, "upper": 0.975}


class GeostatSummary(TypedDict):
    """Parameters are those of greatest likelihood, and `intervals` their posterior's bounds."""

    indicator: str
    years: list[int]
    sites: int
    examined: int
    positive: int
    intercept: float
    slopes: dict[str, float]
    sigma2: float
    phi_km: float
    tau2: float
    log_likelihood: float
    converged: bool
    intervals: dict[str, list[float]]
    cross_validation: dict[str, float]
    draws: int
    pixels_with_estimate: int
    far_km: float
    far_share: float
    prev_mean: float
    prev_lo: float
    prev_hi: float
    rows: RowCounts


@dataclass(frozen=True, eq=False)
class Findings:
    """All that `geostat` computes. `zone_draws` is (zone, draw), with the whole area last."""

    inputs: Inputs
    rows: RowCounts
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

    @cached_property
    def support(self) -> Support:
        """How far each estimated pixel rests on surveys."""
        area, phi_km = self.inputs.area, self.fit.covariance.phi_km
        side_km = area.grid.pixel_side_km()
        at_km = area.grid.centres_km(area.pixels)
        return Support.of(self.model_sites, at_km, self.inputs.pixel_covariates, phi_km, side_km)

    @cached_property
    def status(self) -> np.ndarray:
        """(row, column) codes of `Status`."""
        area = self.inputs.area
        status = np.full(area.grid.size, NO_CLASS, np.uint8)
        status[~area.is_outside.ravel()] = Status.NO_COVARIATE
        status[area.pixels] = self.support.status
        return status.reshape(area.grid.shape)

    @cached_property
    def zones(self) -> pd.DataFrame:
        """A row for each unit, and a last one for the whole area. Means are by area."""
        area, sites = self.inputs.area, self.inputs.sites
        share = area.estimated / area.zones.areas_km2
        lower, median, upper = np.quantile(self.zone_draws, list(_QUANTILES.values()), axis=1)
        in_units = [int((sites["unit"] == unit).sum()) for unit in range(area.zones.count - 1)]
        columns = {
            "n_sites": [*in_units, len(sites)],
            "area_share": np.minimum(share, 1).round(6),
            "status": unit_status(share),
            "far_share": area.zone_means(self.support.is_far),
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
    def summary(self) -> GeostatSummary:
        """The headline numbers."""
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
            "sigma2": self.fit.covariance.sigma2,
            "phi_km": self.fit.covariance.phi_km,
            "tau2": self.fit.covariance.tau2,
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
            "far_km": self.support.far_km,
            "far_share": whole_area["far_share"],
            "prev_mean": whole_area["prev_mean"],
            "prev_lo": whole_area["prev_lo"],
            "prev_hi": whole_area["prev_hi"],
            "rows": self.rows,
        }


def find(inputs: Inputs, rows: RowCounts, options: GeostatOptions, log: RunLog) -> Findings:
    """Run the method from the fit to the summaries."""
    area, sites, seed, draws = inputs.area, inputs.model_sites, options.seed, options.draws
    names = [f"draw {number}" for number in range(1, draws + 1)]
    stack = BandStack(area.grid, area.pixels, names, "Use fewer --draws or larger pixels")
    with log.stage("Fitting the model", _USUAL_STEPS) as advance:
        fit = fit_model(sites, partial(advance, 1))
        posterior = find_posterior(sites, fit, seed, partial(advance, 1))
    zone_draws = np.empty((area.zones.count, draws))

    def batches() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for numbers, values in draw_map(
            posterior,
            area.grid.centres_km(area.pixels),
            inputs.pixel_covariates,
            draws,
            with_nugget=options.nugget,
            seed=seed,
            workers=options.workers,
        ):
            zone_draws[:, numbers] = area.zone_means(values.T)
            advance(len(numbers))
            yield numbers, values

    with log.stage("Drawing from the posterior", draws) as advance:
        stack.fill(batches())
    return Findings(
        inputs,
        rows,
        options.threshold,
        options.nugget,
        fit,
        posterior,
        model_checks.cross_validate(posterior, seed),
        model_checks.variogram(sites, fit, seed),
        stack,
        *_pixel_summaries(stack, options.threshold, log),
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
