"""Which of the template's warnings a fitted map needs."""

import numpy as np
from scipy import special

from ntdgeo.commands.geostat.findings import Findings
from ntdgeo.runtime.wording import say

_FEW_SITES, _FEW_POSITIVE_SITES, _FEW_DRAWS, _LOW_ESS = 30, 10, 100, 20
_WIDEST_RANGE_RATIO = 20
_MUCH_OF_THE_AREA, _SOME_OF_THE_AREA = 0.25, 0.01
_LEAST_SKILL = 0.05
_UNLIKELY = 0.01
_FAR_ABOVE_CHANCE = 0.001


def of(found: Findings) -> dict[str, object]:
    """Each warning's fact, which is empty or zero if the warning does not apply."""
    sites, checked, phi_km = found.model_sites, found.cross_validation, found.fit.covariance.phi_km
    positive_sites, covered = np.count_nonzero(sites.positive), checked.coverage(0.95)
    shortest, longest = found.summary["intervals"]["phi_km"]
    is_beyond_sites = not sites.spacing_km / 3 < phi_km < sites.span_km / 2
    is_focus = 1 - checked.chance_of_fewer < _FAR_ABOVE_CHANCE * min(1, 100 / sites.count)
    extrapolated = found.support.is_extrapolated.mean()
    return {
        "few_sites": sites.count < _FEW_SITES,
        "few_positive_sites": positive_sites < _FEW_POSITIVE_SITES and positive_sites,
        "not_converged": not found.fit.has_converged or found.posterior.covariances.ess < _LOW_ESS,
        "unknown_range": longest > _WIDEST_RANGE_RATIO * shortest or is_beyond_sites,
        "overconfident": special.bdtr(round(covered * sites.count), sites.count, 0.95) < _UNLIKELY,
        "no_skill": not checked.skill > _LEAST_SKILL,
        "foci": list(found.sites["village"][is_focus]),
        "far_from_surveys": found.summary["far_share"] > _MUCH_OF_THE_AREA,
        "extrapolated": extrapolated > _SOME_OF_THE_AREA and extrapolated,
        "few_draws": found.summary["draws"] < _FEW_DRAWS,
        "no_nugget": not found.with_nugget,
    }


def lasting(found: Findings) -> list[str]:
    """What whoever projects this map must be told, even if they never see its report."""
    rows = found.inputs.chosen.surveys.frame
    far = say(
        "{far_share:chance} of it is over {far_km:rounded} km from any survey. Survey there before "
        "deciding not to treat.",
        **found.summary,
    )
    applies = {
        say("It uses surveys from after treatment began."): (rows["phase"] == "after").any(),
        say("It uses surveys of children alone."): rows["is_children_only"].any(),
        far: found.summary["far_share"] > _MUCH_OF_THE_AREA,
    }
    return [caution for caution, is_so in applies.items() if is_so]
