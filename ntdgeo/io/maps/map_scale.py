"""Whether a prevalence map is in percent or in fractions."""

import re
from typing import NamedTuple

from ntdgeo.errors import InputError
from ntdgeo.runtime.run_log import RunLog

ROUNDING = 1e-6  # of the full scale: how far past its limits a value may lie
_PERCENT_UNITS = ("%", "percent", "percentage", "pct")
_FRACTION_UNITS = ("1", "proportion", "probability")
_PERCENT_NAME = re.compile(r"%|percent|pour.?cent|(?<![a-z])(pct|perc)(?![a-z])", re.IGNORECASE)
# A continent's modelled map of mf before treatment averages 6%, and peaks at 52%.
_HIGH_AVERAGE, HIGHEST_MF = 0.35, 0.55
_STRAY_SHARE = 0.02  # of pixels: one draw of a true map may have so many very high


class ValueRange(NamedTuple):
    """What the stored values are like."""

    highest: float
    share_over_one: float
    average: float
    is_capped: bool = False
    share_very_high: float = 0.0  # of the first layer, over HIGHEST_MF


def settle_scale(
    name: str, units: str, labels: str, values: ValueRange, log: RunLog, *, is_mf: bool = False
) -> str:
    """`percent` or `fraction`, from the units, the values and the labels. Doubt is an error.

    `is_mf` says that the map is of microfilariae, whose likely range is known.
    """
    highest, is_under_one = values.highest, values.highest <= 1 + ROUNDING
    scale, reason = "fraction" if is_under_one else "percent", f"as its values reach {highest:.3g}"
    if units in _PERCENT_UNITS:
        scale, reason = "percent", "as the file says"
    elif units == "fraction" or (units in _FRACTION_UNITS and is_under_one):
        scale, reason = "fraction", "as the file says"
    elif is_under_one:
        _check_fractions(name, labels, values, is_mf, log)
    # A few stray values in a map of fractions must not shrink all the rest a hundredfold.
    elif highest <= 100 and (highest < 2 or values.share_over_one < 0.01):
        raise InputError(
            f"{name} has values up to {highest:.4g}, though few are much over 1: "
            "either it is in percent, or it is a fraction with values over 100%. Correct "
            "them, or say which with --prevalence-scale percent."
        )
    log.note(f"{name}: read as {scale}, {reason} (--prevalence-scale).")
    return scale


def _check_fractions(name: str, labels: str, values: ValueRange, is_mf: bool, log: RunLog) -> None:
    """A percent map of a place near elimination also stays under 1."""
    average = values.average
    either = f"its average is {average:.0%} if it holds fractions, or {average:.2g}% if percent"
    remedy = "Say which with --prevalence-scale fraction or --prevalence-scale percent."
    if values.highest > 0 and _PERCENT_NAME.search(labels):
        raise InputError(f"{name} is named as percent, but no value is over 1: {either}. {remedy}")
    if average > _HIGH_AVERAGE and not values.is_capped:
        if is_mf and values.highest > HIGHEST_MF:
            raise InputError(
                f"{name} has no value over 1, but would be very high for microfilariae: {either}. "
                f"{remedy}"
            )
        log.warn(f"{name} is read as fractions, but may be in percent: {either}. {remedy}")
    elif is_mf and values.share_very_high > _STRAY_SHARE and not values.is_capped:
        log.warn(
            f"{name} is read as fractions, but may be in percent: microfilariae rarely pass "
            f"{HIGHEST_MF:.0%}, as they would in {values.share_very_high:.0%} of its pixels, and "
            f"{either}. {remedy}"
        )
