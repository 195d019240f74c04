"""The warnings that a finished projection may need."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ntdgeo.engine.projection.pixels import Status
from ntdgeo.engine.projection.unsupported import TOLERATED_SHARE
from ntdgeo.products.wording import counted, listed, percent, whole

if TYPE_CHECKING:
    from ntdgeo.commands.project.findings import Findings

LOW_ESS = 100
_REMEDY_WORDS = {
    "nearest": "They were moved to the nearest simulation, which can flatter a high prevalence",
    "drop": "They were dropped, which flatters the result where they are high",
    "mask": "Every pixel with such a draw is left without an estimate",
}


def of(found: "Findings") -> Iterator[str]:
    """Each warning, with what to do about it."""
    yield from _about_the_bank(found)
    yield from _about_pixels(found)
    yield from _about_units(found)


def _about_the_bank(found: "Findings") -> Iterator[str]:
    pools, pixels = found.projection.pools, found.pool_pixels
    if thin := int(pixels @ (pools.ess < LOW_ESS)):
        yield (
            f"{thin:,} of {pixels.sum():,} pixels have an effective sample size (ESS) under "
            f"{LOW_ESS} (lowest {found.summary['ess']['minimum']:.0f}), so their probabilities can "
            "be off by 5 points or more; see quality/ess.tif. Use --target-ess 200, or a bank "
            "with more --simulations."
        )
    is_unsupported = pools.unsupported > (0 if found.method.remedy == "mask" else TOLERATED_SHARE)
    if beyond := int(found.on_grid(is_unsupported, False).sum()):
        yield (
            f"In {counted(beyond, 'pixel')}, up to {percent(pools.unsupported.max())} of the map's "
            "draws are unsupported: no simulation is near them. "
            f"{_REMEDY_WORDS[found.method.remedy]} "
            "(--unsupported); see quality/unsupported.tif. Use a larger or wider bank."
        )


def _about_pixels(found: "Findings") -> Iterator[str]:
    pixels, people = found.summary["pixels"], found.summary["people"]
    if incomplete := pixels["incomplete_prevalence"]:
        yield (
            f"{counted(incomplete, 'pixel')} lack a value in some layers of the map, and so have "
            "no estimate; see quality/status.tif. Fill the gaps or remove those layers."
        )
    census = found.area.census
    if people is None or census is None:
        return
    inside = people["mapped"] + people["without_estimate"]
    if people["without_estimate"] > 0.01 * inside:
        yield (
            f"{whole(people['without_estimate'])} people "
            f"({percent(people['without_estimate'] / inside)}) "
            "in the study area have no estimate, and are left out of every result. "
            "quality/status.tif says why."
        )
    if pixels["dense"]:
        dense = (census.zone_people[[-1]] @ (found.status == Status.DENSE).astype(float))[0]
        yield (
            f"{counted(pixels['dense'], 'pixel')}, with {percent(dense / inside)} of the people, "
            "hold "
            "over 10,000 each and are modelled as communities of 10,000. The model was not built "
            "for cities; --dense exclude leaves them out."
        )
    if pixels["no_population_data"] > 0.25 * found.summary["pixels_with_estimate"]:
        yield (
            f"{counted(pixels['no_population_data'], 'pixel')} have no population data, and so no "
            "estimate. Check that the population grid covers the whole study area."
        )


def _about_units(found: "Findings") -> Iterator[str]:
    if found.units is None:
        return
    for status, units in found.units.groupby("status"):
        if status != "estimated":
            yield f"Units with the status '{status}': {listed(list(units['unit_name']))}."
    totals = found.area.pools.zone_total
    if totals[:-1].sum() > 1.001 * totals[-1]:
        yield (
            f"The units overlap: together they hold {percent(totals[:-1].sum() / totals[-1] - 1)} "
            "more than the whole area, which counts everyone once."
        )
