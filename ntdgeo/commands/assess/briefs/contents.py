"""What the briefs say, gathered once and in the language being spoken."""

import datetime

import numpy as np
import pandas as pd
import shapely

from ntdgeo.commands.assess import cautions
from ntdgeo.commands.assess.figures import ground_of
from ntdgeo.commands.assess.findings import Findings
from ntdgeo.pipelines.forecast.courses import CURRENT
from ntdgeo.products.briefs.sheet import Sheet
from ntdgeo.products.figures import Heading
from ntdgeo.products.prose import Prose
from ntdgeo.products.scenario_words import short_description
from ntdgeo.runtime.languages import long_date
from ntdgeo.runtime.wording import say
from ntdgeo.spatial.geodesy import LONLAT

_ASTRAY_DEGREES = 0.05  # about 5 km, which allows for coarse boundaries
_SITE_FIELDS = ["unit", "rank", "village", "longitude", "latitude", "p_fail", "failed_year"]


class Contents:
    """`units` is the unit table with its reasons translated. `outlooks` is by zone and scenario."""

    def __init__(self, found: Findings, caveat: str) -> None:
        self.found, self.caveat, self.frame = found, caveat, ground_of(found).frame
        self.prose = Prose("assess", "briefs", found=found, raised=cautions.of(found))
        self.units = found.unit_table.assign(reason=found.plans.advice(found.unit_table)["reason"])
        self.sites = _sites(found)
        self.surveys = _latest_first(found.predictions)
        self.outlooks = pd.concat(
            found.scenario_table(name).assign(
                scenario=say("As now") if name == CURRENT else short_description(name)
            )
            for name in sorted(found.question.scenarios, key=lambda name: name != CURRENT)
        )

    def sheet(self, heading: Heading) -> Sheet:
        """A page with its heading, its date and the small print."""
        small_print = self.prose("small_print", long_date(datetime.date.today()))
        return Sheet(heading, [*small_print, heading.credit])


def _sites(found: Findings) -> pd.DataFrame:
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


def _latest_first(surveys: pd.DataFrame) -> pd.DataFrame:
    """Within a year, the worst comes first. A baseline is no test that a unit can fail."""
    return surveys.assign(
        share=surveys["positive"] / surveys["examined"],
        has_failed=surveys["has_failed"].astype(bool) & ~surveys["is_baseline"].astype(bool),
        test=surveys["indicator"].mask(surveys["is_tas"], "tas"),
    ).sort_values(["year", "has_failed", "share"], ascending=False, kind="stable")
