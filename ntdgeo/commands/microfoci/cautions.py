"""Why the findings of `microfoci` may need care."""

import numpy as np

from ntdgeo.commands.microfoci.findings import Findings
from ntdgeo.commands.microfoci.outputs.protocol_words import GROUP_NAMES
from ntdgeo.engine.microfoci.protocols import CLUSTERS
from ntdgeo.products.wording import chance, counted, whole
from ntdgeo.runtime.run_log import RunLog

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
            f"{found.replicates} replicates give rough results. Before choosing a protocol, use "
            "--replicates 1000."
        )
    best = found.cheapest
    if (is_close := (best["p_detect"] - found.confidence).abs() < 2 * best["p_detect_se"]).any():
        log.warn(
            f"For {counted(is_close.sum(), 'kind')} of foci, the chosen protocol is within "
            f"simulation error of {chance(found.confidence)}, and may lie on either side of it "
            "(p_detect_se in cheapest.csv). More --replicates would settle it."
        )
    if found.headline["pvp_median_pct"] < _LOW_PVP_PCT:
        log.warn(
            f"Under {_LOW_PVP_PCT}% of the mapped protocol's suspected foci are true ones, so a "
            "true focus is found among many false alarms. A higher --threshold gives fewer."
        )


def _warn_of_caps(found: Findings, log: RunLog) -> None:
    capped = found.protocols[found.protocols["capped_pct"] > 0].sort_values("primary_wanted")
    for row in capped.drop_duplicates(["sampling", "ages", "primary_wanted"]).itertuples():
        place = "the area holds" if row.sampling == "SRS" else "the chosen villages hold"
        log.warn(
            f"The {row.sampling} sample of {row.primary_wanted:,} {GROUP_NAMES[row.ages]} is more "
            f"than {place} in {chance(row.capped_pct / 100)} of replicates. It is capped at "
            f"everyone eligible; its median size is {whole(row.primary_median)}."
        )


def _warn_of_villages(found: Findings, log: RunLog) -> None:
    area, landscape = found.area, found.landscape
    if landscape.village_count < CLUSTERS:
        log.warn(
            f"The study area has {counted(landscape.village_count, 'inhabited village')}, so a "
            f"cluster survey visits all of them and not {CLUSTERS}."
        )
    if area.villages_km is None:
        return
    homes = area.layouts[0]
    gap_km = np.linalg.norm(homes.positions_km - area.villages_km[homes.villages], axis=1)
    far_share = np.average(gap_km > _FAR_FROM_VILLAGE_KM, weights=homes.sizes)
    mean_size = landscape.people / landscape.village_count
    if mean_size > _LARGE_VILLAGE or far_share > _MOST_FAR_SHARE:
        log.warn(
            f"The village list looks incomplete: a village stands for {whole(mean_size)} people, "
            f"and {chance(far_share)} of people live over {_FAR_FROM_VILLAGE_KM:g} km from any. "
            "Simulated clusters then cover more ground than real ones, so CS and TAS look "
            "better than they are. Give a full list with --villages."
        )
