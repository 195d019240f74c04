"""Why the findings of `microfoci` may need care."""

import numpy as np

from ntdgeo.commands.microfoci.findings.simulations import Findings
from ntdgeo.commands.microfoci.findings.words import GROUP_NAMES
from ntdgeo.engine.microfoci.protocols import CLUSTERS
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import say, translated

_FEW_REPLICATES = 200
_LARGE_VILLAGE = 3000
_FAR_FROM_VILLAGE_KM = 3.0
_MOST_FAR_SHARE = 0.25
_LOW_PVP_PCT = 10


def warn(found: Findings, log: RunLog) -> None:
    """Give every warning that applies."""
    _warn_of_caps(found, log)
    if (found.protocols["sampling"] != "SRS").any():
        _warn_of_villages(found, log)
    if found.replicates < _FEW_REPLICATES:
        log.warn(
            "{count} replicates give rough results. Before choosing a protocol, use "
            "--replicates 1000.",
            count=found.replicates,
        )
    best = found.cheapest
    if (is_close := (best["p_detect"] - found.confidence).abs() < 2 * best["p_detect_se"]).any():
        log.warn(
            "For {count:# kind|# kinds} of foci, the chosen protocol is within simulation error "
            "of {mark:chance}, and may lie on either side of it (p_detect_se in cheapest.csv). "
            "More --replicates would settle it.",
            count=is_close.sum(),
            mark=found.confidence,
        )
    if found.headline["pvp_median_pct"] < _LOW_PVP_PCT:
        log.warn(
            "Under {low}% of the mapped protocol's suspected foci are true ones, so a "
            "true focus is found among many false alarms. A higher --threshold gives fewer.",
            low=_LOW_PVP_PCT,
        )


def _warn_of_caps(found: Findings, log: RunLog) -> None:
    capped = found.protocols[found.protocols["capped_pct"] > 0].sort_values("primary_wanted")
    for row in capped.drop_duplicates(["sampling", "ages", "primary_wanted"]).itertuples():
        place = say("the area holds") if row.sampling == "SRS" else say("the chosen villages hold")
        log.warn(
            "The {row.sampling} sample of {row.primary_wanted:,} {group} is more than {place} in "
            "{share:chance} of replicates. It is capped at everyone eligible; its median size is "
            "{row.primary_median:whole}.",
            row=row,
            group=translated(GROUP_NAMES[row.ages]),
            place=place,
            share=row.capped_pct / 100,
        )


def _warn_of_villages(found: Findings, log: RunLog) -> None:
    area, landscape = found.area, found.landscape
    if landscape.village_count < CLUSTERS:
        log.warn(
            "The study area has {count:# inhabited village|# inhabited villages}, so a cluster "
            "survey visits all of them and not {clusters}.",
            count=landscape.village_count,
            clusters=CLUSTERS,
        )
    if area.villages_km is None:
        return
    homes = area.layouts[0]
    gap_km = np.linalg.norm(homes.positions_km - area.villages_km[homes.villages], axis=1)
    far_share = np.average(gap_km > _FAR_FROM_VILLAGE_KM, weights=homes.sizes)
    mean_size = landscape.people / landscape.village_count
    if mean_size > _LARGE_VILLAGE or far_share > _MOST_FAR_SHARE:
        log.warn(
            "The village list looks incomplete: a village stands for {size:whole} people, and "
            "{share:chance} of people live over {km:g} km from any. Simulated clusters then cover "
            "more ground than real ones, so CS and TAS look better than they are. Give a full "
            "list with --villages.",
            size=mean_size,
            share=far_share,
            km=_FAR_FROM_VILLAGE_KM,
        )
