"""The forecasts as tables: stopping by unit, doses by year, advice, and the next sites."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd

from ntdgeo.engine.assessment import response
from ntdgeo.engine.forecasting.history.unlikely_rounds import LIKELY
from ntdgeo.engine.stopping import advice, tables
from ntdgeo.pipelines.forecast import next_sites
from ntdgeo.pipelines.forecast.courses import CURRENT
from ntdgeo.pipelines.forecast.forecasts import Forecasts
from ntdgeo.pipelines.forecast.inputs import ForecastInputs
from ntdgeo.products.prose import Prose
from ntdgeo.programme.next_steps import Phase
from ntdgeo.spatial.geodesy import LONLAT


@dataclass(frozen=True, eq=False)
class Plans:
    """What follows from the forecasts and the records."""

    forecasts: Forecasts
    inputs: ForecastInputs

    def stopping(self, scenario: str) -> pd.DataFrame:
        """By unit. One that has stopped has its real year; one never in need has none."""
        inputs, rows = self.inputs, {}
        standings, frame = inputs.programme.standings, inputs.history.frame
        last_rounds = (
            frame[(frame["rounds"] > 0) & (frame["chance"] >= LIKELY)].groupby("unit")["year"].max()
        )
        for unit, own in self.forecasts.of_units.items():
            forecast = own[scenario]
            row = tables.until_stopping(forecast.stopping, inputs.area.people[unit], inputs.as_of)
            if standings[unit].phase == Phase.STOPPED:
                row |= dict.fromkeys(tables.YEAR_FIELDS, last_rounds.get(unit, np.nan) + 1)
            elif unit in self.forecasts.needs_no_treatment:
                row |= dict.fromkeys(("p_stop", *tables.YEAR_FIELDS), np.nan)
            rows[unit] = row | {
                "p_pass": forecast.p_pass,
                "p_return": forecast.p_return,
                "p_tas_fail": forecast.p_later_failure,
            }
        table = tables.unit_table(rows, pd.RangeIndex(len(standings)))
        return table.assign(refused=inputs.courses.refused[scenario])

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

    def chances(self, unit: int, now: pd.Series) -> advice.Chances | None:
        """For the advice, from the unit's other fields. None if it has no estimate."""
        if (forecast := self.forecasts.of_units.get(unit, {}).get(CURRENT)) is None:
            return None
        soon = min(advice.SOON_YEARS, self.inputs.options.years)
        return advice.Chances(
            has_later_surveys=now["n_surveys"] > 0,
            is_below=now["p_below"] >= self.inputs.options.confidence,
            responds_worse=now["response"] == response.WORSE,
            p_below=now["p_below"],
            p_pass=forecast.p_pass,
            p_stop_soon=forecast.stopping.has_stopped[:, soon].mean(),
            p_return=forecast.p_return,
        )

    @cached_property
    def next_sites(self) -> gpd.GeoDataFrame:
        """Each unit's, the likeliest to fail first."""
        inputs, rows, words = self.inputs, [], Prose("assess", "reasons")
        people = inputs.courses.rules[CURRENT].guideline.site_sample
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
                        "reason": " ".join(words("site", site)),
                        "longitude": site["longitude"],
                        "latitude": site["latitude"],
                    }
                )
        table = pd.DataFrame(rows).astype({"longitude": float, "latitude": float})
        points = gpd.GeoSeries.from_xy(table["longitude"], table["latitude"], crs=LONLAT)
        return gpd.GeoDataFrame(table, geometry=points.where(table["longitude"].notna(), None))
