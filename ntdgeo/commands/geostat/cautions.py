"""Warnings about a fitted map."""

import numpy as np
from scipy import special

from ntdgeo.commands.geostat.findings import Findings
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import say

_FEW_SITES, _FEW_POSITIVE_SITES, _FEW_DRAWS, _LOW_ESS = 30, 10, 100, 20
_WIDEST_RANGE_RATIO = 20
_MUCH_OF_THE_AREA, _SOME_OF_THE_AREA = 0.25, 0.01
_LEAST_SKILL = 0.05
_UNLIKELY = 0.01
_FAR_ABOVE_CHANCE = 0.001


def warn(found: Findings, log: RunLog) -> None:
    """Every reason for care, those about the data first."""
    for check in (_of_data, _of_fit, _of_predictions, _of_map):
        check(found, log)


def _of_data(found: Findings, log: RunLog) -> None:
    sites = found.model_sites
    if sites.count < _FEW_SITES:
        log.warn(
            "With only {count} sites, the map leans on the model's assumptions. Add surveys, from "
            "neighbouring areas if need be.",
            count=sites.count,
        )
    if (positive_sites := np.count_nonzero(sites.positive)) < _FEW_POSITIVE_SITES:
        log.warn(
            "Positives were found at only {count:# site|# sites}, too few to show how infection "
            "clusters. The map cannot rule out foci between the sites.",
            count=positive_sites,
        )


def _of_fit(found: Findings, log: RunLog) -> None:
    sites, phi_km = found.model_sites, found.fit.covariance.phi_km
    if not found.fit.has_converged or found.posterior.covariances.ess < _LOW_ESS:
        log.warn(
            "The fit did not converge, so the intervals may be wrong. Check for sites with wrong "
            "counts or coordinates, and try fewer covariates."
        )
    shortest, longest = found.summary["intervals"]["phi_km"]
    is_beyond_sites = not sites.spacing_km / 3 < phi_km < sites.span_km / 2
    if longest > _WIDEST_RANGE_RATIO * shortest or is_beyond_sites:
        log.warn(
            "The surveys cannot pin down the range of spatial correlation: it may be anywhere "
            "from {low:rounded} to {high:rounded} km, and those bounds owe much to the prior. "
            "The draws carry this doubt. Surveys over a wider area, some in close pairs, would "
            "lessen it.",
            low=shortest,
            high=longest,
        )


def _of_predictions(found: Findings, log: RunLog) -> None:
    checked, count = found.cross_validation, found.model_sites.count
    covered = checked.coverage(0.95)
    if special.bdtr(round(covered * count), count, 0.95) < _UNLIKELY:
        log.warn(
            "In cross-validation only {share:chance} of sites fall inside their 95% intervals, so "
            "the map is overconfident. Check the sites outside them (sites.csv).",
            share=covered,
        )
    if not checked.skill > _LEAST_SKILL:
        log.warn(
            "In cross-validation the map predicts a site hardly better than the average of the "
            "others does, so do not use its pattern to rank places."
        )
    chance_of_so_many = 1 - checked.chance_of_fewer
    if (is_focus := chance_of_so_many < _FAR_ABOVE_CHANCE * min(1, 100 / count)).any():
        log.warn(
            "Prevalence at {names:listed} is far above what the other sites predict. The map "
            "smooths such foci away: act on the survey itself, or check its counts and "
            "coordinates.",
            names=found.sites["village"][is_focus],
        )


def _of_map(found: Findings, log: RunLog) -> None:
    if found.summary["far_share"] > _MUCH_OF_THE_AREA:
        log.warn(
            "{far_share:chance} of the map is over {far_km:rounded} km from any survey "
            "(quality/status.tif). There it rests on the model more than on data: survey before "
            "deciding not to treat.",
            **found.summary,
        )
    if (share := found.support.is_extrapolated.mean()) > _SOME_OF_THE_AREA:
        log.warn(
            "In {share:chance} of pixels a covariate lies well beyond its values at the sites, "
            "so its effect is extrapolated. Take the logarithm of a skewed covariate, or cap it.",
            share=share,
        )
    if found.summary["draws"] < _FEW_DRAWS:
        log.warn(
            "With only {draws} draws, bounds are too narrow and probabilities are rough. Use "
            "--draws 1000 for decisions.",
            **found.summary,
        )
    if not found.with_nugget:
        log.warn(
            "With --no-nugget the draws leave out differences between neighbouring villages, so "
            "they understate how high one village's prevalence may be."
        )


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
