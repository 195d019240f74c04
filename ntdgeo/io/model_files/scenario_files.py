"""`--scenario`: a built-in name, or a TOML file that describes a programme year by year."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from ntdgeo.engine.projection import MAX_YEARS
from ntdgeo.engine.stopping.rule import StoppingRule
from ntdgeo.errors import InputError
from ntdgeo.io.files.toml_files import check_keys, fraction, read_toml
from ntdgeo.io.model_files.banks import check_scenario_name
from ntdgeo.io.model_files.stopping_rules import rule_of
from ntdgeo.models.transfil.constants import DEFAULT_SCENARIOS, DRUGS
from ntdgeo.models.transfil.scenario import Scenario, ScenarioYear, named_scenario
from ntdgeo.programme.guideline import Guideline
from ntdgeo.runtime.checks import (
    check_choice,
    check_whole_number,
    several,
    suggestion,
)
from ntdgeo.runtime.run_log import FilePath, RunLog

ScenarioSources: TypeAlias = FilePath | Sequence[FilePath]

_HABIT_KEYS = ("adherence", "never_treated", "net_adherence")
_NET_KEYS = ("coverage", "start_year", "stop_year")
_TREATMENT_KEYS = (*_NET_KEYS, "rounds_per_year", "drug")
_FILE_KEYS = ("name", *_HABIT_KEYS, *_TREATMENT_KEYS, "treatment", "nets", "stopping")


def listed_scenarios(given: ScenarioSources | None) -> list[str]:
    """One entry per scenario. Names, but not files, may be joined by commas."""
    return [
        part.strip()
        for entry in map(str, several(given))
        for part in ([entry] if is_scenario_file(entry) else entry.split(","))
    ]


def is_scenario_file(entry: str) -> bool:
    """Whether an entry of `--scenario` names a file."""
    return entry.lower().endswith(".toml")


def read_scenarios(
    given: ScenarioSources | None, years: int, start_year: int | None, drug: str, log: RunLog
) -> list[Scenario]:
    """The scenarios asked for, or the four of the paper, each `years` long."""
    scenarios: dict[str, Scenario] = {}
    for entry in listed_scenarios(given) or DEFAULT_SCENARIOS:
        if is_scenario_file(entry):
            scenario = read_scenario_file(entry, years, start_year, drug, log)
        elif (named := named_scenario(entry.lower(), years, drug)) is not None:
            scenario = named
        else:
            raise InputError(
                f"--scenario {entry!r} is not a scenario.{suggestion(entry, DEFAULT_SCENARIOS)} "
                "Give none, annual or biannual with a coverage up to 100 (annual65), "
                "or a .toml file."
            )
        if scenarios.setdefault(scenario.name.casefold(), scenario) != scenario:
            raise InputError(f"Two different scenarios are named {scenario.name!r}. Rename one.")
    return list(scenarios.values())


def read_scenario_file(
    source: FilePath, years: int, start_year: int | None, drug: str, log: RunLog
) -> Scenario:
    """Read one file. Its years count from 1 or, given `start_year`, may be calendar years."""
    settings, file = read_toml(source, "--scenario", log)
    check_keys(settings, _FILE_KEYS, file)
    drug = check_choice(f"{file}: drug", settings.get("drug", drug), DRUGS)
    treatments = _sections(settings, "treatment", _TREATMENT_KEYS, file)
    if shorthand := {k: v for k, v in settings.items() if k in _TREATMENT_KEYS and k != "drug"}:
        if treatments:
            raise InputError(f"{file}: move {', '.join(shorthand)} into a [[treatment]] section.")
        treatments = {file: shorthand}
    plan = dict.fromkeys(range(1, MAX_YEARS + 1), ScenarioYear(drug=drug))
    for year, coverage, place in _coverages(treatments, years, start_year, log):
        section = treatments[place]
        rounds = check_whole_number(
            f"{place}: rounds_per_year", section.get("rounds_per_year", 1), 1, 12
        )
        used = check_choice(f"{place}: drug", section.get("drug", drug), DRUGS)
        plan[year] = ScenarioYear(coverage, rounds, used)
    nets = _sections(settings, "nets", _NET_KEYS, file)
    for year, coverage, _ in _coverages(nets, years, start_year, log):
        plan[year] = replace(plan[year], net_coverage=coverage)
    if not treatments and not nets:
        log.warn(
            "{file} names no treatment and no nets, so it is the same as --scenario none. Give it "
            "a coverage; coverage = 0 says that no treatment is meant.",
            file=file,
        )
    habits = {
        key: fraction(f"{file}: {key}", settings[key]) for key in _HABIT_KEYS if key in settings
    }
    return Scenario(
        _name_of(settings, file), tuple(plan[year + 1] for year in range(years)), **habits
    )


def read_rules(
    given: ScenarioSources | None, guideline: Guideline, log: RunLog
) -> dict[str, StoppingRule]:
    """By scenario name, the rule of each file that has a section [stopping]."""
    rules = {}
    for entry in filter(is_scenario_file, listed_scenarios(given)):
        settings, file = read_toml(entry, "--scenario", log)
        if "stopping" in settings:
            rules[_name_of(settings, file)] = rule_of(settings["stopping"], guideline, file)
    return rules


def names_with_nets(given: ScenarioSources | None, log: RunLog) -> set[str]:
    """The scenarios whose files speak of nets, if only to take them away."""
    files = (
        read_toml(e, "--scenario", log) for e in filter(is_scenario_file, listed_scenarios(given))
    )
    return {_name_of(settings, file) for settings, file in files if "nets" in settings}


def _name_of(settings: dict[str, Any], file: str) -> str:
    return check_scenario_name(str(settings.get("name", re.sub(r"[\s.]+", "-", Path(file).stem))))


def _sections(
    settings: dict[str, Any], key: str, known: Sequence[str], file: str
) -> dict[str, dict[str, Any]]:
    found = settings.get(key, [])
    sections = {
        f"{file}, [[{key}]] {number}": section
        for number, section in enumerate(found if isinstance(found, list) else [found], 1)
    }
    return {place: check_keys(section, known, place) for place, section in sections.items()}


def _coverages(
    sections: dict[str, dict[str, Any]], years: int, start_year: int | None, log: RunLog
) -> Iterator[tuple[int, float, str]]:
    """Each programme year that the sections cover, its coverage, and the section that gave it."""
    covered: set[int] = set()
    for place, section in sections.items():
        if "coverage" not in section:
            raise InputError(f"{place} needs a coverage.")
        given = section["coverage"]
        first = _programme_year(f"{place}: start_year", section.get("start_year", 1), start_year)
        last = first + len(given) - 1 if isinstance(given, list) else MAX_YEARS
        last = _programme_year(f"{place}: stop_year", section.get("stop_year", last), start_year)
        if last < first:
            raise InputError(f"{place}: stop_year is before start_year.")
        values = given if isinstance(given, list) else [given] * (last - first + 1)
        if len(values) != last - first + 1:
            raise InputError(
                f"{place}: coverage has {len(values)} values for {last - first + 1} years."
            )
        if years < (first if last == MAX_YEARS else last):
            log.warn(f"{place} runs past year {years}, where the projection ends (--years).")
        for year, value in enumerate(values, first):
            if year in covered:
                raise InputError(f"{place} overlaps an earlier section. Give that one a stop_year.")
            covered.add(year)
            yield year, fraction(f"{place}: coverage", value), place


def _programme_year(name: str, value: Any, start_year: int | None) -> int:
    year = check_whole_number(name, value, 1)
    if year <= MAX_YEARS:
        return year
    if start_year is None:
        raise InputError(f"{name} is {year}. For calendar years, give the map's with --start-year.")
    return check_whole_number(name, year, start_year, start_year + MAX_YEARS - 1) - start_year + 1
