"""Protocols and foci in plain words."""

import math
from typing import Any

import pandas as pd

from ntdgeo.runtime.wording import say, translated

TEST_NAMES = {"ict": "ICT", "mf": "mf smear", "wb123": "Wb123"}
GROUP_NAMES = {
    "0-5": "children aged 0-5",
    "6-7": "children aged 6-7",
    "wcba": "women aged 15-40",
    "adults": "adults",
}
SAMPLING_NAMES = {"SRS": "simple random", "CS": "30-cluster", "TAS": "TAS-like"}


def focus_words(row: Any) -> str:
    """`1 km radius and 3 times the background prevalence`."""
    return say(
        "{row.radius_km:g} km radius and {row.intensity:g} times the background prevalence", row=row
    )


def protocol_words(row: Any) -> str:
    """A row of protocols.csv, as an instruction."""
    return say(
        "test a {sampling} sample of {row.primary_median:whole} {group} by {test}, follow up the "
        "{row.followup:# person|# people} nearest each positive, and suspect a focus at "
        "{row.threshold:# further positive|# further positives}",
        row=row,
        **_names(row),
    )


def protocol_label(row: Any) -> str:
    """The same, short enough for a table."""
    size = "" if math.isnan(row.primary_pct) else f" {row.primary_pct:g}%"
    return say(
        "{test}, {row.sampling}{size}, {group}, follow up {row.followup}, "
        "threshold {row.threshold}",
        row=row,
        size=size,
        **_names(row),
    )


def _names(row: Any) -> dict[str, str]:
    names = TEST_NAMES[row.test], GROUP_NAMES[row.ages], SAMPLING_NAMES[row.sampling]
    return dict(zip(("test", "group", "sampling"), map(translated, names), strict=True))


def with_range(rows: pd.DataFrame, name: str) -> list[str | None]:
    """A percentage of each protocol, as its median and its range."""
    triples = rows[[f"{name}_{part}_pct" for part in ("median", "lo", "hi")]].to_numpy() / 100
    return [
        None
        if math.isnan(middle)
        else say("{mid:percent} ({lo:percent} to {hi:percent})", mid=middle, lo=low, hi=high)
        for middle, low, high in triples
    ]
