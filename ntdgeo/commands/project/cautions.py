"""Which of the template's warnings a finished projection needs."""

from ntdgeo.engine.projection.pixels import Status
from ntdgeo.engine.projection.unsupported import TOLERATED_SHARE
from ntdgeo.pipelines.projection.findings import Findings
from ntdgeo.pipelines.projection.stopping import Stops
from ntdgeo.programme.surveyor import UNKNOWN_PEOPLE
from ntdgeo.runtime.wording import listed

LEAST_ESS = 100
_MOST_NAMES = 30
_LIKELY = 0.5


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
    return raised if found.stops is None else raised | _of_stopping(found, found.stops)


def _of_stopping(found: Findings, stops: Stops) -> dict[str, object]:
    names, tables = found.zone_names["unit_name"].iloc[:-1], stops.units
    has_forecast = tables[stops.plans[0].name]["p_stop"].notna()
    late = {
        plan.name: (has_forecast & tables[plan.name]["stop_year"].isna()).sum()
        for plan in stops.plans
        if plan.attempts
    }
    returns = {name: names[own["p_return"] >= _LIKELY] for name, own in tables.items()}
    return {
        "not_surveyed": listed(names[~has_forecast & (stops.people != 0)], _MOST_NAMES),
        "stops_later": {name: count for name, count in late.items() if count},
        "returns": {name: listed(own, _MOST_NAMES) for name, own in returns.items() if len(own)},
        "people_assumed": found.area.census is None and UNKNOWN_PEOPLE,
    }
