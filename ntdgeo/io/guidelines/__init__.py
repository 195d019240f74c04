"""Guideline files: those that are shipped beside this module, and a user's edited copy."""

from dataclasses import fields, replace
from functools import cache
from pathlib import Path
from typing import Any

from ntdgeo.errors import InputError
from ntdgeo.io.files.toml_files import check_keys, fraction, read_toml
from ntdgeo.programme.guideline import Guideline, TasTable
from ntdgeo.runtime.checks import check_whole_number
from ntdgeo.runtime.run_log import FilePath, RunLog, silent_log

KEYS = {each.name: each.type for each in fields(Guideline) if each.name != "earlier"}

_SHIPPED = {path.stem: path for path in Path(__file__).parent.glob("*.toml")}
_DEFAULT = "who2011"
_WHOLE_RANGES = {
    **dict.fromkeys(["ida_rounds", "da_rounds_for_one_ida", "rounds_after_failure"], (1, 30)),
    **dict.fromkeys(["site_sample", "least_mapping_sample"], (10, 10_000)),
    **dict.fromkeys(["tas_youngest", "tas_oldest"], (1, 15)),
    **dict.fromkeys(["years_between_tas", "most_years_between_tas"], (1, 10)),
    "rounds": (0, 30),
    "months_after_round": (0, 12),
    "sites": (1, 100),
    "site_youngest": (0, 50),
    "most_people_per_eu": (1000, 100_000_000),
    "applies_from": (0, 2200),
}
_MOST_THRESHOLD = 0.2


def guideline_path(source: FilePath | None) -> Path:
    """The file that `--guideline` names."""
    path = _SHIPPED.get(str(source or _DEFAULT).casefold(), Path(source or "").expanduser())
    if not path.is_file():
        raise InputError(
            f"--guideline: there is no file {path}. Give one, or {' or '.join(sorted(_SHIPPED))}."
        )
    return path


@cache
def default_guideline() -> Guideline:
    """WHO's of 2011."""
    return Guideline(**checked_values(*read_toml(_SHIPPED[_DEFAULT], "", silent_log())))


def read_guideline(source: FilePath | None, log: RunLog) -> Guideline:
    """A shipped one by its name, or a file. What that leaves out is as in the default."""
    path, default = guideline_path(source), default_guideline()
    is_shipped = path in _SHIPPED.values()
    settings, file = read_toml(path, "--guideline", silent_log() if is_shipped else log)
    found = replace(default, **checked_values(settings, file))
    if found != default and found.name == default.name:
        found = replace(found, name=f"{default.name}, as changed in {file}")
    if found.provisional:
        log.warn(
            "The guideline {name} has not been checked against WHO's text. Check it first.",
            name=found.name,
        )
    if found.applies_from:
        log.note(
            "Surveys from before {year} are judged by {name} (applies_from in the guideline).",
            year=found.applies_from,
            name=default.name,
        )
    return consistent(replace(found, earlier=default) if found.applies_from else found, file)


def checked_values(settings: Any, place: str) -> dict[str, Any]:
    """Some keys of a guideline, in their standard form. `place` names them in errors."""
    values = {}
    for key, value in check_keys(settings, KEYS, place).items():
        name, kind = f"{place}: {key}", KEYS[key]
        if key == "tas_tables":
            value = tuple(_tas_table(each, name) for each in _list(value, name))
        elif kind is int:
            value = check_whole_number(name, value, *_WHOLE_RANGES[key])
        elif kind is float:
            value = (threshold if key.endswith("_threshold") else fraction)(name, value)
        elif type(value) is not kind:
            raise InputError(f"{name} must be {'true or false' if kind is bool else 'in quotes'}.")
        values[key] = value
    return values


def threshold(name: str, value: Any) -> float:
    """A prevalence. One over a fifth is surely a percentage."""
    if not 0 < (share := fraction(name, value)) <= _MOST_THRESHOLD:
        raise InputError(f'{name} must be over 0 and at most 0.2. Write 1% as 0.01 or "1%".')
    return share


def consistent(guideline: Guideline, place: str) -> Guideline:
    """Refuse values that contradict each other."""
    targets = [table.target for table in guideline.tas_tables]
    for key in ("tas_target", "aedes_tas_target"):
        if getattr(guideline, key) not in targets:
            allowed = " or ".join(f"{target:g}" for target in targets)
            raise InputError(f"{place}: {key} must be {allowed}, for which there are cut-offs.")
    if guideline.tas_youngest > guideline.tas_oldest:
        raise InputError(f"{place}: tas_youngest is over tas_oldest.")
    return guideline


def _list(value: Any, name: str) -> list[Any]:
    if not (isinstance(value, list) and value):
        raise InputError(f"{name} must be a list, as in guideline.toml of any assessment.")
    return value


def _tas_table(section: Any, name: str) -> TasTable:
    if len(check_keys(section, TasTable._fields, name)) < len(TasTable._fields):
        raise InputError(f"{name} needs each of {', '.join(TasTable._fields)}.")
    rows = sorted(
        tuple(check_whole_number(name, cell, 0) for cell in _list(row, name))
        for row in _list(section["rows"], name)
    )
    if wrong := [row for row in rows if len(row) != 3 or not row[0] >= row[1] > row[2]]:
        raise InputError(f"{name}: {list(wrong[0])} is not children, a sample and its cut-off.")
    sizes = (check_whole_number(name, section[key], 1) for key in ("clusters_from", "doubled_from"))
    return TasTable(threshold(name, section["target"]), next(sizes), next(sizes), tuple(rows))
