"""Warnings about a fitted map."""

import numpy as np
from scipy import special

from ntdgeo.commands.geostat.findings import Findings
from ntdgeo.products.wording import chance, counted, listed
from ntdgeo.runtime.run_log import RunLog

_FEW_SITES, _FEW_POSITIVE_SITES, _FEW_DRAWS, _LOW_ESS = 30, 10, 100, 20
_WIDEST_RANGE_RATIO = 20
_MUCH_OF_THE_AREA, _SOME_OF_THE_AREA = 0.25, 0.01
_LEAST_SKILL = 0.05
_UNLIKELY = 0.01
_FAR_ABOVE_CHANCE = 0.001


def km(distance: float) -> str:
    """A distance to two figures, without its unit."""
    return f"{float(f'{distance:.2g}'):,g}"


def warn(found: Findings, log: RunLog) -> None:
    """Every reason for care, those about the data first."""
    for check in (_of_data, _of_fit, _of_predictions, _of_map):
        for message in check(found):
            log.warn(message)


def _of_data(found: Findings) -> list[str]:
    sites, messages = found.model_sites, []
    if sites.count < _FEW_SITES:
        messages.append(
            f"With only {sites.count} sites, the map leans on the model's assumptions. Add "
            "surveys, from neighbouring areas if need be."
        )
    if (positive_sites := np.count_nonzero(sites.positive)) < _FEW_POSITIVE_SITES:
        messages.append(
            f"Positives were found at only {counted(int(positive_sites), 'site')}, too few to "
            "show how infection clusters. The map cannot rule out foci between the sites."
        )
    return messages


def _of_fit(found: Findings) -> list[str]:
    sites, phi_km, messages = found.model_sites, found.fit.covariance.phi_km, []
    if not found.fit.has_converged or found.posterior.covariances.ess < _LOW_ESS:
        messages.append(
            "The fit did not converge, so the intervals may be wrong. Check for sites with wrong "
            "counts or coordinates, and try fewer covariates."
        )
    shortest, longest = found.summary["intervals"]["phi_km"]
    is_beyond_sites = not sites.spacing_km / 3 < phi_km < sites.span_km / 2
    if longest > _WIDEST_RANGE_RATIO * shortest or is_beyond_sites:
        messages.append(
            "The surveys cannot pin down the range of spatial correlation: it may be anywhere "
            f"from {km(shortest)} to {km(longest)} km, and those bounds owe much to the prior. "
            "The draws carry this doubt. Surveys over a wider area, some in close pairs, would "
            "lessen it."
        )
    return messages


def _of_predictions(found: Findings) -> list[str]:
    checked, count, messages = found.cross_validation, found.model_sites.count, []
    covered = checked.coverage(0.95)
    if special.bdtr(round(covered * count), count, 0.95) < _UNLIKELY:
        messages.append(
            f"In cross-validation only {chance(covered)} of sites fall inside their 95% "
            "intervals, so the map is overconfident. Check the sites outside them (sites.csv)."
        )
    if not checked.skill > _LEAST_SKILL:
        messages.append(
            "In cross-validation the map predicts a site hardly better than the average of the "
            "others does, so do not use its pattern to rank places."
        )
    chance_of_so_many = 1 - checked.chance_of_fewer
    if (is_focus := chance_of_so_many < _FAR_ABOVE_CHANCE * min(1, 100 / count)).any():
        villages = listed(found.sites["village"][is_focus].tolist())
        messages.append(
            f"Prevalence at {villages} is far above what the other sites predict. The map smooths "
            "such foci away: act on the survey itself, or check its counts and coordinates."
        )
    return messages


def lasting(found: Findings) -> list[str]:
    """What whoever projects this map must be told, even if they never see its report."""
    rows, far_share = found.inputs.chosen.surveys.frame, found.summary["far_share"]
    far = f"{chance(far_share)} of it is over {km(found.far_km)} km from any survey."
    applies = {
        "It uses surveys from after treatment began.": (rows["phase"] == "after").any(),
        "It uses surveys of children alone.": rows["is_children_only"].any(),
        f"{far} Survey there before deciding not to treat.": far_share > _MUCH_OF_THE_AREA,
    }
    return [caution for caution, is_so in applies.items() if is_so]


def _of_map(found: Findings) -> list[str]:
    messages = []
    if (far_share := found.summary["far_share"]) > _MUCH_OF_THE_AREA:
        messages.append(
            f"{chance(far_share)} of the map is over {km(found.far_km)} km from any survey "
            "(quality/status.tif). There it rests on the model more than on data: survey before "
            "deciding not to treat."
        )
    if (share := found.is_extrapolated.mean()) > _SOME_OF_THE_AREA:
        messages.append(
            f"In {chance(share)} of pixels a covariate lies well beyond its values at the sites, "
            "so its effect is extrapolated. Take the logarithm of a skewed covariate, or cap it."
        )
    if (draws := len(found.stack.names)) < _FEW_DRAWS:
        messages.append(
            f"With only {draws} draws, bounds are too narrow and probabilities are rough. Use "
            "--draws 1000 for decisions."
        )
    if not found.with_nugget:
        messages.append(
            "With --no-nugget the draws leave out differences between neighbouring villages, so "
            "they understate how high one village's prevalence may be."
        )
    return messages
