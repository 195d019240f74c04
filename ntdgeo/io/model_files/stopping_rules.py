"""The section [stopping] of a scenario file."""

from dataclasses import fields, replace
from typing import Any

from ntdgeo.engine.stopping.rule import StoppingRule
from ntdgeo.errors import InputError
from ntdgeo.io import guidelines
from ntdgeo.io.files.toml_files import check_keys, fraction, read_toml
from ntdgeo.programme.guideline import Guideline
from ntdgeo.runtime.checks import check_choice, check_whole_number
from ntdgeo.runtime.run_log import FilePath, RunLog

_OWN_KEYS = [each.name for each in fields(StoppingRule)][1:]


def read_rule(source: FilePath, guideline: Guideline, log: RunLog) -> StoppingRule:
    """From a file of its own, or any scenario file that has the section."""
    settings, file = read_toml(source, "--rule", log)
    if "stopping" not in settings:
        raise InputError(f"--rule: {file} has no section [stopping].")
    return rule_of(settings["stopping"], guideline, file)


def rule_of(section: Any, guideline: Guideline, file: str) -> StoppingRule:
    """The guideline, but for what the section sets."""
    place, own = f"{file}, [stopping]", dict[str, Any]()
    for key, value in check_keys(section, [*guidelines.KEYS, *_OWN_KEYS], place).items():
        name = f"{place}: {key}"
        if key == "site_test":
            own[key] = check_choice(name, value, ("mf", "antigen"))
        elif key == "watch_years":
            own[key] = check_whole_number(name, value, 2, 30)
        elif key in _OWN_KEYS:
            own[key] = (guidelines.threshold if key == "return_threshold" else fraction)(
                name, value
            )
    values = guidelines.checked_values({k: v for k, v in section.items() if k not in own}, place)
    changed = guidelines.consistent(guideline.changed(**values), place)
    if changed != guideline:
        changed = replace(changed, name=f"{guideline.name}, as changed in {file}")
    rule = StoppingRule(changed, **own)
    if rule.watch_years < 2 * changed.years_between_tas:
        raise InputError(f"{place}: watch_years must reach TAS 3, at twice years_between_tas.")
    return rule
