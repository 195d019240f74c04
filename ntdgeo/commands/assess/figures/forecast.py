"""The forecast's maps and charts."""

from functools import partial

import geopandas as gpd
import numpy as np

from ntdgeo.commands.assess.figures import checks, national, timelines
from ntdgeo.engine.assessment import response
from ntdgeo.engine.stopping.advice import Advice
from ntdgeo.pipelines.forecast.results import Forecast
from ntdgeo.products.folder import Products, RasterProduct
from ntdgeo.products.ground import Ground
from ntdgeo.products.legends import BAD, FAIR, GOOD, Legend, categorical
from ntdgeo.products.maps import Features, Panel, draw_maps
from ntdgeo.products.projection import styles
from ntdgeo.products.prose import Prose
from ntdgeo.products.scenario_words import short_description
from ntdgeo.runtime.wording import say
from ntdgeo.spatial.geodesy import LONLAT

_RESPONSES = {
    response.WORSE: ("Worse than its country", BAD),
    response.USUAL: ("No clear difference", FAIR),
    response.BETTER: ("Better than its country", GOOD),
}
_SITE_SIZE, _LEAST_RISK_SHOWN = 14, 0.25


def write(
    products: Products, prose: Prose, found: Forecast, rasters: dict[str, RasterProduct]
) -> None:
    """Draw every figure, in the order of the report."""
    drawn = _Figures(products, prose, found, rasters)
    steps = drawn.advice, drawn.now, drawn.units, drawn.charts, drawn.scenarios, drawn.baseline
    with products.stage("Drawing maps", len(steps)) as advance:
        for step in steps:
            step()
            advance(1)


def ground_of(found: Forecast) -> Ground:
    """Every pixel that the boundaries touch."""
    area = found.inputs.area
    return Ground(area.grid, area.boundaries, area.is_outside)


class _Figures:
    def __init__(
        self, products: Products, prose: Prose, found: Forecast, rasters: dict[str, RasterProduct]
    ) -> None:
        self.products, self.prose, self.found, self.rasters = products, prose, found, rasters
        self.ground = ground_of(found)

    def _add(self, name: str, words: list[str], legend: Legend | None, panels: list[Panel]) -> None:
        assert legend is not None
        draw = partial(draw_maps, frame=self.ground.frame, legend=legend, panels=panels)
        self.products.add_figure(name, words, draw)

    def _add_raster(self, file: str, words: list[str], *points: Features) -> None:
        panel = Panel("", [self.ground.first_band(self.rasters[file]), *points])
        self._add(file.replace("/", "_"), words, self.rasters[file].look.legend, [panel])

    def _add_units(self, name: str, field: str, legend: Legend) -> None:
        values = (
            [str(own[0]) for own in self.found.advice]
            if field == "advice"
            else self.found.unit_table[field]
        )
        panel = Panel("", [Features(self.found.inputs.boundaries.frame.geometry, values)])
        self._add(name, self.prose(f"{name}_map"), legend, [panel])

    def advice(self) -> None:
        self._add_units("advice", "advice", styles.ADVICE_LEGEND)
        sites = self.found.plans.next_sites.dropna(subset="geometry")
        sites = sites[sites["p_fail"] >= _LEAST_RISK_SHOWN]
        points = [Features(sites.geometry, sites["p_fail"], _SITE_SIZE)] * (len(sites) > 0)
        self._add_raster(
            "now/failure_probability", self.prose("risk_map", _LEAST_RISK_SHOWN), *points
        )

    def now(self) -> None:
        self._add_raster("now/elimination_probability", self.prose("elimination_map"))
        self._add_raster("now/prevalence", self.prose("prevalence_map"))
        self._add_raster("now/antigen", self.prose("antigen_map"))

    def units(self) -> None:
        self._add_units("units", "p_below", styles.probability(self.found.question))
        self._add_units("response", "response", categorical(say("Response"), _RESPONSES))

        self._add_units("return", "p_return", styles.RETURN_LEGEND)

    def charts(self) -> None:
        found, add = self.found, self.products.add_figure
        if found.check is not None:
            add("hindcast", self.prose("hindcast_chart"), partial(checks.draw, found.check))
        worst = sorted(
            found.unit_table.sort_values("ag_mean", ascending=False).index,
            key=lambda unit: list(Advice).index(found.advice[unit][0]),
        )
        shown = [unit for unit in worst if unit in found.outlooks.of_units]
        draw = partial(timelines.draw, found)
        words = self.prose("timelines_chart", min(len(shown), timelines.PER_PAGE))
        add("timelines", words, partial(draw, shown[: timelines.PER_PAGE]))
        if len(shown) > timelines.PER_PAGE:
            shown.sort(key=found.inputs.boundaries.unit_names.__getitem__)
            pages = [
                partial(draw, shown[first : first + timelines.PER_PAGE])
                for first in range(0, len(shown), timelines.PER_PAGE)
            ]
            self.products.add_booklet("maps/all_timelines", self.prose("timelines_chart", 0), pages)

    def scenarios(self) -> None:
        draw = partial(national.draw, self.found.plans.national)
        self.products.add_figure("national", self.prose("national_chart"), draw)
        files = {
            name: f"{name}/elimination_probability" for name in self.found.question.by_fewest_doses
        }
        panels = [
            Panel(short_description(name), [self.ground.first_band(self.rasters[file])])
            for name, file in files.items()
        ]
        legend = styles.probability(self.found.question)
        self._add("elimination_probability", self.prose("scenarios_map"), legend, panels)

    def baseline(self) -> None:
        counts = self.found.fit.model.baseline.counts
        points = gpd.GeoSeries.from_xy(counts["longitude"], counts["latitude"], crs=LONLAT)
        sites = Features(points, np.asarray(counts["positive"] / counts["examined"]), _SITE_SIZE)
        self._add_raster(
            "baseline_antigen", self.prose("baseline_map"), *[sites] * (len(counts) > 0)
        )
