"""Which of the template's warnings a finished projection needs."""

from ntdgeo.commands.project.findings import Findings
from ntdgeo.engine.projection.pixels import Status
from ntdgeo.engine.projection.unsupported import TOLERATED_SHARE
from ntdgeo.runtime.wording import listed

LEAST_ESS = 100
_MOST_NAMES = 30


def of(found: Findings) -> dict[str, object]:
    """Each warning's fact, which is empty or zero if the warning does not apply."""
    pools, pixels, people = found.projection.pools, found.summary["pixels"], found.summary["people"]
    is_unsupported = pools.unsupported > (0 if found.method.remedy == "mask" else TOLERATED_SHARE)
    is_zero = (pools.map_quantiles[:, -1] == 0) & (pools.mean[:, 0] == 0)
    raised: dict[str, object] = {
        "low_ess": int(found.pool_pixels @ (pools.ess < LEAST_ESS)),
        "unsupported": found.on_grid(is_unsupported, False).sum(),
        "incomplete": pixels["incomplete_prevalence"],
        "taken_as_free": found.method.estimator == "tapered"
        and not found.area.scan.zero_block_pixels
        and int(found.pool_pixels @ is_zero),
    }
    if people is not None and (census := found.area.census) is not None:
        missed, inside = people["without_estimate"], people["mapped"] + people["without_estimate"]
        dense = census.zone_people[[-1]] @ (found.status == Status.DENSE).astype(float)
        raised["people_left_out"] = missed > 0.01 * inside and missed / inside
        raised["dense"] = dense[0] / inside
        beyond = found.area.pixels_beyond_population()
        covered = found.pool_pixels.sum() + pixels["no_population_data"] - beyond
        raised["no_population_data"] = beyond > covered / 4
    if found.units is not None:
        lacking = found.units[found.units["status"] != "estimated"]
        excess = found.area.pools.zone_total[:-1].sum() / found.area.pools.zone_total[-1] - 1
        raised["units_lacking"] = list(lacking.groupby("status")["unit_name"])
        raised["units_overlap"] = excess > 0.001 and excess
        for doubt, applies in found.zones.doubts().iloc[:-1].items():
            names = found.zone_names["unit_name"].iloc[:-1][applies]
            raised[str(doubt)] = listed(names, _MOST_NAMES)
    return raised
