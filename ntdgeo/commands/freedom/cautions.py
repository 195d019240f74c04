"""Which of the template's warnings and notes a reader needs before acting on the statuses."""

import pandas as pd
from scipy import special

from ntdgeo.commands.freedom.findings.places import Findings
from ntdgeo.io.formats.places import NO_UNIT

_IMPLAUSIBLE = 0.001


def of(found: Findings) -> tuple[dict[str, object], dict[str, object]]:
    """The warnings' facts and the notes'. Each is empty or zero if it does not apply."""
    villages, rows, observed = found.villages, found.evidence.rows, found.evidence.observed
    latest = observed[observed["year"] == observed.groupby("site")["year"].transform("max")]
    is_judged = villages["status"] != "no_data"
    is_astray = is_judged & (found.evidence.sites["unit"] == NO_UNIT) & bool(found.boundaries)

    def free(is_doubtful: object) -> list[str]:
        return list(villages["village"][(villages["status"] == "free") & is_doubtful])

    def in_latest(is_so: pd.Series) -> object:
        return villages.index.isin(latest["site"][is_so])

    warnings: dict[str, object] = {
        "too_few_positives": too_few_positives(rows),
        "projected_surveys": rows["is_projected"].sum(),
        "free_but_not_retested": free(found.has_open_failure),
        "free_but_row_unused": free(found.has_row_set_aside),
        "free_but_misprinted": free(in_latest(latest["flags"].str.contains("contradicts"))),
        "free_but_above": free(in_latest(latest["status"] == "not_free")),
        "old": found.is_old.sum(),
        "in_no_unit": list(villages[is_astray].itertuples()),
    }
    unmapped = 0 if is_astray.any() else (is_judged & villages.geometry.isna()).sum()
    return warnings, {"children_only": rows["is_children_only"].sum(), "unmapped": unmapped}


def too_few_positives(rows: pd.DataFrame) -> list[dict[str, object]]:
    """Fewer positives than false ones alone would give show that the test is more specific."""
    found = []
    for indicator, tested in rows[~rows["is_projected"]].groupby("indicator"):
        specificity = tested["design"].iloc[0].specificity
        counts = tested[["year", "examined", "positive"]]
        # Each year's total, and each survey alone at a stricter level, since there are many.
        totals = counts.groupby("year", as_index=False).sum().assign(tried=1)
        both = pd.concat([totals, counts.assign(tried=len(counts))], ignore_index=True)
        chances = special.bdtr(both["positive"], both["examined"], 1 - specificity) * both["tried"]
        if chances.min() < _IMPLAUSIBLE:
            worst = both.loc[chances.idxmin()]
            found.append({**worst, "indicator": indicator, "specificity": specificity})
    return found
