"""Which of the template's warnings the findings of `microfoci` need."""

import numpy as np

from ntdgeo.commands.microfoci.findings.simulations import Findings
from ntdgeo.engine.microfoci.protocols import CLUSTERS

_FEW_REPLICATES = 200
_LARGE_VILLAGE = 3000
_FAR_FROM_VILLAGE_KM = 3.0
_MOST_FAR_SHARE = 0.25
_LOW_PVP_PCT = 10


def of(found: Findings) -> dict[str, object]:
    """Each warning's fact, which is empty or zero if the warning does not apply."""
    capped = found.protocols[found.protocols["capped_pct"] > 0].sort_values("primary_wanted")
    best, has_clusters = found.cheapest, (found.protocols["sampling"] != "SRS").any()
    is_close = (best[found.judged] - found.confidence).abs() < 2 * best[f"{found.judged}_se"]
    return {
        "no_focus": (best["intensity"] == 1).any(),
        "met_by_chance": (best["reached"] & (best["p_above_chance"] < found.confidence)).sum(),
        "capped": list(capped.drop_duplicates(["sampling", "ages", "primary_wanted"]).itertuples()),
        "few_villages": has_clusters and found.landscape.village_count < CLUSTERS and CLUSTERS,
        "missing_villages": has_clusters and _signs_of_missing_villages(found),
        "few_replicates": found.replicates < _FEW_REPLICATES,
        "close_to_target": is_close.sum(),
        "false_alarms": found.headline["pvp_median_pct"] < _LOW_PVP_PCT and _LOW_PVP_PCT,
    }


def _signs_of_missing_villages(found: Findings) -> dict[str, float] | None:
    if found.area.villages_km is None:
        return None
    homes = found.area.layouts[0]
    gap_km = np.linalg.norm(homes.positions_km - found.area.villages_km[homes.villages], axis=1)
    far_share = float(np.average(gap_km > _FAR_FROM_VILLAGE_KM, weights=homes.sizes))
    size = found.landscape.people / found.landscape.village_count
    is_so = size > _LARGE_VILLAGE or far_share > _MOST_FAR_SHARE
    return {"size": size, "share": far_share, "km": _FAR_FROM_VILLAGE_KM} if is_so else None
