"""What the report and the summary of `microfoci` say."""

from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.commands.microfoci.findings import Findings
from ntdgeo.commands.microfoci.outputs import protocol_words as words
from ntdgeo.engine.microfoci.merging import MERGE_KM
from ntdgeo.products.report import Report, ReportTable
from ntdgeo.products.wording import chance, counted, percent, plain_percent, whole

PAPER = (
    "Harris JR, Wiegand RE (2017). Detecting infection hotspots: modeling the surveillance "
    "challenge for elimination of lymphatic filariasis. PLoS Negl Trop Dis 11(5): e0005610."
)
OUTCOME_NAMES = {
    "sens_median_pct": "Foci found",
    "tested_median_pct": "People tested",
    "pvp_median_pct": "Suspicions that are true (PVP)",
}
_TOP_ROWS = 20
_LIMITS = (
    "This is a simulation of foci that you describe. It says nothing about whether foci exist, "
    "and a survey that finds none does not show that transmission has stopped.",
    "Everyone chosen is found and tested. Absence and refusal would lower detection.",
    "A focus also counts as found when it is hit by a positive that the background would have "
    "given anyway. Read the probability together with the PVP.",
    "Cost is counted in tests. Travel makes a simple random sample dearer for each test than a "
    "cluster sample.",
    "Ranges are the middle 95% of simulated surveys. They leave out doubt about the background "
    "prevalence and about where households really stand.",
    "The paper's supplement was not available. The follow-up and merging rules were inferred from "
    "its tables. Cluster and TAS designs do somewhat better here than in the paper.",
)


def summary(found: Findings) -> dict[str, Any]:
    """The headline numbers."""
    landscape = found.landscape
    has_villages = found.area.is_synthetic or found.area.villages_km is not None
    return {
        "area": found.area.name,
        "is_synthetic": found.area.is_synthetic,
        "people": {**found.area.people, "placed": landscape.people},
        "households": landscape.sizes.size,
        "villages": landscape.village_count if has_villages else None,
        "protocols": len(found.protocols),
        "capped_protocols": (found.protocols["capped_pct"] > 0).sum(),
        "replicates": found.replicates,
        "confidence": found.confidence,
        "cheapest": found.cheapest.to_dict("records"),
        "share_in_blind_spots": found.detection.people_in_blind_spots,
    }


def report(found: Findings) -> Report:
    """The report, less its figures."""
    title = f"Surveillance for hidden foci in {found.area.name}"
    return Report(title, _answer(found), _tables(found), _assumptions(found), _LIMITS, [PAPER])


def _answer(found: Findings) -> list[str]:
    row, target = found.headline, plain_percent(found.confidence)
    focus, protocol = f"a focus of {words.focus_words(row)}", words.protocol_words(row)
    tried = len(found.sweep.protocols)
    if tried == 1:
        verdict = "meets" if row.reached else "falls short of"
        opening = (
            f"This protocol finds {focus} with probability {chance(row.p_detect)}, which "
            f"{verdict} the target of {target}. The protocol: {protocol}."
        )
    elif row.reached:
        opening = (
            f"Of {tried:,} protocols, the cheapest that finds {focus} with at least {target} "
            f"probability is to {protocol}. Its probability is {chance(row.p_detect)}."
        )
    else:
        opening = (
            f"None of the {tried:,} protocols finds {focus} with {target} probability. The best "
            f"reaches {chance(row.p_detect)}: {protocol}."
        )
    alarms = "No replicate suspected any focus."
    if not np.isnan(row.pvp_median_pct):
        alarms = (
            f"With {counted(row.foci, 'true focus', 'true foci')} in the area, it suspects about "
            f"{whole(row.suspected_median)}, and {percent(row.pvp_median_pct / 100)} of suspected "
            "foci are true (PVP)."
        )
    answer = [
        opening,
        f"It takes about {whole(row.tests_median)} tests ({whole(row.tests_lo)} to "
        f"{whole(row.tests_hi)}), or {percent(row.tested_median_pct / 100)} of the "
        f"{found.landscape.people:,} people in {found.area.name}. {alarms}",
        f"{chance(found.detection.people_in_blind_spots)} of people live in blind spots, where it "
        "would miss such a focus more often than find it.",
    ]
    if (kinds := len(found.cheapest)) > 1:
        answer.append(
            f"These are the smallest and faintest of {kinds} kinds of foci. Some protocol reaches "
            f"{target} for {found.cheapest['reached'].sum()} of them (cheapest.csv)."
        )
    return answer


