"""Warnings of what a user can mend in a programme's files."""

from ntdgeo.io.surveys.kinds import is_impact_survey
from ntdgeo.io.surveys.units import regions_of
from ntdgeo.pipelines.records.programme import Programme
from ntdgeo.pipelines.records.surveys import SurveyRecords, is_named_astray
from ntdgeo.programme.conflicts import Conflict, conflicts_of
from ntdgeo.runtime.run_log import RunLog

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
