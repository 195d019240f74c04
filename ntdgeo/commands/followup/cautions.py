"""Which of the template's warnings the lists of `followup` need."""

from ntdgeo.commands.followup.findings import Lists
from ntdgeo.engine.microfoci.merging import MERGE_KM
from ntdgeo.io.surveys.line_lists import LineList

_MOST_ROWS_AT_ONE_PLACE = 40


def of(line_list: LineList, lists: Lists, nearest: int, by: str) -> dict[str, object]:
    """Each warning's fact, which is empty or zero if the warning does not apply."""
    rows, triggers = line_list.frame, lists.triggers
    later = rows["id"][(rows["positives"] > 0) & ~rows["is_trigger"]]
    stray = list(later[~later.isin(lists.followup["id"])])
    raised: dict[str, object] = {"unplaced": len(line_list.rejected), "stray_positives": stray}
    if triggers.empty:
        return raised
    others = rows["people"].sum() - 1 if by == "people" else line_list.register().household.max()
    crowd = rows.groupby(["longitude", "latitude"]).size().max()
    return raised | {
        "too_few": max(nearest - others, 0),
        "far_reaching": list(triggers["id"][triggers["reach_m"] > 1000 * MERGE_KM]),
        "all_tested": not rows["untested"].any() and later.empty,
        "one_position": crowd > _MOST_ROWS_AT_ONE_PLACE and crowd,
    }
