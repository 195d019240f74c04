"""What the user is told about the parts of a history that were not in the files."""

import pandas as pd

from ntdgeo.engine.forecasting.history.splits import Split
from ntdgeo.engine.forecasting.history.unknown_years import UNDATED
from ntdgeo.programme.treatment_records import TreatmentRecords
from ntdgeo.runtime.run_log import RunLog


def tell_of_doubts(
    records: TreatmentRecords,
    frame: pd.DataFrame,
    units: pd.DataFrame,
    found: list[Split],
    log: RunLog,
) -> None:
    """`frame` and `units` are those of the `ImputedHistory`."""
    names = records.unit_names
    if not units["has_history"].any() and not frame["chance"].any():
        log.warn("No history has a round before the assessment year, so none is modelled.")
    elif not units["has_history"].any():
        log.warn("No history tells the units apart, so each is given the national one.")
    if found:
        log.note(
            "{pairs:# unit has|# units have} earlier rounds that are counted but not listed, dated "
            "as those of a neighbour with the same count: {pairs:listed}.",
            pairs=[f"{names[split.unit]} ({names[split.parent]})" for split in found],
        )
    is_unsure = frame["chance"].between(0, 1, inclusive="neither")
    if (is_unsure := is_unsure & frame["unit"].map(units["has_history"])).any():
        log.note(
            "Treatment is unknown in some years for {count:# unit|# units}, most often in "
            "{years:listed}. history.csv gives each such year a chance, and the rule behind it.",
            count=frame["unit"][is_unsure].nunique(),
            years=[str(y) for y in sorted(frame["year"][is_unsure].value_counts().index[:3])],
        )
    undated_years = (frame["origin"] == UNDATED).groupby(frame["unit"]).sum()
    if undated := int((undated_years > 2).sum()):
        log.warn(
            "In {count:# unit|# units}, several rounds are counted but not dated, and may have "
            "been earlier than assumed. Add a table of rounds or WHO's national table.",
            count=undated,
        )
    excess = units["counted"] - frame.groupby("unit")["rounds"].sum()
    if (excess > 1).any():
        log.note(
            "In {count:# unit|# units}, ESPEN counts more rounds than the years allow (a median "
            "of {excess:g} more). It may count rounds for onchocerciasis, so the dates are kept.",
            count=int((excess > 1).sum()),
            excess=excess[excess > 1].median(),
        )
    if frame["chance"].any() and records.national is None and units["counted"].isna().all():
        log.note(
            "No round is taken to precede {year}. If treatment began earlier, add those years.",
            year=frame["year"][frame["chance"] > 0].min(),
        )
