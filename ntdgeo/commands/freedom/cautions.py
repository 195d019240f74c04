"""What a reader must know before acting on the statuses."""

import pandas as pd
from scipy import special

from ntdgeo.commands.freedom.findings.phrases import in_year
from ntdgeo.commands.freedom.findings.places import OLD_YEARS, Findings
from ntdgeo.commands.freedom.inputs.evidence import Evidence
from ntdgeo.io.formats.places import NO_UNIT
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import say

_IMPLAUSIBLE = 0.001


def warn(found: Findings, log: RunLog) -> None:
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
                "The data contradict a specificity of {specificity:plain_percent} for {test}: "
                "{worst.positive:,} of {worst.examined:,} tested positive{when}, where false "
                "positives alone would give about {expected:whole}. Real infections are being "
                "written off as false, so freedom is overstated. Raise --specificity.",
                specificity=specificity,
                test=indicator,
                worst=worst,
                when=in_year(worst["year"]),
                expected=worst["examined"] * (1 - specificity),
            )


def _other_kinds_of_survey(rows: pd.DataFrame, log: RunLog) -> None:
    if children := int(rows["is_children_only"].sum()):
        failing = int((rows["is_children_only"] & rows["is_counted"]).sum())
        log.note(
            "Children-only surveys, such as a TAS: {count:,}. They are in surveys.csv, but count "
            "towards a status only where they show infection above threshold ({failing:,}).",
            count=children,
            failing=failing,
        )
    if projected := int(rows["is_projected"].sum()):
        log.warn(
            "Projected surveys, from a model: {count:,}. No status uses them. What they imply is "
            "in the proj_ fields, and in rows marked projected.",
            count=projected,
        )


def _doubtful_villages(found: Findings, log: RunLog) -> None:
    villages, rules = found.villages, found.rules
    observed = found.evidence.observed
    is_latest = observed["year"] == observed.groupby("site")["year"].transform("max")
    misprinted = observed["site"][is_latest & observed["flags"].str.contains("contradicts")]
    above = observed["site"][is_latest & (observed["status"] == "not_free")]
    doubts = {
        say("an indicator failed earlier and was not retested"): found.has_open_failure,
        say("a row of the same name had positives and could not be used"): found.has_row_set_aside,
        say("the latest survey's counts contradict its stated prevalence"): villages.index.isin(
            misprinted
        ),
        say(
            "the posterior, unlike --method {method}, finds infection above threshold",
            method=rules.method,
        ): villages.index.isin(above),
    }
    for doubt, is_doubtful in doubts.items():
        if names := list(villages["village"][is_doubtful & (villages["status"] == "free")]):
            log.warn(
                "In {names:# village|# villages} shown as free ({names:listed}), {doubt}.",
                names=names,
                doubt=doubt,
            )


def _old_statuses(found: Findings, log: RunLog) -> None:
    if found.is_old.any():
        log.warn(
            "Last surveyed before {recent}, and as early as {area.year_from}: "
            "{count:# village|# villages}. Much may have changed there. To use recent surveys "
            "alone, add --where year={recent}..{area.year}.",
            recent=found.area["year"] - OLD_YEARS,
            area=found.area,
            count=found.is_old.sum(),
        )


def _villages_in_no_unit(found: Findings, log: RunLog) -> None:
    villages = found.villages
    is_astray = (found.evidence.sites["unit"] == NO_UNIT) & (villages["status"] != "no_data")
    if found.boundaries is not None and is_astray.any():
        failing = list(villages["village"][is_astray & (villages["status"] == "not_free")])
        message = say(
            "In no unit, and so counted for the whole area alone: {count:# village|# villages}.",
            count=is_astray.sum(),
        )
        if failing:
            message += " " + say(
                "Not free among them: {names:listed}; a unit may look too good.", names=failing
            )
        log.warn(message)
    elif unmapped := int((villages.geometry.isna() & (villages["status"] != "no_data")).sum()):
        log.note(
            "Without coordinates, and so in the tables alone: {count:# village|# villages}.",
            count=unmapped,
        )
