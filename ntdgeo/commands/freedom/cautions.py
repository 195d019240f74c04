"""What a reader must know before acting on the statuses."""

import pandas as pd
from scipy import special

from ntdgeo.commands.freedom.findings.phrases import in_year
from ntdgeo.commands.freedom.findings.places import OLD_YEARS, Findings
from ntdgeo.commands.freedom.inputs import Evidence
from ntdgeo.io.formats.places import NO_UNIT
from ntdgeo.products.wording import counted, listed, plain_percent
from ntdgeo.runtime.run_log import RunLog

_IMPLAUSIBLE = 0.001


def tell(found: Findings, log: RunLog) -> None:
    """Warn of each thing that could make a status mislead."""
    warn_of_too_few_positives(found.evidence, log)
    _other_kinds_of_survey(found.evidence.rows, log)
    _doubtful_villages(found, log)
    _old_statuses(found, log)
    _villages_in_no_unit(found, log)


def warn_of_too_few_positives(evidence: Evidence, log: RunLog) -> None:
    """Fewer positives than false ones alone would give show that the test is more specific."""
    observed = evidence.rows[~evidence.rows["is_projected"]]
    for indicator, rows in observed.groupby("indicator"):
        specificity = rows["design"].iloc[0].specificity
        counts = rows[["year", "examined", "positive"]]
        # Each year's total, and each survey alone at a stricter level, since there are many.
        totals = counts.groupby("year", as_index=False).sum().assign(tried=1)
        both = pd.concat([totals, counts.assign(tried=len(counts))], ignore_index=True)
        chances = special.bdtr(both["positive"], both["examined"], 1 - specificity) * both["tried"]
        if chances.min() < _IMPLAUSIBLE:
            worst = both.loc[chances.idxmin()]
            log.warn(
                f"The data contradict a specificity of {plain_percent(specificity)} for "
                f"{indicator}: {worst['positive']:,} of {worst['examined']:,} tested positive"
                f"{in_year(worst['year'])}, where false positives alone would give about "
                f"{worst['examined'] * (1 - specificity):,.0f}. Real infections are being written "
                "off as false, so freedom is overstated. Raise --specificity."
            )


def _other_kinds_of_survey(rows: pd.DataFrame, log: RunLog) -> None:
    if children := int(rows["is_children_only"].sum()):
        failing = int((rows["is_children_only"] & rows["is_counted"]).sum())
        log.note(
            f"Children-only surveys, such as a TAS: {children:,}. They are in surveys.csv, but "
            f"count towards a status only where they show infection above threshold ({failing:,})."
        )
    if projected := int(rows["is_projected"].sum()):
        log.warn(
            f"Projected surveys, from a model: {projected:,}. No status uses them. What they "
            "imply is in the proj_ fields, and in rows marked projected."
        )


def _doubtful_villages(found: Findings, log: RunLog) -> None:
    villages, rules = found.villages, found.rules
    observed = found.evidence.observed
    is_latest = observed["year"] == observed.groupby("site")["year"].transform("max")
    misprinted = observed["site"][is_latest & observed["flags"].str.contains("contradicts")]
    doubts = {
        "an indicator failed earlier and was not retested": found.has_open_failure,
        "a row of the same name had positives and could not be used": found.has_row_set_aside,
        "the latest survey's counts contradict its stated prevalence": villages.index.isin(
            misprinted
        ),
        f"the posterior, unlike --method {rules.method}, finds infection above threshold": (
            villages.index.isin(observed["site"][is_latest & (observed["status"] == "not_free")])
        ),
    }
    for doubt, is_doubtful in doubts.items():
        if names := list(villages["village"][is_doubtful & (villages["status"] == "free")]):
            log.warn(
                f"In {counted(len(names), 'village')} shown as free ({listed(names)}), {doubt}."
            )


def _old_statuses(found: Findings, log: RunLog) -> None:
    if found.is_old.any():
        recent = found.area["year"] - OLD_YEARS
        log.warn(
            f"Last surveyed before {recent}, and as early as {found.area['year_from']}: "
            f"{counted(found.is_old.sum(), 'village')}. Much may have changed there. To use recent "
            f"surveys alone, add --where year={recent}..{found.area['year']}."
        )


def _villages_in_no_unit(found: Findings, log: RunLog) -> None:
    villages = found.villages
    is_astray = (found.evidence.sites["unit"] == NO_UNIT) & (villages["status"] != "no_data")
    if found.boundaries is not None and is_astray.any():
        failing = list(villages["village"][is_astray & (villages["status"] == "not_free")])
        log.warn(
            f"In no unit, and so counted for the whole area alone: "
            f"{counted(is_astray.sum(), 'village')}."
            + (
                f" Not free among them: {listed(failing)}; a unit may look too good."
                if failing
                else ""
            )
        )
    elif unmapped := int((villages.geometry.isna() & (villages["status"] != "no_data")).sum()):
        log.note(
            f"Without coordinates, and so in the tables alone: {counted(unmapped, 'village')}."
        )
