"""The section [stopping] of a scenario file."""

from dataclasses import fields
from typing import Any

from ntdgeo.engine.freedom.tas import AEDES_TARGET, USUAL_TARGET
from ntdgeo.engine.stopping.rule import Rule
from ntdgeo.errors import InputError
from ntdgeo.io.files.toml_files import check_keys, fraction, read_toml
from ntdgeo.runtime.checks import check_choice, check_whole_number
from ntdgeo.runtime.run_log import FilePath, RunLog

_WHOLE_RANGES = {
    "rounds": (0, 30),
    "ida_rounds": (1, 30),
    "rounds_after_failure": (1, 30),
    "sites": (1, 100),
    "site_sample": (10, 10_000),
    "site_youngest": (0, 50),
    "tas_youngest": (1, 15),
    "tas_oldest": (1, 15),
    "years_between_tas": (1, 10),
    "watch_years": (2, 30),
}
_MOST_THRESHOLD = 0.2


def read_rule(source: FilePath, log: RunLog) -> Rule:
    """From a file of its own, or any scenario file that has the section."""
    settings, file = read_toml(source, "--rule", log)
    if "stopping" not in settings:
        raise InputError(f"--rule: {file} has no section [stopping].")
    return rule_of(settings["stopping"], f"{file}, [stopping]")


def rule_of(section: Any, place: str) -> Rule:
    """WHO's rule, but for what the section sets. `place` names it in errors."""
    known = [each.name for each in fields(Rule)]
    values: dict[str, Any] = {}
    for key, value in check_keys(section, known, place).items():
        name = f"{place}: {key}"
        if key == "site_test":
            values[key] = check_choice(name, value, ("mf", "antigen"))
        elif key in _WHOLE_RANGES:
            values[key] = check_whole_number(name, value, *_WHOLE_RANGES[key])
        else:
            values[key] = fraction(name, value)
        if key.endswith("_threshold") and not 0 < values[key] <= _MOST_THRESHOLD:
            raise InputError(f'{name} must be over 0 and at most 0.2. Write 1% as 0.01 or "1%".')
    rule = Rule(**values)
    if rule.tas_target not in (USUAL_TARGET, AEDES_TARGET):
        raise InputError(f"{place}: tas_target must be 0.02 or 0.01, for which WHO has cut-offs.")
    if rule.tas_youngest > rule.tas_oldest:
        raise InputError(f"{place}: tas_youngest is over tas_oldest.")
    if rule.watch_years < 2 * rule.years_between_tas:
        raise InputError(f"{place}: watch_years must reach TAS 3, at twice years_between_tas.")
    return rule
