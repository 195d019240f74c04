"""The options that `freedom` and `plan` share: what a survey must show."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from ntdgeo.engine.freedom import DEFAULT_AREA_THRESHOLD
from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import TableSource
from ntdgeo.io.tables.numbers import parse_number
from ntdgeo.options import kinds, shared
from ntdgeo.options.declaration import Need, Options, advanced, given, option
from ntdgeo.runtime.checks import check_choice, check_number, several

# One number for every indicator, "mf=0.9", several of those, or a dictionary.
ByIndicator: TypeAlias = float | str | Sequence[float | str] | Mapping[str, float]

EVERY = ""  # the key of a value that is for every indicator
DEFAULT_INDICATOR = "mf"
DEFAULT_SENSITIVITY, DEFAULT_SPECIFICITY = 0.95, 1.0
UNNAMED_TEST = Need("to rows that name no test")
UNKNOWN_SIZE = Need("to community surveys without a village size")
DAYTIME_BLOOD = Need("to mf surveys by day")
MOST_VILLAGES = 1_000_000
_PERIODICITIES = {
    "nocturnal": "at night only, so a negative smear by day shows nothing",
    "subperiodic": "by day too",
}
_OTHER_NAMES = {"cfa": "antigen"}


def by_indicator(flag: str, typed: ByIndicator | None) -> dict[str, float]:
    """The fractions of an option such as `--threshold`."""
    # A labelled Series is no Mapping, and without its labels each value would be for every test.
    if typed is not None and hasattr(typed, "items"):
        typed = [f"{name}={value}" for name, value in typed.items()]
    values: dict[str, float] = {}
    for item in several(typed):
        name, _, text = (part.strip().casefold() for part in str(item).rpartition("="))
        name = _OTHER_NAMES.get(name, name)
        if name in values:
            raise InputError(f"{flag} is given twice for {name or 'every indicator'}.")
        try:
            value = parse_number(text, ".")
        except ValueError:
            raise InputError(
                f"{flag} needs a fraction, alone or as in mf=0.9, not {item!r}."
            ) from None
        is_strict = flag == "--threshold" or value == 0
        values[name] = check_number(flag, value, 0, 1, exclusive=is_strict)
    return values


def _indicator(flag: str, name: object) -> str:
    return check_choice(flag, _OTHER_NAMES.get(str(name).casefold(), name), shared.FILARIAL_TESTS)


INDICATOR = replace(kinds.choice(shared.FILARIAL_TESTS), check=_indicator)
_FRACTIONS = kinds.Kind(
    "text", "[TEST=]FRACTION", by_indicator, "one for all tests, or as in mf=0.9", repeats=True
)


class MartinOptions(Options):
    prior_free: float = advanced(0.5, kinds.OPEN_FRACTION)
    """Martin's probability of freedom before any survey."""
    introduction_risk: float = advanced(0.01, kinds.number(0, 0.5))
    """Martin's yearly risk that infection returns."""


class DesignOptions(MartinOptions, shared.GuidelineOptions):
    breakpoints: TableSource | None = option(None, kinds.TABLE)
    """Each village's own thresholds. A table such as the command breakpoints writes."""
    vector_control: bool = advanced(False, kinds.SWITCH, given("breakpoints"))
    """Use the breakpoints that hold only under lasting vector control."""
    lenient_breakpoints: bool = advanced(False, kinds.SWITCH, given("breakpoints"))
    """Let a breakpoint be higher than --threshold, as Smith et al. 2023 do."""
    area_size: int | None = option(None, kinds.whole_number(1, MOST_VILLAGES), unset="very many")
    """Villages in the whole area, surveyed or not. The fewer there are, the fewer need a survey."""
    periodicity: str | None = advanced(
        None,
        kinds.choice(_PERIODICITIES),
        DAYTIME_BLOOD,
        unset="subperiodic in the Pacific's Aedes areas",
    )
    """When mf are in the blood."""
    village_size: int | None = option(None, kinds.whole_number(1), unset="very many")
    """People per village, where no column gives it."""
    threshold: ByIndicator | None = advanced(None, _FRACTIONS, unset="the guideline's")
    """The prevalence under which a village is free. Also called the design prevalence."""
    sensitivity: ByIndicator | None = advanced(None, _FRACTIONS, unset=DEFAULT_SENSITIVITY)
    """The share of infections that the test finds."""
    specificity: ByIndicator | None = advanced(None, _FRACTIONS, unset=DEFAULT_SPECIFICITY)
    """The share of uninfected people that the test clears. Under 1, some positives are written off
    as false."""
    area_threshold: float | None = advanced(
        None, kinds.OPEN_FRACTION, unset=f"{DEFAULT_AREA_THRESHOLD}; for CSe, 1/villages"
    )
    """A free area has under this share of its villages above threshold."""
    confidence: float = advanced(0.95, kinds.number(0.5, 1, exclusive=True))
    """The probability that counts as free."""
