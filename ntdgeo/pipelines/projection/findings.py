"""Running the projection, and what it found, as pixels, tables and headline numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NotRequired, TypedDict

import geopandas as gpd
import numpy as np
import pandas as pd

from ntdgeo.engine.projection.bank import BASELINE_COLUMNS, Bank
from ntdgeo.engine.projection.decisions import Question
from ntdgeo.engine.projection.pixels import NO_POOL, Status
from ntdgeo.engine.projection.reweighting import Projection, Reweighter
from ntdgeo.engine.projection.sorted_bank import Method, SortedBank
from ntdgeo.engine.projection.zone_results import ZoneResults
from ntdgeo.errors import InputError
from ntdgeo.io.surveys.diagnostics import is_other_disease
from ntdgeo.io.vectors.layer_files import with_results
from ntdgeo.pipelines.banks.stopping_plans import Plan
from ntdgeo.pipelines.projection.pooled_map import PooledMap
from ntdgeo.pipelines.projection.stopping import StoppingSummary, Stops, forecasts_of
from ntdgeo.pipelines.summaries import People, zone_names
from ntdgeo.runtime.run_log import RunLog


class ProjectSummary(TypedDict):
    """`scenarios` holds each one's result for the whole area in the last year."""

    people: People | None
    pixels: dict[str, int]
    pixels_with_estimate: int
    simulations: int
    draws: int
    indicator: str
    delta: float
    ess: dict[str, float]
    unsupported: dict[str, float]
    baseline_prevalence: float
    baseline_error: dict[str, dict[str, float]]
    scenarios: dict[str, dict[str, float]]
    stopping: NotRequired[dict[str, StoppingSummary]]


