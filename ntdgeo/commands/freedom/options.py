"""Checking the options that `freedom` and `plan` share."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from ntdgeo.engine.freedom.history import METHODS, Rules
from ntdgeo.engine.freedom.martin import Martin
from ntdgeo.engine.freedom.positives import Design
from ntdgeo.errors import InputError
from ntdgeo.io.formats.numbers import parse_number
from ntdgeo.runtime.checks import check_choice, check_number, check_whole_number, suggestion

# One number for every indicator, "mf=0.9", several of those, or a dictionary.
ByIndicator: TypeAlias = float | str | Sequence[float | str] | Mapping[str, float]

INDICATORS = ("mf", "antigen")
_EVERY = ""
_OTHER_NAMES = {"cfa": "antigen"}
_DEFAULTS = {
    "threshold": {"mf": 0.01, "antigen": 0.02},
    "sensitivity": {_EVERY: 0.95},
    "specificity": {_EVERY: 1.0},
}


@dataclass(frozen=True)
class Diagnostics:
    """The threshold, sensitivity and specificity that the user gave, by option and indicator."""

    given: Mapping[str, Mapping[str, float]]

    def value(self, option: str, indicator: str) -> float | None:
        """What applies to an indicator. Only a threshold can be lacking."""
        sources = self.given[option], _DEFAULTS[option]
        keys = indicator, _EVERY
        return next((source[key] for source in sources for key in keys if key in source), None)

    def design(self, indicator: str, village_size: int | None = None) -> Design:
        """The design of an indicator that has a threshold."""
        threshold, sensitivity, specificity = (self.value(o, indicator) or 0 for o in _DEFAULTS)
        if sensitivity + specificity <= 1:
            raise InputError(
                f"--sensitivity {sensitivity:g} and --specificity {specificity:g} describe a test "
                f"for {indicator} that is no better than chance. Their sum must be above 1."
            )
        return Design(threshold, sensitivity, specificity, village_size)

    def check_names(self, in_file: Collection[str]) -> None:
        """A misspelt indicator would otherwise leave the default in force."""
        known = sorted({*INDICATORS, *in_file})
        for option, values in self.given.items():
            for name in values.keys() - {_EVERY, *known}:
                raise InputError(
                    f"--{option}: there is no indicator {name!r}.{suggestion(name, known)} "
                    f"Choose from {', '.join(known)}."
                )


def diagnostics(settings: Mapping[str, Any]) -> Diagnostics:
    """Read `--threshold`, `--sensitivity` and `--specificity`, and check what goes with them."""
    if settings["village_size"] is not None:
        check_whole_number("--village-size", settings["village_size"], 1)
    return Diagnostics({option: _by_indicator(option, settings[option]) for option in _DEFAULTS})


def indicator_named(name: str) -> str:
    """The value of `--indicator`."""
    return check_choice("--indicator", _OTHER_NAMES.get(str(name).casefold(), name), INDICATORS)


def rules(settings: Mapping[str, Any]) -> Rules:
    """Read the options that turn probabilities into a status."""
    area_threshold = settings["area_threshold"]
    if area_threshold is not None:
        check_number("--area-threshold", area_threshold, 0, 1, exclusive=True)
    return Rules(
        check_choice("--method", settings.get("method", METHODS[0]), METHODS),
        check_number("--confidence", settings["confidence"], 0.5, 1, exclusive=True),
        area_threshold,
        Martin(
            check_number("--prior-free", settings["prior_free"], 0, 1, exclusive=True),
            check_number("--introduction-risk", settings["introduction_risk"], 0, 0.5),
        ),
    )


def _by_indicator(option: str, given: ByIndicator | None) -> dict[str, float]:
    if isinstance(given, Mapping):
        given = [f"{name}={value}" for name, value in given.items()]
    items = [] if given is None else given if isinstance(given, list | tuple) else [given]
    values: dict[str, float] = {}
    for item in items:
        name, _, text = (part.strip().casefold() for part in str(item).rpartition("="))
        name = _OTHER_NAMES.get(name, name)
        if name in values:
            raise InputError(f"--{option} is given twice for {name or 'every indicator'}.")
        try:
            number = parse_number(text, ".")
        except ValueError:
            raise InputError(
                f"--{option} needs a fraction, alone or as in mf=0.9, not {item!r}."
            ) from None
        is_strict = option == "threshold" or number == 0
        values[name] = check_number(f"--{option}", number, 0, 1, exclusive=is_strict)
    return values
