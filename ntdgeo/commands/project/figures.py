"""The maps and charts of `project`."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ntdgeo.engine.projection.pixels import Status
from ntdgeo.pipelines.projection.findings import Findings
from ntdgeo.products.figures import Heading, chart
from ntdgeo.products.folder import Products, RasterProduct
from ntdgeo.products.ground import Ground
from ntdgeo.products.legends import Legend, line_colours
from ntdgeo.products.maps import Features, Panel, draw_maps
from ntdgeo.products.projection import styles
from ntdgeo.products.projection.layers import prevalence_name
from ntdgeo.products.prose import Prose
from ntdgeo.products.scenario_words import short_description
from ntdgeo.products.ticks import labelled_by
from ntdgeo.runtime.wording import plain_percent, say


def write(
    products: Products, prose: Prose, found: Findings, rasters: dict[str, RasterProduct]
) -> None:
    """Draw every figure, in the order of the report."""
    drawn = _Figures(products, prose, found, rasters)
    steps = drawn.elimination, drawn.recommendations, drawn.charts, drawn.prevalence, drawn.quality
    with products.stage("Drawing maps", len(steps)) as advance:
        for step in steps:
            step()
            advance(1)


def ground_of(found: Findings) -> Ground:
    """Without boundaries, the study area is wherever there are people or data."""
    area, status = found.area, found.status.reshape(found.area.grid.shape)
    is_outside = status == Status.OUTSIDE
    if area.boundaries is None:
        nobody_known = area.census is None or status == Status.NO_POPULATION_DATA
        is_outside = (status > Status.UNINHABITED) & nobody_known & (status <= Status.NO_PREVALENCE)
    return Ground(area.grid, area.boundaries, is_outside, status == Status.UNINHABITED)


class _Figures:
    def __init__(
        self, products: Products, prose: Prose, found: Findings, rasters: dict[str, RasterProduct]
    ) -> None:
        self.products, self.prose, self.found, self.rasters = products, prose, found, rasters
        self.question = found.question
        self.ground = ground_of(found)

    def _add(self, name: str, words: list[str], legend: Legend | None, panels: list[Panel]) -> None:
        assert legend is not None
        draw = partial(draw_maps, frame=self.ground.frame, legend=legend, panels=panels)
        self.products.add_figure(name, words, draw)

    def _add_rasters(self, name: str, words: list[str], files: dict[str, str]) -> None:
        """A panel for the first band of each raster; `files` maps its name to the panel's title."""
        each = ((title, self.rasters[file]) for file, title in files.items())
        panels = [Panel(title, [self.ground.first_band(raster)]) for title, raster in each]
        self._add(name, words, self.rasters[next(iter(files))].look.legend, panels)

    def _add_scenarios(self, file: str, words: list[str]) -> None:
        names = self.question.by_fewest_doses
        self._add_rasters(
            file, words, {f"{name}/{file}": short_description(name) for name in names}
        )

    def elimination(self) -> None:
        self._add_scenarios("elimination_probability", self.prose("elimination_map"))

    def recommendations(self) -> None:
        name = "recommended_scenario"
        self._add_rasters(name, self.prose("recommended_map", False), {name: ""})
        if (units := self.found.units) is not None:
            titles = {
                "recommend": say("For the unit's average"),
                "rec_all": say("For every pixel of the unit"),
            }
            panels = [
                Panel(title, [Features(units.geometry, units[field])])
                for field, title in titles.items()
            ]
            legend = styles.recommended_units(self.question)
            self._add("recommended_by_unit", self.prose("recommended_map", True), legend, panels)
        self._add_scenarios("years_to_elimination", self.prose("years_map"))

    def charts(self) -> None:
        add, prose, found = self.products.add_figure, self.prose, self.found
        add("share_reaching_elimination", prose("shares_chart"), partial(_draw_shares, found))
        add("prevalence_over_time", prose("timeline_chart"), partial(_draw_timeline, found))

    def prevalence(self) -> None:
        name = "baseline_prevalence"
        self._add_rasters(name, self.prose("baseline_map"), {name: ""})
        for year in self.question.map_years:
            file = prevalence_name(self.question, "", year).lstrip("/")
            self._add_scenarios(file, self.prose("prevalence_map", self.question.year_label(year)))

    def quality(self) -> None:
        for name in ("ess", "unsupported", "status"):
            words = self.prose("quality_map", name)
            self._add_rasters(f"quality_{name}", words, {f"quality/{name}": ""})


def _draw_shares(found: Findings, heading: Heading) -> Figure:
    """The paper's Figure 6, for pixels and for people."""
    weights = {"Pixels": found.pool_pixels}
    if found.area.census is not None:
        weights["People"] = found.pool_people
    figure, panels = chart(heading, len(weights), panel_height_in=4.0)
    levels = np.linspace(0.5, 0.995, 100).astype(np.float32)
    for axes, (what, weight) in zip(panels, weights.items(), strict=True):
        for name, colour in line_colours(found.question.by_fewest_doses).items():
            chances = np.nan_to_num(found.p_below(name, found.question.years))
            passed = np.searchsorted(levels, chances, "right")
            short = np.cumsum(np.bincount(passed, weight, levels.size + 1))[:-1] / weight.sum()
            axes.plot(levels, 1 - short, color=colour, linewidth=2, label=short_description(name))
        axes.axvline(found.question.confidence, color="#555555", linestyle="--", linewidth=1)
        axes.set(
            xlabel="Certainty demanded", ylabel=f"{what} reaching elimination", ylim=(-0.02, 1.02)
        )
        axes.xaxis.set_major_formatter(PercentFormatter(1, 0))
        axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    panels[-1].legend(loc="upper left", bbox_to_anchor=(1.01, 1))
    return figure


def _draw_timeline(found: Findings, heading: Heading) -> Figure:
    figure, (axes,) = chart(heading, panel_height_in=4.0)
    whole_area = found.timeline[found.timeline["level"] == "area"]
    for name, colour in line_colours(found.question.by_fewest_doses).items():
        rows = whole_area[whole_area["scenario"] == name]
        years, label = rows["year"], short_description(name)
        axes.fill_between(years, rows["prev_lo"], rows["prev_hi"], color=colour, alpha=0.2, lw=0)
        axes.plot(years, rows["prev_mean"], "o-", color=colour, markersize=4, label=label)
    axes.axhline(found.question.threshold, color="#555555", linestyle="--", linewidth=1)
    axes.set(
        xlabel="Year" if found.question.start_year else "Years since the map's date",
        ylabel="Prevalence",
        ylim=(0, None),
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.yaxis.set_major_formatter(labelled_by(plain_percent))
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))
    return figure
