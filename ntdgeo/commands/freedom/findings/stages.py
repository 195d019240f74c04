"""Each unit's stage in WHO's programme, and the TAS results that keep it from `free`."""

from collections import defaultdict
from dataclasses import dataclass

from ntdgeo.commands.freedom.inputs.assessments import Assessment
from ntdgeo.commands.freedom.inputs.districts import UNNAMED
from ntdgeo.commands.freedom.inputs.evidence import Evidence
from ntdgeo.engine.freedom import standing, tas
from ntdgeo.engine.freedom.standing import Hold
from ntdgeo.engine.freedom.tas import Stage


@dataclass(frozen=True, eq=False)
class Stages:
    """`of_units`, `holds` and `parts` (its districts' stages) end with the whole area."""

    of_units: list[Stage]
    holds: list[list[Hold]]
    parts: list[list[Stage]]
    unjoined: list[str]  # districts with a TAS that are in no unit


def of(evidence: Evidence, units: int) -> Stages:
    """A unit is as far on as the least advanced of its districts."""
    districts = evidence.districts
    results: dict[str, list[Assessment]] = defaultdict(list)
    for each in evidence.assessments:
        for key in each.districts:
            results[key].append(each)
    parts: list[list[Stage]] = [[] for _ in range(units + 1)]
    holds: list[list[Hold]] = [[] for _ in range(units + 1)]
    for key, own in results.items():
        joined, stage, own_holds = districts.units.get(key, ()), tas.stage(own), _holds(own)
        for unit in (*joined, units):
            parts[unit].append(stage)
            holds[unit] += own_holds
        for unit in () if joined else districts.possible_units.get(key, ()):
            holds[unit] += [hold._replace(is_failure=False) for hold in own_holds]
    with_surveys = set(districts.keys[evidence.rows.index]) - {UNNAMED}
    for key in with_surveys - results.keys():
        for unit in districts.units.get(key, ()) if key in districts.parts else ():
            parts[unit].append(Stage())
    if units:
        parts[-1] += [tas.least_advanced(own) for own in parts[:-1]]
    else:
        parts[-1] += [Stage() for _ in with_surveys - results.keys()]
    unjoined = [districts.names[key] for key in results if units and not districts.units.get(key)]
    return Stages([tas.least_advanced(own) for own in parts], holds, parts, unjoined)


def _holds(results: list[Assessment]) -> list[Hold]:
    """A failure, or infection in a TAS that cannot be judged, holds until a later one passes."""
    passes = [each.year for each in results if each.verdict == tas.PASSED]
    return [
        Hold(each.year, standing.first_after(each.year, passes), each, each.verdict == tas.FAILED)
        for each in results
        if each.verdict == tas.FAILED or (each.verdict == tas.UNCLEAR and each.shows_infection)
    ]
