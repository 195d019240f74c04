"""Protocols and foci in plain words."""

import math
from typing import Any

from ntdgeo.products.wording import counted, whole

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
    return f"{row.radius_km:g} km radius and {row.intensity:g} times the background prevalence"


def protocol_words(row: Any) -> str:
    """A row of protocols.csv, as an instruction."""
    return (
        f"test a {SAMPLING_NAMES[row.sampling]} sample of {whole(row.primary_median)} "
        f"{GROUP_NAMES[row.ages]} by {TEST_NAMES[row.test]}, follow up the "
        f"{counted(row.followup, 'person', 'people')} nearest each positive, and suspect a focus "
        f"at {counted(row.threshold, 'further positive')}"
    )


def protocol_label(row: Any) -> str:
    """The same, short enough for a table."""
    size = "" if math.isnan(row.primary_pct) else f" {row.primary_pct:g}%"
    return (
        f"{TEST_NAMES[row.test]}, {row.sampling}{size}, {GROUP_NAMES[row.ages]}, "
        f"follow up {row.followup}, threshold {row.threshold}"
    )
