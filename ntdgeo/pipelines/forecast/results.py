"""Running the forecast, and what it found, as tables and headline numbers."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd

from ntdgeo.engine.assessment import response
from ntdgeo.engine.assessment.curves import ANTIGEN, CHILD_ANTIGEN
from ntdgeo.engine.assessment.outlook import QUANTILES, chance_error
from ntdgeo.engine.assessment.unknowns import DEFAULT_PRIOR, Country, Prior
from ntdgeo.engine.projection.decisions import Question
from ntdgeo.engine.stopping.advice import Advice, Chances, Remark, advise
from ntdgeo.io.vectors.layer_files import with_results
from ntdgeo.pipelines.forecast import baselines, fitting, forecasts, hindcast, outlooks, simulations
from ntdgeo.pipelines.forecast.courses import CURRENT
from ntdgeo.pipelines.forecast.fitting import Fit
from ntdgeo.pipelines.forecast.hindcast import Hindcast
from ntdgeo.pipelines.forecast.inputs import ForecastInputs
from ntdgeo.pipelines.forecast.outlooks import Outlooks
from ntdgeo.pipelines.forecast.plans import Plans
from ntdgeo.pipelines.summaries import ForecastSummary, zone_names
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.side_processes import SideProcesses

PAST = "past"  # among the scenarios of the timeline


@dataclass(frozen=True, eq=False)
class Forecast:
    """A finished forecast. Zones are the units and, last, the whole area."""

    inputs: ForecastInputs
    fit: Fit
    predictions: pd.DataFrame
    check: Hindcast | None
    outlooks: Outlooks
    plans: Plans

    @property
    def unit_count(self) -> int:
        """Which is also the whole area's number."""
        return len(self.inputs.boundaries.frame)

    @cached_property
    def question(self) -> Question:
        """As `project` would put it."""
        options, scenarios = self.inputs.options, self.inputs.courses.rules
        return Question(
            {name: list(range(1, options.years + 1)) for name in scenarios},
            dict.fromkeys(scenarios, np.nan),
            options.years,
            (options.years,),
            options.threshold,
            options.confidence,
            self.inputs.as_of,
        )

    @cached_property
    def zone_names(self) -> pd.DataFrame:
        """Our number and the user's name for each zone."""
        return zone_names(self.inputs.boundaries.unit_names)

    @cached_property
    def _by_year(self) -> pd.DataFrame:
        parts = [
            self._years_of(zone, scenario)
            for zone in (*self.outlooks.of_units, self.unit_count)
            for scenario in (None, *self.outlooks.scenarios)
        ]
        return pd.DataFrame({name: np.concatenate([p[name] for p in parts]) for name in parts[0]})

    def _years_of(self, zone: int, scenario: str | None) -> dict[str, np.ndarray]:
        mf = self.outlooks.draws(zone, scenario)
        count = mf.shape[1]
        columns = {
            "zone": np.full(count, zone),
            "scenario": np.full(count, scenario or PAST, object),
            "year": self.inputs.as_of + np.arange(count) - (0 if scenario else count - 1),
            "p_below": (mf < self.question.threshold).mean(axis=0),
        }
        for prefix, test in (("prev", "mf"), ("ag", ANTIGEN), ("child", CHILD_ANTIGEN)):
            draws = self.outlooks.draws(zone, scenario, test).astype(float)
            low, high = np.quantile(draws, QUANTILES[::2], axis=0)
            columns |= {
                f"{prefix}_mean": draws.mean(axis=0),
                f"{prefix}_lo": low,
                f"{prefix}_hi": high,
            }
        return columns

    @cached_property
    def timeline(self) -> pd.DataFrame:
        """Every zone, from its baseline to now and on under each scenario."""
        names = self.zone_names.iloc[self._by_year["zone"]].reset_index(drop=True)
        names.insert(0, "level", np.where(names["unit_id"].isna(), "area", "unit"))
        return names.join(self._by_year.drop(columns="zone"))

    def zones_in(self, scenario: str, year: int) -> pd.DataFrame:
        """Each zone's row of the timeline."""
        table = self._by_year
        rows = table[(table["scenario"] == scenario) & (table["year"] == year)]
        rows = rows.set_index("zone").drop(columns=["scenario", "year"])
        return rows.reindex(self.zone_names.index)

    @cached_property
    def surveys_by_unit(self) -> pd.DataFrame:
        """The surveys that were used, a TAS under each of its units."""
        used = self.predictions[self.predictions["used"]]
        each = used.explode("units")
        each = each.assign(unit=each["units"].astype(int)).rename_axis("key").reset_index()
        return each.assign(is_disputing=response.is_disputing(each))

    @cached_property
    def unit_table(self) -> pd.DataFrame:
        """The units' fields, for now."""
        inputs, index = self.inputs, pd.RangeIndex(self.unit_count)
        later = self.surveys_by_unit[~self.surveys_by_unit["is_baseline"]].groupby("unit")
        errors = {
            unit: chance_error(self.outlooks.draws(unit, None)[:, -1] < self.question.threshold)
            for unit in self.outlooks.of_units
        }
        columns = {
            "est_share": inputs.area.estimated_share[:-1],
            "n_surveys": later.size().reindex(index, fill_value=0),
            "last_year": later["year"].max().reindex(index).astype("Int32"),
            "base_ag": pd.Series(
                {u: self.outlooks.draws(u, None, ANTIGEN)[:, 0].mean() for u in errors},
                index,
                float,
            ),
        }
        now = self.zones_in(PAST, inputs.as_of).iloc[:-1]
        table = pd.DataFrame(columns, index).join(now.drop(columns="p_below"))
        table = table.assign(p_below=now["p_below"], p_below_se=pd.Series(errors, index))
        table = table.join(response.responses(self.fit.draws, inputs.courses.history_doubt))
        disputing = later["is_disputing"].sum().reindex(index, fill_value=0).astype(int)
        return table.assign(n_disputed=disputing).join(self.plans.stopping(CURRENT))

    @cached_property
    def advice(self) -> list[tuple[Advice, Remark, Chances | None]]:
        """By unit, with what it rests on."""
        chances = [self.plans.chances(unit, now) for unit, now in self.unit_table.iterrows()]
        each = zip(self.inputs.programme.standings, chances, strict=True)
        return [(*advise(standing, own), own) for standing, own in each]

    def scenario_table(self, name: str) -> pd.DataFrame:
        """Each zone at the end of a scenario."""
        table, as_of = self._by_year, self.inputs.as_of
        reached = table[
            (table["scenario"] == name) & self.question.is_confident(table["p_below"].to_numpy())
        ]
        first_year = reached.groupby("zone")["year"].min().reindex(self.zone_names.index)
        at_end = self.zones_in(name, as_of + self.question.years)
        found = self.zone_names.join(at_end).assign(elim_year=first_year.astype("Int32"))
        return found.join(self.plans.stopping(name))

    @cached_property
    def scenario_units(self) -> dict[str, gpd.GeoDataFrame]:
        """Each `scenario_table`, on the user's polygons."""
        frame, names = self.inputs.boundaries.frame, self.question.scenarios
        return {name: with_results(frame, self.scenario_table(name).iloc[:-1]) for name in names}

    def named(self, is_chosen: pd.Series) -> list[str]:
        """Some units, those with the most infection first."""
        chosen = self.unit_table[is_chosen].sort_values("ag_mean", ascending=False)
        return [self.inputs.programme.unit_names[unit] for unit in chosen.index]

    @cached_property
    def summary(self) -> ForecastSummary:
        """The headline numbers of run.json."""
        units, used = self.unit_table, self.predictions[self.predictions["used"]]
        now, country = self.zones_in(PAST, self.inputs.as_of).iloc[-1], self.fit.draws.country
        return {
            "surveys": {
                "baseline": used["is_baseline"].sum(),
                "later": (~used["is_baseline"] & ~used["is_tas"]).sum(),
                "tas": used["is_tas"].sum(),
            },
            "prev_mean": now["prev_mean"],
            "prev_lo": now["prev_lo"],
            "prev_hi": now["prev_hi"],
            "units_below": self.question.is_confident(units["p_below"].to_numpy()).sum(),
            "advice": {str(each): sum(own[0] == each for own in self.advice) for each in Advice},
            "site_test": self.inputs.courses.rules[CURRENT].site_test or self.inputs.site_test,
            "worse_units": self.named(units["response"] == response.WORSE),
            "hindcast": {"year": self.check.year, "scores": self.check.scores}
            if self.check
            else None,
            "unknowns": {
                name: [draws.mean(), draws.std()]
                for name, draws in zip(Country._fields, country.T, strict=True)
            },
            "scenarios": {name: self._scenario_summary(name) for name in self.question.scenarios},
        }

    def _scenario_summary(self, name: str) -> dict[str, float]:
        table = self.scenario_table(name)
        return table.iloc[-1][["prev_mean", "prev_lo", "prev_hi", "p_below"]].to_dict() | {
            "units_stopped": table["p_stop"].sum(),
            "units_treated": (1 - table["p_stop"]).sum(),
            "doses": table["doses"].sum(min_count=1),
        }


