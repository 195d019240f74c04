"""Turning the options of `microfoci` into a sweep, before any slow work."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any, TypeAlias

from ntdgeo.engine.microfoci import protocols
from ntdgeo.engine.microfoci.demography import TARGET_GROUPS, TESTS
from ntdgeo.engine.microfoci.protocols import Foci, PrimarySample, Protocol
from ntdgeo.engine.microfoci.sweep import Sweep
from ntdgeo.errors import InputError
from ntdgeo.runtime.checks import check_choice, check_needs, check_number, check_whole_number, flag
from ntdgeo.runtime.run_log import RunLog

# One value, several, or text that separates them with commas.
Levels: TypeAlias = str | float | Sequence[str | float]

MOST_FOLLOWUP = 1000
_MOST_RESULTS = 20_000_000  # protocols times replicates, which are all held in memory

# For each option: its check, its default, and its values in the paper's grid.
_OPTIONS: dict[str, tuple[Callable[[str, Any], Any], Any, Sequence[Any]]] = {
    "test": (partial(check_choice, choices=TESTS), "ict", TESTS),
    "sampling": (partial(check_choice, choices=protocols.SAMPLINGS), "SRS", protocols.SAMPLINGS),
    "primary_pct": (partial(check_number, low=0.001, high=100), 2.0, (0.5, 2.0)),
    "ages": (partial(check_choice, choices=TARGET_GROUPS), "adults", ("6-7", "wcba", "adults")),
    "followup": (partial(check_whole_number, low=1, high=MOST_FOLLOWUP), 20, (20, 100, 500)),
    "foci": (partial(check_whole_number, low=1, high=protocols.MOST_FOCI), 5, (5, 10)),
    "radius_km": (partial(check_number, low=0.1, high=10), 1.0, (1.0, 2.0, 3.0)),
    "intensity": (partial(check_number, low=1, high=1000), 3.0, (3.0, 6.0, 10.0)),
}
_NEEDS = {"villages": ("column", "layer", "crs"), "boundaries": ("where",)}


def read_sweep(settings: Mapping[str, Any], log: RunLog) -> Sweep:
    """Check the options, and list every combination of them."""
    _check_inputs(settings)
    check_number("--confidence", settings["confidence"], 0, 1, exclusive=True)
    replicates = check_whole_number("--replicates", settings["replicates"], 2, 100_000)
    levels = {name: _levels(name, settings) for name in _OPTIONS}
    sweep = Sweep(
        [Foci(*each) for each in product(*(levels[name] for name in Foci._fields))],
        _protocols(levels, settings, log),
    )
    if (rows := len(sweep.foci) * len(sweep.protocols)) * replicates > _MOST_RESULTS:
        raise InputError(
            f"{rows:,} protocols at {replicates:,} replicates are too many: the limit is "
            f"{_MOST_RESULTS:,} results. Shorten the lists, or lower --replicates."
        )
    if "TAS" in levels["sampling"]:
        is_overruled = levels["sampling"] == ["TAS"] and (
            settings["primary_pct"] is not None
            or (settings["ages"] is not None and levels["ages"] != [protocols.TAS_AGES])
        )
        (log.warn if is_overruled else log.note)(
            f"A TAS tests {protocols.TAS_CHILDREN:,} children aged 6-7, whatever --ages and "
            "--primary-pct say. For another cluster survey, use --sampling CS."
        )
    return sweep


def _check_inputs(settings: Mapping[str, Any]) -> None:
    check_needs(settings, _NEEDS)
    has_people = settings["villages"] is not None or settings["population"] is not None
    if settings["boundaries"] is not None and not has_people:
        raise InputError("--boundaries needs --population or --villages, to say where people live.")


def _split(given: Any, option: str) -> list[Any]:
    """The values of an option, with numbers as numbers."""
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    values = [v for item in items for v in (item.split(",") if isinstance(item, str) else [item])]
    if not values:
        raise InputError(f"{option} needs at least one value.")
    return [_as_number(value) if isinstance(value, str) else value for value in values]


def _as_number(text: str) -> float | str:
    try:
        number = float(text)
    except ValueError:
        return text.strip()
    return int(number) if number.is_integer() else number


def _levels(name: str, settings: Mapping[str, Any]) -> list[Any]:
    check, default, in_paper = _OPTIONS[name]
    if settings[name] is None:
        return list(in_paper) if settings["paper_grid"] else [default]
    return list(dict.fromkeys(check(flag(name), v) for v in _split(settings[name], flag(name))))


def threshold_count(threshold: Any, followup: int) -> int:
    """`--threshold` as a number of positives. Text such as `50%` is a share of the follow-up."""
    if isinstance(threshold, str) and threshold.strip().endswith("%"):
        number = _as_number(threshold.strip()[:-1])
        percent = check_number("The percent in --threshold", number, 0.001, 100)
        return protocols.share_of_followup(percent, followup)
    value = _as_number(threshold) if isinstance(threshold, str) else threshold
    return check_whole_number("--threshold (positives, or a share such as 50%)", value, 1)


def _samples(test: str, levels: Mapping[str, list[Any]], has_ages: bool) -> list[PrimarySample]:
    # Antibody persists for years, so the paper tests only young children for it.
    groups = ["0-5"] if test == "wb123" and not has_ages else levels["ages"]
    return [
        PrimarySample("TAS", None, protocols.TAS_AGES) if each[0] == "TAS" else PrimarySample(*each)
        for each in product(levels["sampling"], levels["primary_pct"], groups)
    ]


def _protocols(
    levels: Mapping[str, list[Any]], settings: Mapping[str, Any], log: RunLog
) -> list[Protocol]:
    listed = []
    for test in levels["test"]:
        samples = _samples(test, levels, settings["ages"] is not None)
        for sample, followup in product(samples, levels["followup"]):
            if settings["threshold"] is not None:
                given = _split(settings["threshold"], "--threshold")
                thresholds = tuple(threshold_count(each, followup) for each in given)
            elif settings["paper_grid"]:
                thresholds = protocols.paper_thresholds(test, sample.sampling, followup)
            else:
                thresholds = (protocols.usual_threshold(test, followup),)
            listed += [Protocol(test, sample, followup, each) for each in thresholds]
    possible = [each for each in listed if each.threshold <= each.followup]
    if not possible:
        raise InputError("--threshold is above --followup, so no focus could ever be suspected.")
    if len(possible) < len(listed):
        log.note("Protocols whose --threshold is above their --followup are left out.")
    return list(dict.fromkeys(possible))