def _assumptions(found: Findings) -> list[str]:
    means = ", ".join(
        f"{words.TEST_NAMES[test]} {percent(found.demography.mean_background(test))}"
        for test in dict.fromkeys(protocol.test for protocol in found.sweep.protocols)
    )
    people, landscape = found.area.people, found.landscape
    return [
        f"Background prevalence depends on age alone, and averages: {means} (--demography).",
        f"Of {whole(people['input_total'])} people in the input, {landscape.people:,} are placed "
        f"in {landscape.sizes.size:,} simulated households and "
        f"{whole(people['outside_study_area'])} are outside the study area.",
        "A focus is a disc around a household chosen at random, so foci lie where people live.",
        "Each positive in the primary sample is a trigger. A focus is found when a trigger's "
        "follow-up reaches the threshold and one of those positives lives in the focus.",
        f"Triggers within {MERGE_KM:g} km of the one that opened a suspected focus share it.",
        f"Each protocol is simulated {found.replicates:,} times (--replicates).",
    ]


def _with_range(rows: pd.DataFrame, name: str) -> list[str | None]:
    triples = rows[[f"{name}_{part}_pct" for part in ("median", "lo", "hi")]].to_numpy() / 100
    return [
        None if np.isnan(each[0]) else "{} ({} to {})".format(*map(percent, each))
        for each in triples
    ]


def _protocol_table(title: str, rows: pd.DataFrame, caption: str) -> ReportTable:
    short = "{:g}".format
    columns = {
        "Radius (km)": (rows["radius_km"], short),
        "Intensity": (rows["intensity"], short),
        "Foci": (rows["foci"], whole),
        "Protocol": ([words.protocol_label(row) for row in rows.itertuples()], str),
        "Chance to find a focus": (rows["p_detect"], chance),
        "Tests": (rows["tests_median"], whole),
        "Foci found": (_with_range(rows, "sens"), str),
        "PVP": (_with_range(rows, "pvp"), str),
    }
    if "reached" in rows:
        columns["Meets target"] = (np.where(rows["reached"], "Yes", "No"), str)
    return ReportTable.of_columns(title, columns, f"Medians, with 95% ranges. {caption}")


def _tables(found: Findings) -> list[ReportTable]:
    if len(found.sweep.protocols) == 1:
        return [_protocol_table("The protocol's results", found.cheapest, ""), _foci_table(found)]
    return [
        _protocol_table(
            "The best protocol for each kind of foci",
            found.cheapest,
            f"The cheapest that reaches {plain_percent(found.confidence)} or, where none does, the "
            "one that comes nearest.",
        ),
        _protocol_table(
            "The highest-ranked protocols",
            found.protocols.head(_TOP_ROWS),
            "Most foci found, then fewest tests, then highest PVP. protocols.csv has every row.",
        ),
        _foci_table(found),
    ]


def _foci_table(found: Findings) -> ReportTable:
    rows, short = found.foci, "{:g}".format
    columns = {
        "Test": (rows["test"].map(words.TEST_NAMES), str),
        "Group": (rows["ages"].map(words.GROUP_NAMES), str),
        "Radius (km)": (rows["radius_km"], short),
        "Intensity": (rows["intensity"], short),
        "People of the group": (rows["people_median"], whole),
        "Positives": (rows["positives_median"], whole),
        "Expected without a focus": (rows["expected_median"], "{:.1f}".format),
        "Foci that stand out": (rows["significant_pct"] / 100, chance),
    }
    caption = (
        "Medians. A focus stands out if testing the whole group there would show significantly "
        "more positives than the background."
    )
    return ReportTable.of_columns("What a focus holds", columns, caption)
