"""Banks of simulations, and scenario files."""

from itertools import groupby
from pathlib import Path
from typing import Any

from ntdgeo.commands.inspect.findings.description import Description, Part
from ntdgeo.engine.projection.bank import Bank
from ntdgeo.io.files.toml_files import read_toml
from ntdgeo.io.guidelines import default_guideline
from ntdgeo.io.model_files.banks import load_npz, read_bank
from ntdgeo.io.model_files.scenario_files import read_scenario_file
from ntdgeo.io.model_files.stopping_rules import read_rule
from ntdgeo.io.tables.table import table_of_frame
from ntdgeo.io.tables.table_files import read_table
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import say, span

_YEARS_SHOWN = 30


def describe_bank(found: Description, source: Any, log: RunLog) -> None:
    """As `project --bank` reads it, up to its last year."""
    found.kind, found.uses = "bank", {"project": "--bank"}
    if found.name.lower().endswith(".npz"):
        table = table_of_frame(load_npz(Path(source).expanduser()).table, found.name)
    else:
        table = read_table(source, "--bank", log, mostly_numbers=True)
    with found.asking():
        held = Bank(table.frame).scenarios
        bank = read_bank(source, (), max((max(years) for years in held.values()), default=1), log)
        roles = {f"{name}_{year}": name for name, years in held.items() for year in years}
        found.list_columns(table, {table.find(c): roles.get(c, c) for c in bank.table})
        found.tell(
            "It has {count:# simulation|# simulations}, with baselines from {low:percent} to "
            "{high:percent}.",
            count=len(bank.table),
            low=bank.table["baseline"].min(),
            high=bank.table["baseline"].max(),
        )
        for name, years in held.items():
            found.tell(
                "Scenario {name}: years {years}.", name=name, years=span(years[0], years[-1])
            )


def describe_toml(found: Description, path: Path, log: RunLog) -> None:
    """A scenario, a rule for stopping, or both."""
    settings, _ = read_toml(path, "FILE", log)
    found.kind = "scenario"
    with found.asking():
        if "stopping" in settings:
            read_rule(path, default_guideline(), log)
            found.tell("It has a rule for stopping.")
        if settings.keys() == {"stopping"}:
            found.uses = {"assess": "--rule"}
            return
        found.uses = dict.fromkeys(("project", "simulate", "assess"), "--scenario")
        scenario = read_scenario_file(path, _YEARS_SHOWN, None, "IA", log)
        found.tell(
            "Its name is {name}. Its first {years} years follow, with IA if it names no drug.",
            name=scenario.name,
            years=_YEARS_SHOWN,
        )
        for plan, run in groupby(enumerate(scenario.years, 1), lambda pair: pair[1]):
            years = [year for year, _ in run]
            treatment = say(
                "{plan.rounds:# round|# rounds} of {plan.drug} at {plan.coverage:plain_percent}"
                if plan.rounds and plan.coverage
                else "no treatment",
                plan=plan,
            )
            nets = say("nets at {plan.net_coverage:plain_percent}", plan=plan)
            name = say("years {years}", years=span(years[0], years[-1]))
            found.parts.append(Part(name, treatment, nets))
