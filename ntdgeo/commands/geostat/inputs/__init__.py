"""Checking the options of `geostat` and reading all its inputs, before any slow work."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd

from ntdgeo.commands.geostat.inputs import map_area, survey_choice
from ntdgeo.commands.geostat.inputs.covariates import Covariates
from ntdgeo.commands.shared_inputs import boundaries_of
from ntdgeo.engine.geostat.model import Sites
from ntdgeo.errors import InputError
from ntdgeo.runtime.checks import check_choice, check_needs, check_number, check_whole_number
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.geodesy import earth_centred_km

_INDICATORS = ("mf", "antigen", "antibody")
_MOST_DRAWS = 10_000
_NEEDS = {"like": ["like_crs"], "covariate": ["covariate_crs"]}


@dataclass(frozen=True, eq=False)
class Inputs:
    """`sites` and `model_sites` hold the same sites in the same order."""

    chosen: survey_choice.ChosenSurveys
    sites: gpd.GeoDataFrame
    model_sites: Sites
    covariate_names: list[str]
    area: map_area.MapArea


def read(given: Mapping[str, Any], log: RunLog) -> Inputs:
    """`given` are the arguments of `geostat`."""
    settings = _checked(given)
    boundaries = boundaries_of(settings, log)
    covariates = Covariates.open(settings["covariate"], settings["covariate_crs"], log)
    chosen = survey_choice.read(settings, boundaries, covariates, log)
    sites = survey_choice.pooled_sites(chosen.surveys, log)
    longitude, latitude, *counts = (
        sites[["longitude", "latitude", "examined", "positive"]].to_numpy(float).T
    )
    at_sites = covariates.at_points(longitude, latitude)
    covariates.check(at_sites)
    model_sites = Sites(earth_centred_km(longitude, latitude), counts[0], counts[1], at_sites)
    area = map_area.lay_out(sites, boundaries, covariates, settings, log)
    return Inputs(chosen, sites, model_sites, covariates.names, area)


def _checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options, with words in their standard spelling."""
    settings = dict(given)
    check_whole_number("--draws", given["draws"], 2, _MOST_DRAWS)
    check_number("--threshold", given["threshold"], 0, 1, exclusive=True)
    if given["resolution_km"] is not None:
        check_number("--resolution-km", given["resolution_km"], 0.01, 500)
        if given["like"] is not None:
            raise InputError("--like sets the size of the pixels, so leave --resolution-km out.")
    check_needs(given, _NEEDS)
    if given["indicator"] is not None:
        settings["indicator"] = check_choice("--indicator", given["indicator"], _INDICATORS)
    kinds = [given["mix"]] if isinstance(given["mix"], str) else given["mix"] or ()
    settings["mix"] = {check_choice("--mix", kind, survey_choice.MIXABLE) for kind in kinds}
    if "indicators" in settings["mix"] and given["indicator"] is not None:
        raise InputError("--indicator keeps one indicator, so leave --mix indicators out.")
    return settings
