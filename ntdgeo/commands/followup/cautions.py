"""Why the lists of `followup` may need care."""

from ntdgeo.commands.followup.findings import Lists
from ntdgeo.engine.microfoci.merging import MERGE_KM
from ntdgeo.io.line_lists import LineList
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import say, translated

_MOST_ROWS_AT_ONE_PLACE = 40


def warn(line_list: LineList, lists: Lists, nearest: int, by: str, log: RunLog) -> None:
    """Give every warning that applies."""
    file, rows, rejected = line_list.table.name, line_list.frame, line_list.rejected
    if len(rejected):
        message = say(
            "{file}: {rows:# row|# rows} without coordinates cannot be placed (rejected.csv).",
            file=file,
            rows=rejected,
        )
        if positive := rejected.loc[rejected["positives"] > 0, "id"].tolist():
            message += " " + say("Among them are positives: {ids:listed}.", ids=positive)
        log.warn(message)
    stray = rows["id"][(rows["positives"] > 0) & ~rows["is_trigger"]]
    if stray := stray[~stray.isin(lists.followup["id"])].tolist():
        log.warn(
            "These positives in --results are in no trigger's follow-up, and count towards no "
            "focus: {ids:listed}. Use the --nearest of the field list, or mark them positive in "
            "PEOPLE to follow them up.",
            ids=stray,
        )
    if lists.triggers.empty:
        return
    others = rows["people"].sum() - 1 if by == "people" else line_list.register().household.max()
    if others < nearest:
        log.warn(
            "{file} has only {others:whole} other {by}, fewer than --nearest {nearest}.",
            file=file,
            others=others,
            by=translated(by),
            nearest=nearest,
        )
    if (is_far := lists.triggers["reach_m"] > 1000 * MERGE_KM).any():
        log.warn(
            "The follow-up of {ids:listed} reaches over {km:g} km. Check their coordinates, and "
            "that {file} holds their neighbours.",
            ids=lists.triggers["id"][is_far],
            km=MERGE_KM,
            file=file,
        )
    if not rows["untested"].any() and rows["is_trigger"].equals(rows["positives"] > 0):
        log.warn(
            "Everyone in {file} has a result. If it holds only those who were sampled, their true "
            "neighbours are missing: add them, with an empty result.",
            file=file,
        )
    if (crowd := rows.groupby(["longitude", "latitude"]).size().max()) > _MOST_ROWS_AT_ONE_PLACE:
        log.warn(
            "{file}: {count:,} rows share one position, as if it were a village's. Among them, the "
            "order of the file decides who is nearest. Use each household's coordinates.",
            file=file,
            count=crowd,
        )