def learn(inputs: ForecastInputs, prior: Prior, side: SideProcesses, log: RunLog) -> Fit:
    """Simulate, map the baseline, and fit to the surveys up to any `--hindcast`."""
    options, known = inputs.options, inputs.known
    baselines.check(known.rows, inputs)
    curves = simulations.curves_of(inputs.courses.all, options, log)
    model = fitting.Model(inputs, curves, baselines.find(known.rows, inputs, curves, prior, log))
    return fitting.fit(model, known, prior, side, "Learning from the surveys", log)


def find(inputs: ForecastInputs, log: RunLog, prior: Prior = DEFAULT_PRIOR) -> Forecast:
    """The whole method."""
    prior = prior if inputs.own_map is None else prior.for_own_map()
    with fitting.chain_processes(inputs.options.workers) as side:
        fit, cut = learn(inputs, prior, side, log), inputs.options.hindcast
        predictions = fit.predictions(cut or inputs.as_of)
        if cut is None:
            check = hindcast.of_latest_years(fit, predictions, prior, side, log)
        else:
            check = Hindcast.of(predictions, cut)
    check = check if check and len(check.rows) else None
    mapped = outlooks.find(fit, log)
    plans = Plans(forecasts.find(fit, mapped, log), inputs)
    return Forecast(inputs, fit, predictions, check, mapped, plans)
