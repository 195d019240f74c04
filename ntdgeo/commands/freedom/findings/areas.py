"""Each unit and the whole area: its villages, and all else that bears on its status."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ntdgeo.commands.freedom.findings.doubts import Doubts
from ntdgeo.commands.freedom.inputs.area_sizes import area_sizes
from ntdgeo.commands.freedom.options import FreedomOptions
from ntdgeo.engine.freedom.history import Area
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.pipelines.freedom.evidence import Evidence
from ntdgeo.pipelines.summaries import WHOLE_AREA


@dataclass(frozen=True, eq=False)
class NamedArea(Area):
    """An area under its `level`, `id` and `name` in timeline.csv."""

    level: str
    id: int
    name: str


def areas_of(
    evidence: Evidence,
    boundaries: Boundaries | None,
    unused: Doubts,
    options: FreedomOptions,
) -> list[NamedArea]:
    """Each unit, and then the whole area."""
    names, unit = [] if boundaries is None else boundaries.unit_names, evidence.sites["unit"]
    members = [np.flatnonzero(unit == index) for index in range(len(names))]
    members.append(np.arange(len(unit)))
    surveyed = evidence.observed["site"].unique()
    sizes = area_sizes(options, boundaries, [np.isin(own, surveyed).sum() for own in members])
    strays = _strays(evidence)
    labels = [
        *(("unit", index + 1, name) for index, name in enumerate(names)),
        ("area", 1, WHOLE_AREA),
    ]
    doubted = [*(unused.by_unit[index] for index in range(len(names))), unused.every]
    return [
        NamedArea(
            members[index],
            np.array(sorted(strays[index]), int),
            [*dict.fromkeys(evidence.records.stages.holds[index]), *doubted[index]],
            sizes[index],
            *label,
        )
        for index, label in enumerate(labels)
    ]


def _strays(evidence: Evidence) -> dict[int, set[int]]:
    """By unit, the villages that have failed and may be in it, though they are not placed there."""
    failed, placer = (
        evidence.observed.query("status == 'not_free'"),
        evidence.records.districts.placer,
    )
    found: dict[int, set[int]] = defaultdict(set)
    if placer is not None and len(failed):
        for survey, units in zip(failed.itertuples(), placer.possible(failed), strict=True):
            for unit in {*units} - {survey.unit}:
                found[unit].add(survey.site)
    return found
