"""What a forecast adds to the briefs: sites by risk, each unit's past, and the scenarios."""

import numpy as np
import pandas as pd
import shapely

from ntdgeo.commands.assess import cautions
from ntdgeo.commands.assess.figures import timelines
from ntdgeo.pipelines.forecast.courses import CURRENT
from ntdgeo.pipelines.forecast.results import Forecast
from ntdgeo.products.briefs.insets import Inset
from ntdgeo.products.briefs.sheet import Sheet
from ntdgeo.products.scenario_words import short_description
from ntdgeo.runtime.wording import say
from ntdgeo.spatial.geodesy import LONLAT

_ASTRAY_DEGREES = 0.05  # about 5 km, which allows for coarse boundaries
_SITE_FIELDS = ["unit", "rank", "village", "longitude", "latitude", "p_fail", "failed_year"]


class ForecastParts:
    """`outlooks` is by zone and scenario."""

    def __init__(self, found: Forecast) -> None:
        self.found, self.cautions, self.sites = found, cautions.of(found), _sites(found)
        self.outlooks = pd.concat(
            found.scenario_table(name).assign(
                scenario=say("As now") if name == CURRENT else short_description(name)
            )
            for name in sorted(found.question.scenarios, key=lambda name: name != CURRENT)
        )

    def draw_risks(self, inset: Inset, unit: int, within: np.ndarray) -> None:
        """The chance that a site fails, in each pixel of a unit that has an estimate."""
        pixels = self.found.fit.model.baseline.map.units[unit].pixels
        risks = self.found.plans.forecasts.risks[unit].pixels
        inset.risks(self.found.inputs.area.grid, pixels, risks, within)

    def draw_past(
        self, sheet: Sheet, unit: int, left: float, top: float, room: float, bottom: float
    ) -> float:
        """The unit's timeline under its key. Returns the year at which it begins."""
        labels = timelines.labels().items()
        top = sheet.key(left, top, room, [("●", timelines.COLOURS[n], each) for n, each in labels])
        axes = sheet.axes(left + 0.45, top + 0.08, room - 0.5, bottom - top - 0.33)
        timelines.draw_unit(axes, self.found, unit)
        return axes.get_xlim()[0]


def _sites(found: Forecast) -> pd.DataFrame:
    """Ranked as in next_sites.csv, but with standing failures first, as a page may cut the list."""
    sites = pd.concat(
        [
            own.sites.assign(unit=unit, rank=np.arange(len(own.sites)) + 1)
            for unit, own in found.plans.forecasts.risks.items()
        ],
        ignore_index=True,
    )[_SITE_FIELDS].astype({"longitude": float, "latitude": float})
    units = found.inputs.boundaries.frame.geometry.to_crs(LONLAT).to_numpy()[sites["unit"]]
    located = sites["longitude"].notna()
    points = np.where(located, shapely.points(sites[["longitude", "latitude"]].to_numpy()), None)
    sites = sites.assign(
        has_failed=sites["failed_year"].notna(),
        is_astray=located & ~shapely.dwithin(units, points, _ASTRAY_DEGREES),
    )
    return sites.sort_values(["has_failed", "p_fail"], ascending=False, kind="stable")
