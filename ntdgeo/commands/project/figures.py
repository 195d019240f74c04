"""The maps and charts of `project`."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ntdgeo.commands.project.cautions import LOW_ESS
from ntdgeo.commands.project.findings import Findings
from ntdgeo.commands.project.outputs import styles
from ntdgeo.commands.project.outputs.layers import RasterProduct, prevalence_name
from ntdgeo.commands.project.outputs.scenario_words import short_description
from ntdgeo.engine.projection.decisions import NO_ESTIMATE
from ntdgeo.engine.projection.pixels import Status
from ntdgeo.products.figures import Heading, chart
from ntdgeo.products.folder import Products
from ntdgeo.products.legends import Legend, distinct_colours
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.maps import Features, Panel, Pixels, draw_maps
from ntdgeo.products.wording import plain_percent


def write(products: Products, found: Findings, rasters: dict[str, RasterProduct]) -> None:
    """Draw every figure, in the order of the report."""
    atlas = _Atlas(products, found, rasters)
    steps = (
        atlas.elimination,
        atlas.recommendations,
        atlas.charts,
        atlas.prevalence,
        atlas.quality,
    )
    with products.stage("Drawing maps", len(steps)) as advance:
        for step in steps:
            step()
            advance(1)


class _Atlas:
    def __init__(
        self, products: Products, found: Findings, rasters: dict[str, RasterProduct]
    ) -> None:
        self.products, self.found, self.rasters = products, found, rasters
        self.question = found.question
        self.last_year = self.question.year_label(self.question.years)
        self.below = f"below {plain_percent(self.question.threshold)}"
        self.sure = f"at least a {plain_percent(self.question.confidence)} chance"
        status = found.status.reshape(found.area.grid.shape)
        self.is_uninhabited, self.is_outside = (
            status == Status.UNINHABITED,
            status == Status.OUTSIDE,
        )
        if (
            found.area.boundaries is None
        ):  # then the study area is wherever there are people or data
            nobody_known = found.area.census is None or status == Status.NO_POPULATION_DATA
            self.is_outside = (
                (status > Status.UNINHABITED) & nobody_known & (status <= Status.NO_PREVALENCE)
            )
        self.frame = MapFrame.of_grid(found.area.grid, found.area.boundaries, ~self.is_outside)

    def _add(
        self, name: str, title: str, subtitle: str, legend: Legend, panels: list[Panel]
    ) -> None:
        draw = partial(draw_maps, frame=self.frame, legend=legend, panels=panels)
        self.products.add_figure(name, title, subtitle, draw)

    def _add_rasters(self, name: str, title: str, subtitle: str, files: dict[str, str]) -> None:
        """A panel for each raster; `files` maps its name to the panel's title."""
        panels = []
        for file, panel_title in files.items():
            values = self.rasters[file].shown()
            if values.dtype == np.uint8:
                values = np.where(values == NO_ESTIMATE, np.nan, values)
            layer = Pixels(self.found.area.grid, values, self.is_outside, self.is_uninhabited)
            panels.append(Panel(panel_title, [layer]))
        self._add(name, title, subtitle, self.rasters[file].legend, panels)

    def _each_scenario(self, file: str) -> dict[str, str]:
        return {f"{name}/{file}": short_description(name) for name in self.question.by_fewest_doses}

    def elimination(self) -> None:
        self._add_rasters(
            "elimination_probability",
            f"Chance of elimination in {self.last_year}",
            f"The probability that prevalence is {self.below}, under each treatment scenario.",
            self._each_scenario("elimination_probability"),
        )

    def recommendations(self) -> None:
        self._add_rasters(
            "recommended_scenario",
            "The least treatment that reaches elimination",
            f"The scenario with fewest doses that gives {self.sure} of prevalence {self.below} in "
            f"{self.last_year}.",
            {"recommended_scenario": ""},
        )
        if (units := self.found.units) is not None:
            columns = {
                "recommend": "For the unit's average",
                "rec_all": "For every pixel of the unit",
            }
            self._add(
                "recommended_by_unit",
                "The least treatment that reaches elimination, by unit",
                f"The scenario with fewest doses that gives {self.sure} of prevalence "
                f"{self.below} in {self.last_year}.",
                styles.recommended_units(self.question),
                [
                    Panel(title, [Features(units.geometry, units[field])])
                    for field, title in columns.items()
                ],
            )
        self._add_rasters(
            "years_to_elimination",
            "When elimination is reached",
            f"The first year with {self.sure} of prevalence {self.below}.",
            self._each_scenario("years_to_elimination"),
        )

    def charts(self) -> None:
        self.products.add_figure(
            "share_reaching_elimination",
            "How the answer depends on the certainty demanded",
            f"The share of the mapped area with prevalence {self.below} in {self.last_year}, at "
            "each level of certainty. The dashed line is the level used here.",
            partial(_draw_shares, self.found),
        )
        self.products.add_figure(
            "prevalence_over_time",
            "Prevalence over time in the whole area",
            "Lines are means and bands are 95% intervals. The dashed line is the elimination "
            "threshold.",
            partial(_draw_timeline, self.found),
        )

    def prevalence(self) -> None:
        self._add_rasters(
            "baseline_prevalence",
            "Prevalence before treatment",
            "The mean of the simulations after matching them to the map.",
            {"baseline_prevalence": ""},
        )
        for year in self.question.map_years:
            file = prevalence_name(self.found, "", year).lstrip("/")
            title = f"Prevalence in {self.question.year_label(year)}"
            self._add_rasters(
                file, title, "The projected mean under each scenario.", self._each_scenario(file)
            )

    def quality(self) -> None:
        for name, title, subtitle in (
            (
                "ess",
                "Quality: how many simulations stand behind each pixel",
                f"With fewer than {LOW_ESS}, a probability can be off by 5 points or more.",
            ),
            (
                "unsupported",
                "Quality: where the map goes beyond the simulations",
                "Results are least reliable where many of the map's values have no simulation "
                "near them.",
            ),
            (
                "status",
                "Quality: which pixels are pooled, dense or empty",
                "The model describes communities of 300 to 10,000 people.",
            ),
        ):
            self._add_rasters(f"quality_{name}", title, subtitle, {f"quality/{name}": ""})


