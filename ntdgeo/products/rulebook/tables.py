"""Each unit's standing as a row of a table, with its reasons in words."""

from collections.abc import Sequence

import pandas as pd

from ntdgeo.products.prose import Prose
from ntdgeo.programme.conflicts import conflicts_of
from ntdgeo.programme.next_steps import Standing

_WHOLE_NUMBERS = "rounds", "stage_year", "due_year", "overdue", "overridden"


def standing_table(standings: Sequence[Standing]) -> pd.DataFrame:
    """`reason` and `conflict` are in the language being spoken."""
    words, rows = Prose("rulebook", "words"), []
    for each in standings:
        unit, mda = each.records, each.records.mda
        conflicts = (
            sentence for name in conflicts_of(each) for sentence in words(name, each, unit)
        )
        rows.append(
            {
                "rounds": mda.rounds if mda.years else None,
                "eff_rounds": mda.effective_rounds(unit.guideline) if mda.years else None,
                "stage": str(each.stage),
                "stage_year": each.stage_year,
                "pre_tas": str(unit.sites.pre_tas),
                "phase": str(each.phase),
                "next_step": str(each.next_step),
                "due_year": each.due_year,
                "overdue": each.overdue,
                "drug": each.drug,
                "oncho": str(unit.co_endemicity.oncho),
                "loiasis": str(unit.co_endemicity.loiasis),
                "overridden": int(each.overridden is not None),
                "reason": " ".join(words(each.due.cause, each, unit)),
                "conflict": " ".join(conflicts),
            }
        )
    table = pd.DataFrame(rows).astype({"eff_rounds": float})
    return table.astype(dict.fromkeys(_WHOLE_NUMBERS, "Int32"))
