"""Whether infection has come back from a low. It needs two surveys, and no rate."""

from dataclasses import dataclass

import numpy as np

from ntdgeo.engine.feasibility.bounce_back import Timeline

# A strong rise: so many times the low, and above it by this share of the highest earlier survey.
# The share keeps the noise of tiny values from counting.
_STRONG_RISES = ((1.5, 1 / 4), (2.0, 1 / 20), (5.0, 1 / 200))
_DOUBLED = 2.0
_PREVALENCE_RISE = 0.01  # as large as a stopping threshold, however high prevalence once was
_SURVEYS_TO_CLEAR = 2  # one alone can miss infection
_ROUNDING = 1 - 1e-6  # so that an exact doubling counts in single precision too


@dataclass(frozen=True, eq=False)
class Returns:
    """The latest return of each series. Its rows of the timeline are -1 where there is none."""

    is_rise: np.ndarray  # (row, series): the surveys that are strongly above an earlier low
    stands: np.ndarray  # no later surveys have cleared it
    low_row: np.ndarray
    high_row: np.ndarray


def find_returns(timeline: Timeline, is_prevalence: bool) -> Returns:
    """Compare each survey with the lowest before it.

    A value after a round is no low, since regrowth from it is expected, but it can show a rise.
    """
    found, count = np.fmax(timeline.pre, timeline.post), timeline.pre.shape[1]
    is_rise = np.zeros(found.shape, bool)
    lowest, highest, height = np.full((3, count), np.nan)
    lowest_row, low_row, high_row = np.full((3, count), -1)
    to_clear = np.zeros(count, int)
    for row in np.flatnonzero(~np.isnan(found[:, 0])):
        level, pre = found[row], timeline.pre[row]
        is_rise[row] = rises = _is_strong_rise(level, lowest, highest, is_prevalence)
        is_top = rises & ((to_clear == 0) | (level >= height))
        height[is_top], high_row[is_top], low_row[is_top] = level[is_top], row, lowest_row[is_top]
        is_high = rises | ((to_clear > 0) & (level > _DOUBLED * lowest))
        to_clear = np.where(is_high, _SURVEYS_TO_CLEAR, np.maximum(to_clear - ~np.isnan(pre), 0))
        lowest, highest = np.fmin(lowest, pre), np.fmax(highest, pre)
        lowest_row[pre == lowest] = row
    return Returns(is_rise, to_clear > 0, low_row, high_row)


def _is_strong_rise(
    level: np.ndarray, lowest: np.ndarray, highest: np.ndarray, is_prevalence: bool
) -> np.ndarray:
    tests = [(times, share * highest) for times, share in _STRONG_RISES]
    if is_prevalence:
        tests.append((_DOUBLED, np.array(_PREVALENCE_RISE)))
    is_strong = lowest == 0
    for times, least_rise in tests:
        is_strong |= level >= _ROUNDING * np.maximum(times * lowest, lowest + least_rise)
    return is_strong & (level > lowest)
