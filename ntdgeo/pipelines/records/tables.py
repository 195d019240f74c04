"""A programme's surveys and MDA as tables for the user, and the warnings that they call for."""

import numpy as np
import pandas as pd

from ntdgeo.io.surveys.kinds import is_impact_survey
from ntdgeo.io.surveys.repeats import row_list
from ntdgeo.io.surveys.units import regions_of
from ntdgeo.io.units.places import NO_UNIT
from ntdgeo.pipelines.records.programme import Programme
from ntdgeo.pipelines.records.surveys import SurveyRecords, is_named_astray
from ntdgeo.programme.conflicts import Conflict, conflicts_of
from ntdgeo.programme.treatment_records import UNMATCHED_COLUMNS
from ntdgeo.runtime.run_log import RunLog

_TAS_FIELDS = (
    *("name", "year", "tas", "examined", "positive", "target", "cutoff", "decision", "verdict"),
    *("districts", "rows"),
)
_WARNINGS = {
    Conflict.OVERRIDDEN: "--status overrides the records of {names:listed}.",
    Conflict.UNUSED_INFECTION: "Infection that could not be judged or placed may be in "
    "{names:listed}. units.csv names the rows.",
    Conflict.NOT_RETESTED: "In {names:# unit|# units} ({names:listed}), TAS 1 followed a failed "
    "site that was not retested. Retest those sites (conflict in units.csv).",
    Conflict.LAPSED: "MDA ended years ago in {names:# unit|# units} with no TAS or status on "
    "file: {names:listed}. Add what became of {names:it|them}, or give --status.",
    Conflict.NO_HISTORY: "{names:# unit has|# units have} no record of treatment, or of its "
    "absence: {names:listed}. Give each a row, with coverage 0 if it was never treated.",
    Conflict.UNKNOWN_COVERAGE: "In {names:# unit|# units} ({names:listed}), rounds with no "
    "reported coverage of the total population do not count as effective.",
    Conflict.UNSAFE_DRUG: "The last drug reported is contraindicated by onchocerciasis or loiasis "
    "in {names:listed}. units.csv gives the safe regimen.",
}


def warn_of_conflicts(programme: Programme, log: RunLog) -> None:
    """Those that the user can mend in the files. The units' own rows have them all."""
    names, found = programme.unit_names, list(map(conflicts_of, programme.standings))
    for conflict, message in _WARNINGS.items():
        if chosen := [name for name, own in zip(names, found, strict=True) if conflict in own]:
            log.warn(message, names=chosen)
    histories = dict(zip(names, programme.histories or (), strict=False))
    stated = {name for name, own in histories.items() if any(each.status for each in own.years)}
    unlisted = [name for name, own in histories.items() if own.treated and name not in stated]
    if stated and unlisted:
        log.warn(
            "The history gives other units a status, and none to {names:# unit|# units} with MDA "
            "on file: {names:listed}. Check whether {names:it has|they have} stopped (--status).",
            names=unlisted,
        )


def warn_of_surveys(records: SurveyRecords, log: RunLog) -> None:
    """Those that count for no unit, or perhaps for the wrong one."""
    rows, placer = records.surveys.frame, records.districts.placer
    assert placer is not None
    lost = rows["district"][is_named_astray(rows) & rows["tas"].isna()]
    if names := sorted({*lost, *records.stages.unjoined}):
        log.warn(
            "The surveys of {names:listed} are in no one unit, so none of them can pass. "
            "Spell each name as the other files do, or add its ID or region.",
            names=names,
        )
    read, joiner = records.surveys.as_read, placer.joiner
    read = read[read["longitude"].isna() & (read["unit_id"] == "") & read["district"].notna()]
    if names := [
        f"{name} ({region})"
        for name, region in dict.fromkeys(zip(read["district"], regions_of(read), strict=True))
        for unit in joiner.named(name, region)
        if region and joiner.regions(unit) and not joiner.lies_in(unit, region)
    ]:
        log.warn(
            "Surveys of {names:listed} are joined by name to a unit of another region. Check that "
            "it is the same place.",
            names=names,
        )
    if rows["survey_type"].map(is_impact_survey).any():
        log.warn("IDA impact surveys are not judged: one can fail as a site, but passes nothing.")


def tas_table(records: SurveyRecords | None) -> pd.DataFrame:
    """tas.csv: each transmission assessment survey, once."""
    rows = (
        [
            (
                *(each.name, each.year or None, each.number or None, each.examined, each.positive),
                *(each.target, each.cutoff, str(each.decision), str(each.verdict)),
                ", ".join(records.districts.names[key] for key in each.districts),
                row_list(records.surveys.as_read.loc[each.rows]),
            )
            for each in records.tas
        ]
        if records
        else []
    )
    counts = dict.fromkeys(("year", "tas", "examined", "positive", "cutoff"), "Int64")
    table = pd.DataFrame(rows, columns=list(_TAS_FIELDS))
    return table.astype(dict.fromkeys(counts, float)).round(dict.fromkeys(counts, 0)).astype(counts)


def judged_surveys(records: SurveyRecords | None) -> pd.DataFrame:
    """Those of sites and each TAS, under their keys. `units` are tuples."""
    fields = ["village", "year", "indicator", "examined", "positive", "longitude", "latitude"]
    if records is None:
        return pd.DataFrame(columns=[*fields, "kind", "units", "who_result", "decided_by"])
    rows = records.rows
    of_sites = rows[fields].assign(
        kind=np.where(rows["is_mapping"], "baseline", "later"),
        units=pd.Series([(unit,) * (unit != NO_UNIT) for unit in rows["unit"]], rows.index, object),
    )
    of_tas = {
        min(each.counted or each.rows): {
            field: getattr(each, field) for field in (*fields[1:5], "units")
        }
        | {"village": each.name, "kind": "tas"}
        for each in records.tas
    }
    found = pd.concat([of_sites, pd.DataFrame.from_dict(of_tas, "index")]) if of_tas else of_sites
    return found.join(records.verdicts).sort_index()


def reported_history(programme: Programme) -> pd.DataFrame:
    """A row for each unit and year that a file speaks of. What it does not say is missing."""
    rows = [
        (unit, each.year, each.rounds, each.drug, np.mean(each.coverages or np.nan), each.origin)
        for unit, history in enumerate(programme.histories or ())
        for each in history.years
    ]
    table = pd.DataFrame(rows, columns=["unit", "year", "rounds", "drug", "coverage", "origin"])
    return table.astype({"unit": int, "year": int, "rounds": "Int32", "coverage": float})


def unmatched(programme: Programme) -> pd.DataFrame:
    """Places of the history that are no unit, and units that are not in the history."""
    records, rows = programme.files.treatment, []
    if records is not None:
        rows = records.unmatched.to_numpy().tolist() + [
            ("boundaries", name, code, "no record of treatment")
            for name, code, each in zip(
                records.unit_names, records.unit_ids, programme.standings, strict=True
            )
            if not each.records.mda.years
        ]
    return pd.DataFrame(rows, columns=UNMATCHED_COLUMNS)
