"""Each village, each unit and the whole area, year by year.

Statuses come from observed surveys alone. Projected surveys get a second pass of their own, whose
results reach only the `proj_` fields and the timeline's rows with `projected` = 1.
"""

import numpy as np
import pandas as pd

from ntdgeo.commands.freedom.findings.areas import NamedArea
from ntdgeo.commands.freedom.findings.doubts import Doubts
from ntdgeo.engine.freedom.history import Rules, VillageHistory, area_history, village_history
from ntdgeo.pipelines.freedom.evidence import Evidence

PROJECTED = "projected_"  # begins every status and verdict that rests on a projected survey
TIMELINE_FIELDS = (
    *("level", "id", "name", "year", "last_survey", "vse", "cse", "p_sites", "p_free", "p_martin"),
    *("n_sites", "n_free", "n_not_free", "status", "projected"),
)


def timeline_of(
    evidence: Evidence, areas: list[NamedArea], unused: Doubts, rules: Rules
) -> pd.DataFrame:
    """TIMELINE_FIELDS, and the `status_year` that each status dates from."""
    counted = evidence.rows[evidence.rows["is_counted"]]
    projected = counted[counted["is_projected"]]
    first_projected = projected.groupby("site")["year"].min().reindex(evidence.sites.index)
    holds = [*areas[-1].holds, *(hold for own in unused.by_site.values() for hold in own)]
    changes = {*counted["outdated_in"], *(year for hold in holds for year in hold[:2])}
    other_years = [int(year) for year in changes if np.isfinite(year)]
    parts = []
    for is_projected, rows in ((False, evidence.observed), (True, counted)):
        if (rows.empty and not other_years) or (is_projected and projected.empty):
            continue
        history = village_history(rows, len(evidence.sites), rules, unused.by_site, other_years)
        first_year = first_projected.fillna(np.inf).to_numpy(float) if is_projected else None
        part = pd.concat(_levels(history, evidence.sites["village"], areas, first_year, rules))
        prefix = PROJECTED if is_projected else ""
        parts.append(part.assign(status=prefix + part["status"], projected=int(is_projected)))
    timeline = pd.concat(parts or [pd.DataFrame()], ignore_index=True)
    return timeline.reindex(columns=[*TIMELINE_FIELDS, "status_year"])


def _levels(
    history: VillageHistory,
    names: pd.Series,
    areas: list[NamedArea],
    first_year: np.ndarray | None,
    rules: Rules,
) -> list[pd.DataFrame]:
    """The timeline's rows at each level, from each village's `first_year` on."""
    start = np.full(len(names), -np.inf) if first_year is None else first_year
    cells = site, column = np.nonzero(history.latest_year >= start[:, None])
    figures = {
        name: getattr(history, name)[cells] for name in ("vse", "p_free", "p_martin", "status_year")
    }
    levels = [
        pd.DataFrame(figures).assign(
            level="village",
            id=site + 1,
            name=names.to_numpy()[site],
            year=history.years[column],
            last_survey=history.latest_year[cells],
            status=history.status[cells],
        )
    ]
    for area in areas:
        rows = area_history(history, area, rules)
        if first_year is not None:
            rows = rows[rows["year"] >= first_year[area.members].min(initial=np.inf)]
        if len(rows):
            labels = {"level": area.level, "id": area.id, "name": area.name}
            levels.append(rows.assign(**labels, last_survey=rows["status_year"]))
    return levels
