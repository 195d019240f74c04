"""Writing the tables and rasters of `microfoci`."""

import numpy as np
import pandas as pd

from ntdgeo.commands.microfoci.findings import words
from ntdgeo.commands.microfoci.findings.simulations import BLIND_BELOW, Findings
from ntdgeo.products import legends
from ntdgeo.products.field_meanings import field_meanings
from ntdgeo.products.folder import Look, Products, RasterProduct
from ntdgeo.products.legends import Legend
from ntdgeo.runtime.wording import plain_percent, whole

_FIELDS = field_meanings("microfoci")
_PROTOCOL_FIELDS = _FIELDS["protocols"] | _FIELDS["cheapest"]
_MISSED_RAMP = ("#7f2704", legends.BAD, legends.DOUBTFUL)
_FOUND_RAMP = (legends.FAIR, legends.GOOD)


def judged_title(found: Findings) -> str:
    """The probability that is held against the target, for a legend or an axis."""
    return "Detection above chance" if found.is_above_chance else "Detection, chance included"


def detection_legend(found: Findings) -> Legend:
    """Blue where the target is met, and ever darker orange below it."""
    confidence = found.confidence
    below = [each for each in (0.2, BLIND_BELOW) if each < confidence]
    above = [each for each in (0.95,) if each > confidence]
    legend = legends.graduated(
        f"{judged_title(found)} (target {plain_percent(confidence)})",
        [*below, confidence, *above],
        _MISSED_RAMP,
    )
    colours = (*_MISSED_RAMP[-len(below) - 1 :], *_FOUND_RAMP[: len(above) + 1])
    return Legend(legend.title, legend.labels, colours, legend.breaks)


def in_order(protocols: pd.DataFrame) -> pd.DataFrame:
    """Rows of protocols, with their columns in the order of the files."""
    return protocols[[name for name in _PROTOCOL_FIELDS if name in protocols]]


def rasters(found: Findings) -> dict[str, RasterProduct]:
    """Each raster, by its file name."""
    row, detection = found.headline, found.detection
    legend = legends.graduated("People", (1, 100, 300, 1000, 3000), legends.COOL_RAMP, whole)
    return {
        "detection_probability": RasterProduct(
            lambda: {
                name: band.astype(np.float32) for name, band in detection.probabilities.items()
            },
            Look(judged_title(found), detection_legend(found), found.judged, is_visible=True),
            f"p_detect: the probability that a lone focus of {words.focus_words(row)}, centred "
            f"here, is found by: {words.protocol_label(row)}. p_chance: the same with no "
            "prevalence raised. p_above_chance: the difference. Empty outside the study area, and "
            "where focus_population.tif is 0.",
        ),
        "focus_population": RasterProduct(
            lambda: {"people": detection.focus_people.astype(np.float32)},
            Look("People in a focus", legend),
            f"The people of the study area within {row.radius_km:g} km. Empty outside the study "
            "area.",
        ),
    }


def write(products: Products, found: Findings) -> None:
    """Write every table and raster."""
    products.add_table("protocols", in_order(found.protocols), _FIELDS["protocols"])
    products.add_table("cheapest", in_order(found.cheapest), _PROTOCOL_FIELDS)
    products.add_table("foci", found.foci, _FIELDS["protocols"] | _FIELDS["foci"])
    if len(found.regression):
        products.add_table("regression", found.regression, _FIELDS["regression"])
    row = found.headline
    tags = {
        "detection_probability": {
            "focus": words.focus_words(row),
            "protocol": words.protocol_label(row),
        }
    }
    for name, raster in rasters(found).items():
        products.add_raster(name, found.detection.grid, raster, tags.get(name))
