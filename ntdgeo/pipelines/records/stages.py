"""Each unit's stage in WHO's programme, and the TAS results that keep it from `free`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ntdgeo.engine.freedom import standing
from ntdgeo.engine.freedom.standing import Hold
from ntdgeo.pipelines.records.districts import UNNAMED, Districts
from ntdgeo.pipelines.records.tas_rows import ReportedTas
from ntdgeo.programme import stages
from ntdgeo.programme.guideline import Guideline
from ntdgeo.programme.stages import TasStanding
from ntdgeo.programme.tas import Tas
from ntdgeo.programme.verdicts import Verdict


@dataclass(frozen=True, eq=False)
class Stages:
    """`holds` and `parts` (the stages of its districts) are by unit, then the whole area."""

    holds: list[list[Hold]]
    parts: list[list[TasStanding]]
    unjoined: list[str]  # districts with a TAS that are in no unit


def stages_of(
    tas: list[ReportedTas],
    districts: Districts,
    surveys: pd.Index,
    units: int,
    guideline: Guideline,
) -> Stages:
    """A unit is as far on as the least advanced of its districts. `surveys` are keys of rows."""
    results: dict[str, list[Tas]] = defaultdict(list)
    for each in tas:
        for key in each.districts:
            results[key].append(each)
    parts: list[list[TasStanding]] = [[] for _ in range(units + 1)]
    holds: list[list[Hold]] = [[] for _ in range(units + 1)]
    for key, own in results.items():
        joined = districts.units.get(key, ())
        for unit in joined or [None]:
            for history in stages.by_evaluation_unit(
                _with_its_retests(own, key, unit, results, districts)
            ):
                found = _holds(history)
                for place in (units,) if unit is None else (unit, units):
                    parts[place].append(stages.stage_after(history, guideline))
                    holds[place] += found
                for place in districts.possible_units.get(key, ()) if unit is None else ():
                    holds[place] += [hold._replace(is_failure=False) for hold in found]
    for hold in dict.fromkeys(holds[-1]):
        for unit in hold.cause.may_cover:
            retests = _holds([hold.cause, *(s.tas for s in parts[unit] if s.tas)])[:1]
            holds[unit] += [each._replace(is_failure=False) for each in retests]
    with_surveys = set(districts.keys[surveys]) - {UNNAMED}
    for key in with_surveys - results.keys():
        for unit in districts.units.get(key, ()) if key in districts.parts else ():
            parts[unit].append(TasStanding())
    if units:
        parts[-1] += [stages.least_advanced(own) for own in parts[:-1]]
    else:
        parts[-1] += [TasStanding() for _ in with_surveys - results.keys()]
    unjoined = [districts.names[key] for key in results if units and not districts.units.get(key)]
    return Stages(holds, parts, unjoined)


def _with_its_retests(
    own: Sequence[Tas],
    key: str,
    unit: int | None,
    results: dict[str, list[Tas]],
    districts: Districts,
) -> Sequence[Tas]:
    """A TAS of "Leo-Sapouy" is followed, in Leo, by those of Leo alone."""
    if unit is None or len(districts.units[key]) < 2 or key in districts.parts:
        return own
    alone = [k for k in results if districts.units.get(k) == (unit,) and districts.is_whole_unit(k)]
    return [*own, *(each for other in alone for each in results[other])]


def _holds(history: Sequence[Tas]) -> list[Hold]:
    """A failure, or infection in a TAS that cannot be judged, holds until a later one clears it."""
    return [
        Hold(
            each.year,
            standing.first_after(each.year, [t.year for t in history if stages.clears(t, each)]),
            each,
            each.verdict == Verdict.FAILED,
        )
        for each in history
        if each.verdict == Verdict.FAILED
        or (each.verdict == Verdict.UNCLEAR and each.shows_infection)
    ]
