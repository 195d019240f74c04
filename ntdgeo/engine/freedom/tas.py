"""WHO's transmission assessment survey (TAS): its sizes, its verdict and a unit's stage.

The tables are A.5.1 and A.5.2 of WHO (2011), Monitoring and epidemiological assessment of mass drug
administration in the global programme to eliminate lymphatic filariasis.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

USUAL_TARGET, AEDES_TARGET = 0.02, 0.01
PASSED, FAILED, UNCLEAR = "passed", "failed", "unclear"
NO_TAS, TAS_FAILED = "no_tas", "tas_failed"
STAGES = (TAS_FAILED, NO_TAS, "tas1_passed", "tas2_passed", "tas3_passed")  # the worst first
YEARS_BETWEEN = 2, 3

_LAST = 3
_LEAST_RETEST_SHARE = (
    0.45  # a systematic sample is half of a cluster one, and may fall a little short
)
_LARGEST_SAMPLE = 1692
_FEWEST_CLUSTERED = {USUAL_TARGET: 1000, AEDES_TARGET: 1800}
_DOUBLED_FROM = {USUAL_TARGET: 2400, AEDES_TARGET: 5000}  # the design effect goes from 1.5 to 2
# Children in the unit: the systematic sample and its cut-off.
_SYSTEMATIC = {
    USUAL_TARGET: {
        400: (284, 3), 600: (365, 4), 800: (438, 5), 1000: (506, 6), 1200: (520, 6),
        1400: (530, 6), 1600: (594, 7), 2000: (606, 7), 2400: (614, 7), 2800: (678, 8),
        3200: (684, 8), 3600: (688, 8), 4000: (690, 8), 5000: (696, 8), 6000: (762, 9),
        8000: (766, 9), 10000: (770, 9), 14000: (774, 9), 18000: (776, 9), 24000: (778, 9),
        40000: (842, 10), 50000: (846, 10),
    },
    AEDES_TARGET: {
        1000: (704, 4), 1200: (730, 4), 1400: (854, 5), 1600: (876, 5), 1800: (896, 5),
        2000: (1014, 6), 2400: (1042, 6), 2800: (1172, 7), 3200: (1188, 7), 4000: (1214, 7),
        5000: (1350, 8), 6000: (1364, 8), 7000: (1376, 8), 8000: (1384, 8), 9000: (1510, 9),
        10000: (1516, 9), 12000: (1524, 9), 14000: (1530, 9), 16000: (1536, 9), 18000: (1540, 9),
    },
}  # fmt: skip
SMALLEST_SAMPLE, SMALLEST_CLUSTER_SAMPLE = 284, 759


class Sample(NamedTuple):
    """Test `children`; the unit passes with at most `cutoff` positive."""

    design: str
    children: int
    cutoff: int


def samples(children: float, target: float) -> list[Sample]:
    """WHO's designs for a unit with so many children of 6 and 7."""
    row = max((least for least in _SYSTEMATIC[target] if least <= children), default=None)
    if row is None:
        return [Sample("census", int(children), math.ceil(round(target * children, 9)) - 1)]
    tested, most = _SYSTEMATIC[target][row]
    found = [Sample("systematic", tested, most)]
    if row >= _FEWEST_CLUSTERED[target]:
        effect = 2 if row >= _DOUBLED_FROM[target] else 1.5
        found.append(Sample("cluster", math.ceil(effect * tested), math.ceil(effect * most)))
    return found


def cutoff(examined: float, target: float) -> int | None:
    """That of the largest of WHO's samples that so many children make up; None under the least."""
    every = (sample for children in _SYSTEMATIC[target] for sample in samples(children, target))
    return max((sample.cutoff for sample in every if sample.children <= examined), default=None)


def verdict(examined: float, positive: float, decision: str, target: float) -> str:
    """PASSED, FAILED or UNCLEAR. An unknown count is NaN, and `decision` is the programme's.

    Either the counts or the decision can fail a TAS. A decision passes one only where the counts
    are too few to judge and hold nothing against it.
    """
    most = cutoff(math.inf if math.isnan(examined) else examined, target)
    if most is None:
        least_cutoff = min(_SYSTEMATIC[target].values())[1]
        is_over = positive > least_cutoff or positive >= round(target * examined, 9)
    else:
        is_over = positive > most
    if is_over or decision == FAILED:
        return FAILED
    if math.isnan(examined + positive):
        return PASSED if decision == PASSED and not positive > 0 else UNCLEAR
    return PASSED if most is not None or decision == PASSED else UNCLEAR


class Stage(NamedTuple):
    """One of STAGES, and the TAS that set it."""

    name: str = NO_TAS
    tas: Any = None


def clears(retest: Any, earlier: Any) -> bool:
    """Whether a TAS is a later pass of the same test, in enough children to stand for the unit.

    Both have `year`, `indicator`, `examined`, `decision` and `verdict`.
    """
    least = _LEAST_RETEST_SHARE * min(earlier.examined, _LARGEST_SAMPLE)
    is_whole = retest.decision == PASSED or not retest.examined < least
    is_like = retest.indicator == earlier.indicator and retest.year > earlier.year
    return retest.verdict == PASSED and is_like and is_whole


def histories(results: Iterable[Any]) -> list[list[Any]]:
    """A district's TASs, by evaluation unit. Each has a `part` unless it was of the whole district.

    A part under a new name continues one whose last TAS passed with the number before its own.
    """
    whole: list[Any] = []
    parts: dict[str, list[Any]] = defaultdict(list)
    for tas in sorted(results, key=lambda tas: tas.year):
        if tas.part and tas.part not in parts:
            for name, (*_, last) in list(parts.items()):
                if (last.verdict, last.number + 1) == (PASSED, tas.number) and last.year < tas.year:
                    parts[tas.part] = parts.pop(name)
                    break
        (parts[tas.part] if tas.part else whole).append(tas)
    return [own + whole for own in parts.values()] or [whole]


def stage(history: Sequence[Any]) -> Stage:
    """Where an evaluation unit stands after these TASs. A failure stands until one `clears` it.

    A TAS without a `number` follows the last pass if it is late enough to, or repeats a failed one.
    """
    failures = sorted((tas for tas in history if tas.verdict == FAILED), key=lambda tas: tas.year)
    if standing := [tas for tas in failures if not any(clears(each, tas) for each in history)]:
        return Stage(TAS_FAILED, standing[-1])
    now, passes, last_pass_year = Stage(), 0, -math.inf
    passed = sorted((tas for tas in history if tas.verdict == PASSED), key=lambda tas: tas.year)
    for year, group in groupby(passed, lambda tas: tas.year):
        of_year = list(group)
        inferred, most = passes + (year - last_pass_year >= YEARS_BETWEEN[0]), _LAST
        for failure in (tas for tas in failures if last_pass_year <= tas.year < year):
            inferred = failure.number or 1
            most = min(inferred + (year - failure.year - 1) // YEARS_BETWEEN[0], _LAST)
        passes, last_pass_year = min(most, *(tas.number or inferred for tas in of_year)), year
        now = Stage(f"tas{passes}_passed", of_year[0])
    return now


def least_advanced(stages: Iterable[Stage]) -> Stage:
    """The stage of a unit that is made of several districts."""
    return min(
        stages,
        key=lambda each: (STAGES.index(each.name), each.tas.year if each.tas else 0),
        default=Stage(),
    )
