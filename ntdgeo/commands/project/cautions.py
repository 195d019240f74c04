"""The warnings that a finished projection may need."""

from ntdgeo.commands.project.findings import Findings
from ntdgeo.engine.projection.pixels import Status
from ntdgeo.engine.projection.unsupported import TOLERATED_SHARE
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import say

LOW_ESS = 100


def warn(found: Findings, log: RunLog) -> None:
    """Each warning, with what to do about it."""
    for check in (_of_bank, _of_pixels, _of_units):
        check(found, log)


def _of_bank(found: Findings, log: RunLog) -> None:
    pools, pixels, remedy = found.projection.pools, found.pool_pixels, found.method.remedy
    if thin := int(pixels @ (pools.ess < LOW_ESS)):
        log.warn(
            "{thin:,} of {summary.pixels_with_estimate:,} pixels have an effective sample size "
            "(ESS) under {low} (lowest {summary.ess.minimum:.0f}), so their probabilities can be "
            "off by 5 points or more; see quality/ess.tif. Use --target-ess 200, or a bank with "
            "more --simulations.",
            thin=thin,
            low=LOW_ESS,
            summary=found.summary,
        )
    is_unsupported = pools.unsupported > (0 if remedy == "mask" else TOLERATED_SHARE)
    if beyond := int(found.on_grid(is_unsupported, False).sum()):
        done = {
            "nearest": say(
                "They were moved to the nearest simulation, which can flatter a high prevalence"
            ),
            "drop": say("They were dropped, which flatters the result where they are high"),
            "mask": say("Every pixel with such a draw is left without an estimate"),
        }
        log.warn(
            "In {count:# pixel|# pixels}, up to {most:percent} of the map's draws are unsupported: "
            "no simulation is near them. {remedy} (--unsupported); see quality/unsupported.tif. "
            "Use a larger or wider bank.",
            count=beyond,
            most=pools.unsupported.max(),
            remedy=done[remedy],
        )


def _of_pixels(found: Findings, log: RunLog) -> None:
    pixels, people, census = found.summary["pixels"], found.summary["people"], found.area.census
    if pixels["incomplete_prevalence"]:
        log.warn(
            "{count:# pixel lacks|# pixels lack} a value in some layers of the map, and so "
            "{count:has|have} no estimate; see quality/status.tif. Fill the gaps or remove those "
            "layers.",
            count=pixels["incomplete_prevalence"],
        )
    if people is None or census is None:
        return
    missed, inside = people["without_estimate"], people["mapped"] + people["without_estimate"]
    if missed > 0.01 * inside:
        log.warn(
            "{people:whole} people ({share:percent}) in the study area have no estimate, and are "
            "left out of every result. quality/status.tif says why.",
            people=missed,
            share=missed / inside,
        )
    if pixels["dense"]:
        dense = (census.zone_people[[-1]] @ (found.status == Status.DENSE).astype(float))[0]
        log.warn(
            "{count:# pixel|# pixels}, with {share:percent} of the people, {count:holds|hold} over "
            "10,000 {count:and is|each and are} modelled as {count:a community|communities} of "
            "10,000. The model was not built for cities; --dense exclude leaves them out.",
            count=pixels["dense"],
            share=dense / inside,
        )
    if pixels["no_population_data"] > 0.25 * found.summary["pixels_with_estimate"]:
        log.warn(
            "{count:# pixel has|# pixels have} no population data, and so no estimate. Check that "
            "the population grid covers the whole study area.",
            count=pixels["no_population_data"],
        )


def _of_units(found: Findings, log: RunLog) -> None:
    if found.units is None:
        return
    for status, names in found.units.groupby("status")["unit_name"]:
        if status != "estimated":
            log.warn(
                "Units with the status '{status}': {names:listed}.", status=status, names=names
            )
    totals = found.area.pools.zone_total
    if totals[:-1].sum() > 1.001 * totals[-1]:
        log.warn(
            "The units overlap: together they hold {excess:percent} more than the whole area, "
            "which counts everyone once.",
            excess=totals[:-1].sum() / totals[-1] - 1,
        )
