"""Numbers and lists as a reader wants them."""

import math
from collections.abc import Sequence

MISSING = "–"


def plain_percent(fraction: float) -> str:
    """A setting or a break, with only the digits that it has: 1%, 97.5%."""
    return f"{100 * fraction:.6g}%"


def percent(fraction: float) -> str:
    """A prevalence, to about two figures: 23%, 4.1%, 0.35%."""
    if math.isnan(fraction):
        return MISSING
    if 0 < fraction < 0.00005:
        return "<0.01%"
    decimals = 0 if fraction >= 0.1 or fraction == 0 else 1 if fraction >= 0.01 else 2
    return f"{100 * fraction:.{decimals}f}%"


def chance(probability: float) -> str:
    """A probability or share, rounded down so that it never seems to pass a mark that it missed."""
    if math.isnan(probability):
        return MISSING
    if 0.0001 < probability < 0.01:
        return "<1%"
    return f"{math.floor(100 * probability + 1e-5)}%"


def whole(number: float) -> str:
    """A count with thousands separators."""
    return MISSING if math.isnan(number) else f"{number:,.0f}"


def counted(count: int, noun: str, plural: str = "") -> str:
    """`1 village` or `3 villages`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(words: Sequence[str], most: int = 5) -> str:
    """`A, B and C`, cut short after `most`."""
    shown = [*words[:most], *([f"{len(words) - most:,} more"] if len(words) > most else [])]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
