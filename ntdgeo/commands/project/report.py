"""What the report of `project` says."""

import math
from collections.abc import Iterator

import pandas as pd

from ntdgeo.commands.project.findings import Findings
from ntdgeo.commands.project.outputs.scenario_words import full_description, short_description
from ntdgeo.products.report import Report, ReportTable
from ntdgeo.products.wording import chance, counted, listed, percent, plain_percent, whole

_LIMITS = (
    "These are projections from a model, not measurements. Confirm with surveys before stopping "
    "treatment.",
    "The map is taken to show a settled level of infection before any treatment. If it was made "
    "during or after treatment, the projection is too hopeful.",
    "Falling below the threshold does not prove that transmission has ended or will not return.",
    "Coverage means people who really take the drugs, which is often fewer than are reported.",
    "Pixels respond independently, given their baselines. Errors that all pixels share, such as "
    "a wrong drug efficacy or coverage, are not in the intervals, and people and mosquitoes do "
    "not move between pixels.",
    "Prevalence is among those aged five or more. Infected people applies it to all ages, which "
    "overstates them a little.",
)
_METHOD_REFERENCE = (
    "Touloupou P, Retkute R, Hollingsworth TD, Spencer SEF (2020). Statistical methods for linking "
    "geostatistical maps and transmission models: application to lymphatic filariasis in East "
    "Africa."
)
_MODEL_REFERENCE = (
    "Irvine MA and others (2015). Modelling strategies to break transmission of lymphatic "
    "filariasis: aggregation, adherence and vector competence greatly alter elimination. "
    "Parasites and Vectors 8, 547."
)


def report(found: Findings) -> Report:
    """The answer, the tables and the small print."""
    is_transfil = found.bank.settings.get("model") == "transfil"
    return Report(
        title="Where treatment is projected to reach elimination",
        answer=list(_answer(found, "microfilaria prevalence" if is_transfil else "prevalence")),
        tables=[_scenario_table(found), *_unit_tables(found)],
        assumptions=list(_assumptions(found)),
        limits=_LIMITS if is_transfil else _LIMITS[:-1],
        references=[_METHOD_REFERENCE, *([_MODEL_REFERENCE] if is_transfil else [])],
    )


def _named(name: str) -> str:
    words = short_description(name)
    return name if words == name else f"{words} ({name})"


def _answer(found: Findings, prevalence: str) -> Iterator[str]:
    question, summary = found.question, found.summary
    people, pixels = summary["people"], summary["pixels_with_estimate"]
    yield (
        f"Before treatment, {prevalence} averages {percent(summary['baseline_prevalence'])}. A "
        "place "
        f"reaches elimination if it has at least a {plain_percent(question.confidence)} chance of "
        f"being below {plain_percent(question.threshold)} in {question.year_label(question.years)}."
    )
    for name in question.by_fewest_doses:
        result = summary["scenarios"][name]
        reached = (
            f"{result['pixels_reaching']:,} of {pixels:,} pixels "
            f"({chance(result['pixels_reaching'] / pixels)}) reach it"
        )
        if people is not None:
            share = chance(result["people_reaching"] / people["mapped"])
            reached += f", with {whole(result['people_reaching'])} people ({share})"
        yield f"{_named(name)}: {reached}."
    if found.units is not None:
        reaching = found.units["recommend"].isin(question.scenarios)
        falling_short = list(found.units["unit_name"][found.units["recommend"] == "not reached"])
        sentence = (
            f"Judged on their average prevalence, some scenario is enough in {reaching.sum():,} "
            f"of {counted(len(reaching), 'unit')}"
        )
        yield sentence + (f"; none is enough in {listed(falling_short)}." if falling_short else ".")
    if summary["draws"] == 1:
        yield "The map has no uncertainty of its own, so all these chances are overconfident."
    if people is not None:
        yield (
            f"Of {whole(people['input_total'])} people, {whole(people['mapped'])} are mapped, "
            f"{whole(people['without_estimate'])} have no estimate and "
            f"{whole(people['outside_study_area'])} are outside the study area."
        )


def _interval(table: pd.DataFrame) -> list[str | None]:
    bounds = zip(table["prev_lo"], table["prev_hi"], strict=True)
    return [
        None if math.isnan(low) else f"{percent(low)} to {percent(high)}" for low, high in bounds
    ]


def _scenario_table(found: Findings) -> ReportTable:
    question = found.question
    rows = pd.DataFrame(found.summary["scenarios"]).T.loc[question.by_fewest_doses]
    columns = {
        "Scenario": ([_named(name) for name in rows.index], str),
        "Pixels reaching elimination": (rows["pixels_reaching"], whole),
        "People in them": (rows["people_reaching"], whole),
        "Prevalence": (rows["prev_mean"], percent),
        "95% interval": (_interval(rows), str),
        "Infected people": (rows["infected"], whole),
        "Doses": (rows["doses"], whole),
    }
    return ReportTable.of_columns(
        f"The whole area in {question.year_label(question.years)}", columns
    )


def _unit_tables(found: Findings) -> Iterator[ReportTable]:
    if found.units is None:
        return
    question, units = found.question, found.units
    threshold = plain_percent(question.threshold)
    columns = {
        "Unit": (units["unit_name"], str),
        "People": (units["people"], whole),
        "With an estimate": (units["est_share"], chance),
        "Prevalence before": (units["base_prev"], percent),
        **{
            f"Chance below {threshold}: {name}": (found.scenario_units[name]["p_below"], chance)
            for name in question.by_fewest_doses
        },
        "Enough for its average": (units["recommend"].fillna(units["status"]), str),
        "Enough for every pixel": (units["rec_all"].fillna(units["status"]), str),
    }
    caption = (
        f"Chances are for the unit's average prevalence in {question.year_label(question.years)}. "
        "An average can hide a hot spot, so the last column asks the same of all its pixels at "
        "once."
    )
    yield ReportTable.of_columns("Units", columns, caption)


def _assumptions(found: Findings) -> Iterator[str]:
    summary, question, settings = found.summary, found.question, found.bank.settings
    for recorded in settings.get("scenarios", ()) if settings.get("model") == "transfil" else ():
        if recorded["name"] in question.scenarios:
            yield full_description(recorded, question)
    yield (
        "The first round is given at the map's date. Each year's result is measured at its end, "
        "just before the next round."
    )
    error = summary["baseline_error"]
    yield (
        f"{summary['simulations']:,} simulations were matched to each pixel's prevalence by the "
        f"{found.method.estimator} estimator, with a window of "
        f"{plain_percent(round(found.method.delta, 5))}. "
        f"They reproduce the map's median to {100 * error['median']['mean']:.2f} points on "
        "average, "
        f"and its 95% bounds to {100 * error['lower']['mean']:.2f} and "
        f"{100 * error['upper']['mean']:.2f}."
    )
    if found.area.census is not None:
        yield (
            "Pixels with under 300 people are pooled with their nearest neighbours in the same "
            "unit."
        )
