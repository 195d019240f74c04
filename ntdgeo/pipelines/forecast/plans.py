"""The forecasts as tables: stopping by unit, doses by year, advice, and the next sites."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd

from ntdgeo.commands.assess.inputs import Inputs
from ntdgeo.engine.assessment import response
from ntdgeo.engine.freedom.tas import STAGES
from ntdgeo.engine.stopping import advice, tables
from ntdgeo.engine.stopping.advice import STOPPED, Standing
from ntdgeo.pipelines.forecast import next_sites
from ntdgeo.pipelines.forecast.courses import CURRENT
from ntdgeo.pipelines.forecast.forecasts import Forecasts
from ntdgeo.pipelines.forecast.records import Records
from ntdgeo.products.prose import Prose
from ntdgeo.spatial.geodesy import LONLAT


@dataclass(frozen=True, eq=False)
class Plans:
    """What follows from the forecasts and the records."""

    forecasts: Forecasts
    inputs: Inputs

    @property
    def records(self) -> Records:
        """Of the units so far."""
        return self.inputs.records

    @cached_property
    def _reasons(self) -> Prose:
        return Prose("assess", "reasons", soon_years=advice.SOON_YEARS)

    def stopping(self, scenario: str) -> pd.DataFrame:
        """By unit. One that has stopped has its real year; one never in need has none."""
        records, inputs, rows = self.records, self.inputs, {}
        for unit, own in self.forecasts.of_units.items():
            forecast = own[scenario]
            row = tables.until_stopping(forecast.stopping, inputs.area.people[unit], inputs.as_of)
            if records.phase[unit] == STOPPED:
                row |= dict.fromkeys(tables.YEAR_FIELDS, records.last_round_year[unit] + 1)
            elif unit in self.forecasts.needs_no_treatment:
                row |= dict.fromkeys(("p_stop", *tables.YEAR_FIELDS), np.nan)
            rows[unit] = row | {
                "p_pass": forecast.p_pass,
                "p_return": forecast.p_return,
                "p_tas_fail": forecast.p_later_failure,
            }
        return tables.unit_table(rows, records.units)

    @cached_property
    def national(self) -> pd.DataFrame:
        """By scenario and year: the units still treated and their doses."""
        inputs, of_units = self.inputs, self.forecasts.of_units
        each = {
            name: {unit: own[name].stopping for unit, own in of_units.items()}
            for name in inputs.courses.rules
        }
        people, years = dict.fromkeys(each, inputs.area.people), np.arange(inputs.options.years)
        return tables.national_table(each, people, inputs.as_of + years, inputs.options.seed)

    def advice(self, now: pd.DataFrame) -> pd.DataFrame:
        """`advice` and `reason`, given the units' other fields for now."""
        rows = []
        for unit, fields in now.iterrows():
            standing = self._standing(unit, fields)
            action, cause = advice.advise(standing)
            rows.append((action, " ".join(self._reasons(cause, standing, fields))))
        return pd.DataFrame(rows, now.index, ["advice", "reason"])

    def _standing(self, unit: int, now: pd.Series) -> Standing:
        records, inputs = self.records, self.inputs
        rule, failed_year = inputs.courses.rules[CURRENT], records.failed_year[unit]
        progress, (stage, stage_year) = records.progress(unit, rule), records.stages.iloc[unit]
        forecast = self.forecasts.of_units.get(unit, {}).get(CURRENT)
        soon = min(advice.SOON_YEARS, inputs.options.years)
        return Standing(
            phase=records.phase[unit],
            stage=stage,
            has_history=inputs.history.units["has_history"][unit],
            is_estimated=forecast is not None,
            failed_year=None if np.isnan(failed_year) else int(failed_year),
            has_unused_infection=records.has_unused_infection[unit],
            is_next_tas_due=stage != STAGES[-1]
            and inputs.as_of - stage_year >= rule.years_between_tas,
            has_later_surveys=now["n_surveys"] > 0,
            is_below=now["p_below"] >= inputs.options.confidence,
            may_survey=progress.may_survey(rule),
            effective_rounds=progress.effective,
            has_low_coverage=records.has_low_coverage(unit, rule),
            responds_worse=now["response"] == response.WORSE,
            p_pass=forecast.p_pass if forecast else np.nan,
            p_stop_soon=forecast.stopping.has_stopped[:, soon].mean() if forecast else np.nan,
            p_return=forecast.p_return if forecast else np.nan,
        )

    @cached_property
    def next_sites(self) -> gpd.GeoDataFrame:
        """Each unit's, the likeliest to fail first."""
        inputs, rows = self.inputs, []
        people = inputs.courses.rules[CURRENT].site_sample
        for unit, risks in self.forecasts.risks.items():
            for rank, (_, site) in enumerate(risks.sites.iterrows(), 1):
                rows.append(
                    {
                        "rank": rank,
                        "village": next_sites.name_of(site),
                        "unit_id": unit + 1,
                        "unit_name": inputs.boundaries.unit_names[unit],
                        "p_fail": site["p_fail"],
                        "people": people,
                        "reason": " ".join(self._reasons("site", site)),
                        "longitude": site["longitude"],
                        "latitude": site["latitude"],
                    }
                )
        table = pd.DataFrame(rows).astype({"longitude": float, "latitude": float})
        points = gpd.GeoSeries.from_xy(table["longitude"], table["latitude"], crs=LONLAT)
        return gpd.GeoDataFrame(table, geometry=points.where(table["longitude"].notna(), None))
