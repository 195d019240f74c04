"""Reading all the inputs of `geostat`, before any slow work."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np

from ntdgeo.commands.geostat.inputs import map_area
from ntdgeo.commands.geostat.options import GeostatOptions
from ntdgeo.engine.geostat.model import Sites
from ntdgeo.io.surveys.reading import read_surveys
from ntdgeo.pipelines.geostat import survey_choice
from ntdgeo.pipelines.geostat.covariates import Covariates
from ntdgeo.pipelines.inputs import boundaries_of
from ntdgeo.pipelines.study_area import StudyArea
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.geodesy import earth_centred_km


@dataclass(frozen=True, eq=False)
class Inputs:
    """`sites` and `model_sites` hold the same sites in the same order."""

    chosen: survey_choice.ChosenSurveys
    sites: gpd.GeoDataFrame
    model_sites: Sites
    covariate_names: list[str]
    area: StudyArea
    pixel_covariates: np.ndarray


def read(options: GeostatOptions, log: RunLog) -> Inputs:
    """The surveys of the map, their covariates, and its pixels."""
    boundaries = boundaries_of(options, log)
    covariates = Covariates.open(options.covariate, options.covariate_crs, log)
    surveys = read_surveys(options.surveys, log, options.reading, boundaries)
    chosen = survey_choice.choose(surveys, covariates, options.indicator, options.mix, log)
    sites = survey_choice.pooled_sites(chosen.surveys, log)
    longitude, latitude, *counts = (
        sites[["longitude", "latitude", "examined", "positive"]].to_numpy(float).T
    )
    at_sites = covariates.at_points(longitude, latitude)
    covariates.check(at_sites)
    model_sites = Sites(earth_centred_km(longitude, latitude), counts[0], counts[1], at_sites)
    area, at_pixels = map_area.lay_out(sites, boundaries, covariates, options, log)
    return Inputs(chosen, sites, model_sites, covariates.names, area, at_pixels)