@dataclass(frozen=True, eq=False)
class Findings:
    """A finished projection."""

    area: PooledMap
    bank: Bank
    method: Method
    question: Question
    projection: Projection
    stops: Stops | None = None

    @cached_property
    def zones(self) -> ZoneResults:
        """Results for each unit and, last, the whole area."""
        return ZoneResults(self.area.zones, self.area.pools, self.projection, self.question)

    def on_grid(self, by_pool: np.ndarray, empty: float = np.nan) -> np.ndarray:
        """Pool values as a (row, column) array."""
        return self.area.pools.to_pixels(by_pool, empty).reshape(self.area.grid.shape)

    def p_below(self, scenario: str, year: int) -> np.ndarray:
        """Each pool's probability of elimination."""
        return self.projection.pools.p_below[
            :, self.projection.outcomes.index(f"{scenario}_{year}")
        ]

    @cached_property
    def status(self) -> np.ndarray:
        """Each pixel's `Status`, in flat order."""
        return self.area.pools.final_status(self.projection.pools.ess)

    @cached_property
    def pool_pixels(self) -> np.ndarray:
        """The number of pixels with an estimate in each pool."""
        pool_of = self.area.pools.pool_of
        return np.bincount(pool_of[pool_of != NO_POOL]) * np.isfinite(self.projection.pools.ess)

    @cached_property
    def pool_people(self) -> np.ndarray:
        """Each pool's people inside the study area who have an estimate; NaN if unknown."""
        people = self.area.pools.zone_weight[[-1]].toarray()[0]
        return people * np.isfinite(self.projection.pools.ess) * (1 if self.area.census else np.nan)

    @cached_property
    def zone_names(self) -> pd.DataFrame:
        """Our number and the user's name for each zone."""
        return zone_names([] if self.area.boundaries is None else self.area.boundaries.unit_names)

    def _unit_layer(self, table: pd.DataFrame) -> gpd.GeoDataFrame:
        assert self.area.boundaries is not None
        return with_results(self.area.boundaries.frame, self.zone_names.join(table).iloc[:-1])

    @cached_property
    def units(self) -> gpd.GeoDataFrame | None:
        """The units' overview."""
        return None if self.area.boundaries is None else self._unit_layer(self.zones.overview())

    @cached_property
    def scenario_units(self) -> dict[str, gpd.GeoDataFrame]:
        """The units' results under each scenario."""
        names = () if self.area.boundaries is None else self.question.scenarios
        tables = {name: self.zones.scenario(name) for name in names}
        if self.stops is not None:
            tables = {name: own.join(self.stops.units[name]) for name, own in tables.items()}
        return {name: self._unit_layer(own) for name, own in tables.items()}

    @cached_property
    def timeline(self) -> pd.DataFrame:
        """Every zone, scenario and year."""
        table = self.zones.timeline.reset_index()
        names = self.zone_names.iloc[table.pop("zone")].reset_index(drop=True)
        names.insert(0, "level", np.where(names["unit_id"].isna(), "area", "unit"))
        return names.join(table)

    @cached_property
    def summary(self) -> ProjectSummary:
        """The headline numbers of run.json."""
        ess, counts = self.projection.pools.ess, np.bincount(self.status, minlength=256)
        unsupported, tagged = (
            self.projection.pools.unsupported,
            self.area.prevalence.indicator or "",
        )
        summary: ProjectSummary = {
            "people": self.area.people_summary(self.status < Status.UNINHABITED),
            "pixels": {status.name.lower(): counts[status] for status in Status},
            "pixels_with_estimate": self.pool_pixels.sum(),
            "simulations": len(self.bank.table),
            "draws": self.area.prevalence.draw_count,
            "indicator": tagged if is_other_disease(tagged) else self.method.indicator,
            "delta": self.method.delta,
            "ess": {"minimum": np.nanmin(ess), "median": np.nanmedian(ess)},
            "unsupported": {"mean": unsupported.mean(), "maximum": unsupported.max()},
            "baseline_prevalence": self.zones.coverage["base_prev"].iloc[-1],
            "baseline_error": self._baseline_error(),
            "scenarios": {name: self._scenario_summary(name) for name in self.question.scenarios},
        }
        if self.stops is not None:
            summary["stopping"] = self.stops.summary
        return summary

    @property
    def scenario_rows(self) -> pd.DataFrame:
        """The summary's scenarios, cheapest first."""
        return pd.DataFrame(self.summary["scenarios"]).T.loc[self.question.by_fewest_doses]

    def _baseline_error(self) -> dict[str, dict[str, float]]:
        """How far the reweighted baseline's quantiles are from the map's (the paper's Figure 4)."""
        pools = self.projection.pools
        matched = self.projection.mapped_outcomes.index(BASELINE_COLUMNS[self.method.indicator])
        errors = np.abs(pools.quantiles[:, matched] - pools.map_quantiles)
        return {
            name: {"mean": np.nanmean(error), "maximum": np.nanmax(error)}
            for name, error in zip(("lower", "median", "upper"), errors.T, strict=True)
        }

    def _scenario_summary(self, name: str) -> dict[str, float]:
        reaches = self.question.is_confident(self.p_below(name, self.question.years))
        whole_area = self.zones.scenario(name).iloc[-1]
        fields = (
            "prev_mean",
            "prev_lo",
            "prev_hi",
            "infected",
            "p_below",
            "p_all",
            "p_all_lo",
            "doses",
        )
        return {
            "pixels_reaching": self.pool_pixels @ reaches,
            "people_reaching": self.pool_people @ reaches,
            **{field: whole_area[field] for field in fields},
        }


def find(
    area: PooledMap,
    bank: Bank,
    method: Method,
    question: Question,
    seed: int,
    workers: int | None,
    log: RunLog,
    plans: Sequence[Plan] = (),
) -> Findings:
    """Reweight the bank to the whole map and, if there are `plans`, survey each unit."""
    baselines = list(dict.fromkeys([BASELINE_COLUMNS[method.indicator], "baseline"]))
    courses = [[f"{name}_{year}" for year in years] for name, years in question.scenarios.items()]
    mapped = [f"{name}_{year}" for name in question.scenarios for year in question.map_years]
    reweighter = Reweighter(
        SortedBank(bank, method), [baselines, *courses], baselines + mapped, seed
    )
    with log.stage("Reweighting pixels", area.pools.count) as advance:
        draws = area.prevalence.draw_count
        projection = reweighter.project(area.pools, area.pool_draws(), draws, workers, advance)
    if np.isnan(projection.pools.ess).all():
        baseline = bank.table[baselines[0]]
        raise InputError(
            f"No pixel of {area.prevalence.name} is supported by the bank, whose baselines run "
            f"from {baseline.min():.3g} to {baseline.max():.3g}. Use a wider bank, or check "
            "--prevalence-scale and --unsupported."
        )
    found = Findings(area, bank, method, question, projection)
    if not plans:
        return found
    units, by_name = found.zones.coverage.iloc[:-1], {plan.name: plan for plan in plans}
    plans = [by_name[name] for name in question.scenarios]
    forecasts = forecasts_of(plans, area, reweighter, projection, units, workers, log)
    return replace(found, stops=Stops(plans, forecasts, units["people"], question, seed))