def _line_colours(found: Findings) -> dict[str, str]:
    names = found.question.by_fewest_doses
    colours = [colour for colour in distinct_colours(len(names) + 1) if colour != "#f0e442"]
    return dict(zip(names, colours, strict=False))  # yellow is too faint for a line


def _draw_shares(found: Findings, heading: Heading) -> Figure:
    """The paper's Figure 6, for pixels and for people."""
    weights = {"Pixels": found.pool_pixels}
    if found.area.census is not None:
        weights["People"] = found.pool_people
    figure, panels = chart(heading, len(weights), panel_height_in=4.0)
    levels = np.linspace(0.5, 0.995, 100).astype(np.float32)
    for axes, (what, weight) in zip(panels, weights.items(), strict=True):
        for name, colour in _line_colours(found).items():
            passed = np.searchsorted(
                levels, np.nan_to_num(found.p_below(name, found.question.years)), "right"
            )
            short = np.cumsum(np.bincount(passed, weight, levels.size + 1))[:-1]
            axes.plot(
                levels,
                1 - short / weight.sum(),
                color=colour,
                linewidth=2,
                label=short_description(name),
            )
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
    for name, colour in _line_colours(found).items():
        rows = whole_area[whole_area["scenario"] == name]
        axes.fill_between(
            rows["year"], rows["prev_lo"], rows["prev_hi"], color=colour, alpha=0.2, linewidth=0
        )
        axes.plot(
            rows["year"],
            rows["prev_mean"],
            "o-",
            color=colour,
            markersize=4,
            label=short_description(name),
        )
    axes.axhline(found.question.threshold, color="#555555", linestyle="--", linewidth=1)
    axes.set(
        xlabel="Year" if found.question.start_year else "Years since the map's date",
        ylabel="Prevalence",
        ylim=(0, None),
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.yaxis.set_major_formatter(lambda value, _: plain_percent(value))
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))
    return figure
