"""What the report and the summary of `freedom` say."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ntdgeo.commands.freedom.findings.phrases import (
    PROJECTED,
    REFERENCES,
    STATUS_WORDS,
    odds,
    status_words,
)
from ntdgeo.commands.freedom.findings.places import OLD_YEARS, Findings
from ntdgeo.commands.freedom.inputs import Evidence
from ntdgeo.engine.freedom.history import Rules
from ntdgeo.products.report import Report, ReportTable
from ntdgeo.products.wording import counted, listed, percent, plain_percent, whole

_WORST_FIRST = ("not_free", "uncertain", "sites_free", "free", "no_data")
_AREA_OPENINGS = {
    "free": "The whole area is free",
    "sites_free": "Every surveyed village is free, but the whole area is not yet shown to be",
    "uncertain": "The whole area is not yet shown to be free",
    "not_free": "The whole area is not free",
    "no_data": "The surveys cannot say whether the area is free",
}
_LIMITS = (
    "Free means under a prevalence threshold at the last survey. It does not mean that nobody is "
    "infected or that infection cannot return, and it does not replace WHO's criteria for stopping "
    "treatment.",
    "People are taken to be a random sample of their village, and villages of their area. Sentinel "
    "sites chosen for high risk make that cautious; villages chosen for easy access may not.",
    "A village's posterior uses its latest year alone. Earlier clean surveys do not add to it.",
    "The published SSe, VSe and CSe are not probabilities of freedom. They never fall, count old "
    "surveys again in later years, and rise with the share of false positives that is assumed.",
    "A breakpoint from a model holds only while mosquito biting stays as low as the model assumed.",
)


def summary(found: Findings, rows: dict[str, int]) -> dict[str, Any]:
    """The headline numbers. Those from projected surveys stand apart."""
    area = {name: None if pd.isna(value) else value for name, value in found.area.items()}
    projected = {name: area.pop(name) for name in list(area) if name.startswith("proj_")}
    return {
        "method": found.rules.method,
        "area": area,
        "villages": _status_counts(found.villages),
        "units": _status_counts(found.units),
        "villages_disagreeing": int(found.villages["disagrees"].sum()),
        "projected": projected or None,
        "rows": rows,
    }


def report(found: Findings) -> Report:
    """The answer, the tables and the small print."""
    tables = [_village_table(found)]
    if found.boundaries is not None:
        tables.insert(0, _unit_table(found))
    return Report(
        title="Which villages and districts are free of infection",
        answer=[*_statuses(found), *_disagreements(found), *_projection(found)],
        tables=tables,
        assumptions=[*_rule_words(found.rules), *indicator_assumptions(found.evidence)],
        limits=_LIMITS,
        references=REFERENCES[: 3 if found.rules.method == "martin2007" else 2],
    )


def indicator_assumptions(evidence: Evidence) -> Iterator[str]:
    """The threshold and accuracy of each indicator."""
    for indicator, designs in evidence.rows.groupby("indicator")["design"]:
        low, high = (pick(design.threshold for design in designs) for pick in (min, max))
        threshold = (
            percent(low) if low == high else f"{percent(low)} to {percent(high)}, by village"
        )
        yield (
            f"For {indicator}, the threshold is {threshold} (--threshold, --breakpoints); the "
            f"test's sensitivity is {plain_percent(designs.iloc[0].sensitivity)} and its "
            f"specificity {plain_percent(designs.iloc[0].specificity)} (--sensitivity, "
            "--specificity)."
        )


def _status_counts(places: pd.DataFrame) -> dict[str, int]:
    return {status: int((places["status"] == status).sum()) for status in STATUS_WORDS}


def _tally(statuses: pd.Series) -> str:
    words = STATUS_WORDS | {
        "sites_free": "with only the surveyed villages shown free",
        "no_data": "without a community survey",
    }
    counts = statuses.value_counts()
    return listed([f"{counts[status]:,} {words[status]}" for status in words if status in counts])


def _statuses(found: Findings) -> Iterator[str]:
    area, method = found.area, found.rules.method
    by_method = "" if method == "posterior" else f", by the method {method}"
    yield f"{_AREA_OPENINGS[area['status']]}{by_method}. {area['reason']} {area['next_step']}"
    yield f"Of {counted(len(found.villages), 'village')}: {_tally(found.villages['status'])}."
    if found.is_old.any():
        yield (
            f"Some of these results are old. Last surveyed before {area['year'] - OLD_YEARS}: "
            f"{_tally(found.villages['status'][found.is_old])}."
        )
    if found.boundaries is not None:
        units = found.units
        failing = list(units["unit_name"][units["status"] == "not_free"])
        named = f" Not free: {listed(failing)}." if failing else ""
        yield f"Of {counted(len(units), 'unit')}: {_tally(units['status'])}.{named}"
        if area["status"] == "free" and (units["status"] != "free").any():
            yield "A free area can still hold infected villages, so each unit has its own status."


def _disagreements(found: Findings) -> Iterator[str]:
    area, rules, villages = found.area, found.rules, found.villages
    if area["status"] == "no_data":
        return
    mark = plain_percent(rules.confidence)
    yield (
        f"For the whole area, the published confidence (CSe) is {odds(area['cse'])}, and the "
        f"posterior probability that under {plain_percent(rules.area_share)} of villages are above "
        f"threshold is {odds(area['p_free'])}."
        + (f" They disagree: only one reaches {mark}." if area["disagrees"] else "")
    )
    disagreeing = villages[villages["disagrees"].fillna(0) == 1]
    flattered = disagreeing[disagreeing["p_free"] < rules.confidence]
    if len(flattered):
        worst = flattered.loc[flattered["p_free"].idxmin()]
        yield (
            f"The two methods disagree in {counted(len(flattered), 'village')}, where the "
            f"published confidence (VSe) reaches {mark} and the posterior does not. "
            f"{worst['village']} has a VSe of {odds(worst['vse'])}, yet its chance of being free "
            f"is {odds(worst['p_free'])}. VSe can only rise, so a passed survey hides a failed "
            "one: do not stop treatment on VSe alone."
        )
    if others := len(disagreeing) - len(flattered):
        yield (
            f"In {counted(others, 'village')} the posterior reaches {mark} and the published "
            "confidence (VSe) does not."
        )
    if found.boundaries is not None and (count := int(found.units["disagrees"].sum())):
        names = list(found.units["unit_name"][found.units["disagrees"].fillna(0) == 1])
        yield f"CSe and the posterior disagree in {counted(count, 'unit')}: {listed(names)}."


def _projection(found: Findings) -> Iterator[str]:
    area = found.area
    if "proj_state" in area:
        states = found.villages["proj_state"].dropna().str.removeprefix(PROJECTED)
        yield (
            f"Projected by a model, not observed: if the projected surveys came true, the "
            f"villages that have them would stand in {area['proj_year']} at "
            f"{_tally(states)}. The area's CSe would be {odds(area['proj_cse'])} and its posterior "
            f"{odds(area['proj_pfree'])}. No status above uses this."
        )


def _rule_words(rules: Rules) -> Iterator[str]:
    mark, martin = plain_percent(rules.confidence), rules.martin
    yield {
        "posterior": f"A village is free if each test of its latest year gives at least a {mark} "
        f"chance of being under its threshold, and not free if one with positives gives at most "
        f"{plain_percent(1 - rules.confidence)} (--confidence, --method).",
        "smith2023": f"A village or area is free once its VSe or CSe reaches {mark} (--confidence, "
        "--method).",
        "martin2007": f"A village or area is free at a probability of {mark} by Martin's method, "
        f"from a prior of {plain_percent(martin.prior_free)} (--prior-free) with a yearly risk of "
        f"{plain_percent(martin.introduction_risk)} that infection returns (--introduction-risk).",
    }[rules.method]
    published = "" if rules.area_threshold else "; CSe uses one over the number of villages"
    yield (
        f"An area counts as free if under {plain_percent(rules.area_share)} of its villages are "
        f"above threshold{published} (--area-threshold). It is never free while a surveyed village "
        "is not."
    )


def _worst_first(places: pd.DataFrame) -> pd.DataFrame:
    rank = places["status"].map(_WORST_FIRST.index)
    return places.assign(rank=rank).sort_values(["rank", "p_free"], kind="stable")


def _closing_columns(places: pd.DataFrame) -> dict[str, tuple[Any, Any]]:
    columns: dict[str, tuple[Any, Any]] = {}
    if "p_martin" in places:
        columns["Martin"] = places["p_martin"], odds
    words = places["reason"] + " " + places.get("note", "")
    columns |= {"Why": (words, str), "What would settle it": (places["next_step"], str)}
    if "proj_state" in places:
        columns["Projected, not observed"] = places["proj_state"], status_words
    return columns


def _village_table(found: Findings) -> ReportTable:
    villages = _worst_first(found.villages)
    columns = {
        "Village": (villages["village"], str),
        "Unit": (villages["unit_name"], str),
        "Status": (villages["status"], status_words),
        "Year": (villages["year"].astype(float), "{:.0f}".format),
        "Chance free": (villages["p_free"], odds),
        "Published VSe": (villages["vse"], odds),
    }
    caption = "The worst come first. villages.csv has every field."
    return ReportTable.of_columns("Villages", columns | _closing_columns(villages), caption)


def _unit_table(found: Findings) -> ReportTable:
    units = _worst_first(found.units)
    columns = {
        "Unit": (units["unit_name"], str),
        "Status": (units["status"], status_words),
        "Villages": (units["n_sites"], whole),
        "Chance free": (units["p_free"], odds),
        "Published CSe": (units["cse"], odds),
    }
    caption = (
        "The chance is for all of a unit's villages, surveyed or not, so a few cannot make it high."
    )
    return ReportTable.of_columns("Units", columns | _closing_columns(units), caption)
