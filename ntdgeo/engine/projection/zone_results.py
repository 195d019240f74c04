"""Results for units and for the whole study area, as tables with a row per zone."""

from functools import cached_property

import numpy as np
import pandas as pd

from ntdgeo.engine.projection.bank_noise import probability_range
from ntdgeo.engine.projection.decisions import JUST_UNDER, NO_ESTIMATE, NOT_REACHED, Question
from ntdgeo.engine.projection.joint_draws import unpack_above
from ntdgeo.engine.projection.pixels import Pools
from ntdgeo.engine.projection.quantiles import QUANTILES
from ntdgeo.engine.projection.reweighting import Projection
from ntdgeo.spatial.census import Zones

NOT_REACHED_WORDS = "not reached"
WITHHELD_WORDS = "too little data"
_COMPLETE_SHARE = 0.99
LEAST_SHARE_TO_RECOMMEND = 0.5
_MOST_PEOPLE = 0.5


class ZoneResults:
    """Means are exact, weighted over pixels; intervals and probabilities are from joint draws.

    All of them describe the part of a zone that has an estimate.
    """

    def __init__(
        self, zones: Zones, pools: Pools, projection: Projection, question: Question
    ) -> None:
        self._zones, self._pools, self._question = zones, pools, question
        self._projection = projection
        self._is_estimated = np.isfinite(projection.pools.ess)
        self._weight = pools.zone_weight @ self._is_estimated.astype(float)
        self._counts_people = pools.people is not None

    def _average(self, by_pool: np.ndarray) -> np.ndarray:
        total = self._pools.zone_weight @ np.where(self._is_estimated, by_pool, 0).astype(float)
        return total / np.where(self._weight > 0, self._weight, np.nan)

    @cached_property
    def _p_all(self) -> tuple[np.ndarray, np.ndarray]:
        """(zone, outcome): with the error that pixels share, and with none."""
        totals, outcomes = self._projection.zones, len(self._projection.outcomes)
        shared = 1 - totals.any_above.mean(axis=1)
        alone = 1 - unpack_above(totals.any_above_alone, outcomes).mean(axis=1)
        return shared, np.minimum(alone, shared)

    def outcome(self, name: str) -> pd.DataFrame:
        """Prevalence, infected people and elimination for one column of the bank."""
        index, pools = self._projection.outcomes.index(name), self._projection.pools
        draws = self._projection.zones.prevalence[:, :, index]
        mean = self._average(pools.mean[:, index])
        lower, median, upper = np.quantile(draws, QUANTILES, axis=1)
        people = self._weight if self._counts_people else np.nan
        is_below = draws < self._question.threshold * JUST_UNDER
        p_all, p_all_alone = self._p_all
        table = pd.DataFrame(
            {
                "prev_mean": mean,
                "prev_lo": lower,
                "prev_med": median,
                "prev_hi": upper,
                "infected": mean * people,
                "inf_lo": lower * people,
                "inf_hi": upper * people,
                "p_below": is_below.mean(axis=1),
                "p_all": p_all[:, index],
                "p_all_lo": p_all_alone[:, index],
                "over_share": self._average(1 - pools.p_below[:, index]),
                "elim_share": self._average(self._question.is_confident(pools.p_below[:, index])),
            }
        )
        table.loc[np.isnan(mean)] = np.nan
        return table

    @cached_property
    def coverage(self) -> pd.DataFrame:
        """Each zone's people, how much of it has an estimate, and why if none has."""
        pools, zones = self._pools, self._zones
        has_population_data = zones.cover @ pools.has_population_data.astype(float) > 0
        is_unknown = ~has_population_data & (pools.zone_total == 0)
        estimated_km2 = zones.covered_km2 @ pools.to_pixels(self._is_estimated.astype(float), 0)
        with np.errstate(invalid="ignore"):
            share = np.minimum(self._weight / pools.zone_total, 1)
        reasons = {
            "outside the map": np.diff(zones.cover.indptr) == 0,
            "no population data": is_unknown,
            "uninhabited": pools.zone_total == 0,
            "no estimate": share == 0,
            "partly estimated": share < _COMPLETE_SHARE,
        }
        return pd.DataFrame(
            {
                "people": np.where(self._counts_people & ~is_unknown, pools.zone_total, np.nan),
                "est_share": np.nan_to_num(share),
                "area_share": np.minimum(estimated_km2 / zones.areas_km2, 1),
                "status": np.select(list(reasons.values()), list(reasons), "estimated"),
                "base_prev": self.outcome("baseline")["prev_mean"],
            }
        )

    @cached_property
    def timeline(self) -> pd.DataFrame:
        """A row for each zone, scenario and year, from year 0."""
        baseline = self.outcome("baseline")
        tables = {
            (scenario, self._question.year_number(year)): (
                self.outcome(f"{scenario}_{year}") if year else baseline
            )
            for scenario, years in self._question.scenarios.items()
            for year in (0, *years)
        }
        return pd.concat(tables, names=["scenario", "year", "zone"])

    def _by_year(self, scenario: str, year: int) -> pd.DataFrame:
        return self.timeline.xs((scenario, self._question.year_number(year)), level=(0, 1))

    @cached_property
    def _last_year(self) -> dict[str, pd.DataFrame]:
        """By scenario, with the range that another bank could give to `p_below`."""
        question, projection, tables = self._question, self._projection, {}
        for name in question.scenarios:
            outcome = question.last_outcome(name)
            spread = projection.pools.spread[:, projection.mapped_outcomes.index(outcome)]
            low, high = probability_range(
                projection.zones.prevalence[:, :, projection.outcomes.index(outcome)],
                question.threshold * JUST_UNDER,
                self._average(spread),
                self._average(spread / np.sqrt(projection.pools.ess)),
            )
            table = self._by_year(name, question.years).assign(p_below_lo=low, p_below_hi=high)
            tables[name] = table.where(table["prev_mean"].notna())
        return tables

    def scenario(self, name: str) -> pd.DataFrame:
        """The results at the last year, the first year that is confident, and the doses."""
        question, years = self._question, self._question.scenarios[name]
        p_below = np.column_stack([self._by_year(name, year)["p_below"] for year in years])
        first = question.first_reaching(p_below, years).astype(int)
        table = self.coverage.join(self._last_year[name])
        table["elim_year"] = np.where(first < NOT_REACHED, first + question.year_number(0), np.nan)
        table["doses"] = table["people"] * question.doses_per_person[name]
        return table

    @cached_property
    def _advice(self) -> dict[str, np.ndarray]:
        """By measure, the cheapest scenario for which it reaches the confidence."""
        question, names = self._question, self._question.by_fewest_doses
        words = {**dict(enumerate(names)), NOT_REACHED: NOT_REACHED_WORDS, NO_ESTIMATE: None}
        share, advice = self.coverage["est_share"], {}
        is_thin = share.between(0, LEAST_SHARE_TO_RECOMMEND, inclusive="neither")
        for measure in ("p_below", "p_below_lo", "p_below_hi", "p_all", "p_all_lo"):
            chances = np.column_stack([self._last_year[name][measure] for name in names])
            choice = question.first_reaching(chances, list(range(len(names))))
            chosen = np.array([words[c] for c in choice], object)
            advice[measure] = np.where(is_thin, WITHHELD_WORDS, chosen)
        return advice

    def overview(self) -> pd.DataFrame:
        """The cheapest scenario that is confident for the zone's average, and for every pixel."""
        measures = {
            "recommend": "p_below",
            "rec_all": "p_all",
            "rec_sure": "p_below_lo",
            "rec_alone": "p_all_lo",
        }
        advice = {field: self._advice[measure] for field, measure in measures.items()}
        return self.coverage.assign(**advice)

    def doubts(self) -> pd.DataFrame:
        """For each zone, whether each reason to doubt its advice applies."""
        advice = self._advice

        def when_recommended(field: str) -> np.ndarray:
            is_chosen = [advice["p_below"] == name for name in self._last_year]
            return np.select(is_chosen, [t[field] for t in self._last_year.values()], np.nan)

        most_stay_above = when_recommended("over_share") > _MOST_PEOPLE
        most_fall_short = when_recommended("elim_share") < _MOST_PEOPLE
        return pd.DataFrame(
            {
                "noisy_advice": advice["p_below_lo"] != advice["p_below_hi"],
                "most_stay_above": most_stay_above,
                "most_fall_short": most_fall_short & ~most_stay_above,
                # Rare, large failures: sharing then flatters, as they never average in.
                "mean_stays_above": when_recommended("prev_mean") >= self._question.threshold,
                "rec_all_needs_sharing": advice["p_all"] != advice["p_all_lo"],
            }
        )
