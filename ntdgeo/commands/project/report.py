"""The tables of the report of `project`, and its scenarios in words."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import geopandas as gpd
import pandas as pd

from ntdgeo.commands.project.findings import Findings
from ntdgeo.commands.project.outputs.styles import how_often, short_description
from ntdgeo.commands.simulate.options import DRUG_WORDS
from ntdgeo.engine.projection.decisions import Question
from ntdgeo.products.prose import Prose
from ntdgeo.products.report import Columns, ReportTable, intervals
from ntdgeo.runtime.wording import chance, listed, percent, say, span, translated, whole


def prose_of(found: Findings) -> Prose:
    """The template, with what it speaks of."""
    return Prose("project", found=found, named=_named, phases=_phases)


def tables(found: Findings, prose: Prose) -> Iterator[ReportTable]:
    """The whole area, and then the units."""
    rows = pd.DataFrame(found.summary["scenarios"]).T.loc[found.question.by_fewest_doses]
    columns: Columns = {
        "Scenario": (map(_named, rows.index), str),
        "Pixels reaching elimination": (rows["pixels_reaching"], whole),
        "People in them": (rows["people_reaching"], whole),
        "Prevalence": (rows["prev_mean"], percent),
        "95% interval": (intervals(rows["prev_lo"], rows["prev_hi"], percent), str),
        "Infected people": (rows["infected"], whole),
        "Doses": (rows["doses"], whole),
    }
    yield prose.table("area_table", columns)
    if found.units is not None:
        yield prose.table("unit_table", _unit_columns(found, found.units))


def _unit_columns(found: Findings, units: gpd.GeoDataFrame) -> Columns:
    columns: Columns = {
        "Unit": (units["unit_name"], str),
        "People": (units["people"], whole),
        "With an estimate": (units["est_share"], chance),
        "Prevalence before": (units["base_prev"], percent),
    }
    threshold = found.question.threshold
    for name in found.question.by_fewest_doses:
        heading = say("Chance below {mark:plain_percent}: {name}", mark=threshold, name=name)
        columns[heading] = found.scenario_units[name]["p_below"], chance
    return columns | {
        "Enough for its average": (units["recommend"].fillna(units["status"]), str),
        "Enough for every pixel": (units["rec_all"].fillna(units["status"]), str),
    }


def _named(name: str) -> str:
    words = short_description(name)
    return name if words == name else f"{words} ({name})"


def _phases(recorded_years: list[dict[str, Any]], question: Question) -> Iterator[str]:
    """Each run of like years in a scenario, as a bank's settings record it."""
    start = question.start_year or 1
    for year, same in groupby(recorded_years[: question.years]):
        count, actions = len(list(same)), []
        if year["coverage"]:
            words = {
                "drug": translated(DRUG_WORDS[year["drug"]]),
                "often": how_often(year["rounds"]),
            }
            share = year["coverage"]
            actions.append(
                say(
                    "{drug} for {share:plain_percent} of those aged five or more, {often}",
                    share=share,
                    **words,
                )
            )
        if year["net_coverage"]:
            actions.append(say("bed nets for {share:plain_percent}", share=year["net_coverage"]))
        years, done = span(start, start + count - 1), listed(actions) or say("no treatment")
        if question.start_year:
            yield say("in {years}, {done}", years=years, done=done)
        else:
            yield say("in {count:year|years} {years}, {done}", count=count, years=years, done=done)
        start += count
