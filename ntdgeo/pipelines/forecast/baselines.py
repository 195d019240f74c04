"""Antigen before treatment: from the user's map, or from the surveys of that time."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from ntdgeo.engine import geostat
from ntdgeo.engine.assessment.baseline import MF_PER_ANTIGEN, BaselineMap, antigen_for_mf
from ntdgeo.engine.assessment.curves import Curves
from ntdgeo.engine.assessment.unknowns import Country, Prior
from ntdgeo.engine.geostat.fitting import fit_model
from ntdgeo.engine.geostat.map_draws import draw_map
from ntdgeo.engine.geostat.model import Sites
from ntdgeo.engine.geostat.posterior import find_posterior
from ntdgeo.errors import InputError
from ntdgeo.io.files.cached_arrays import cached_array
from ntdgeo.options.forecast import ForecastOptions
from ntdgeo.pipelines.forecast.area import MAP_DRAWS
from ntdgeo.pipelines.forecast.inputs import ForecastInputs
from ntdgeo.pipelines.geostat.survey_choice import FEWEST_PLACES, MOST_SITES
from ntdgeo.runtime.cache import fingerprint
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.geodesy import earth_centred_km

_MOST_EXAMINED_FOR_MF = 100  # the ratio of mf to antigen varies, so no sample says more than this
_MOST_ANTIGEN = 0.9


@dataclass(frozen=True, eq=False)
class Baseline:
    """`left_out` has the logit's `mean` and `sd` that the other sites give each mapped site.

    It is indexed by the key of that site's first row, so that its own counts are weighed once.
    """

    map: BaselineMap
    counts: pd.DataFrame
    left_out: pd.DataFrame


def counts_to_map(rows: pd.DataFrame) -> pd.DataFrame:
    """A row per located site, as antigen. A site with mf alone is scaled by the usual ratio."""
    rows = rows[rows["is_baseline"] & rows["longitude"].notna()]
    is_antigen = rows["indicator"] == "antigen"
    rows = rows[is_antigen | ~rows["site"].isin(rows["site"][is_antigen])]
    first = rows.drop_duplicates("site")
    sums = rows.groupby("site")[["examined", "positive"]].sum().loc[first["site"]]
    examined, positive = sums.to_numpy(float).T
    is_mf = (first["indicator"] == "mf").to_numpy()
    antigen = np.minimum(positive / examined / MF_PER_ANTIGEN, _MOST_ANTIGEN)
    examined = np.where(
        is_mf, np.minimum(MF_PER_ANTIGEN * examined, _MOST_EXAMINED_FOR_MF), examined
    )
    positive = np.where(is_mf, antigen * examined, positive)
    return first[["longitude", "latitude"]].assign(examined=examined, positive=positive)


def objection(counts: pd.DataFrame) -> str:
    """Why these sites can make no map, or nothing."""
    places = len(counts[["longitude", "latitude"]].round(4).drop_duplicates())
    if places < FEWEST_PLACES:
        return f"they are at {places} located place(s), and a map needs {FEWEST_PLACES}"
    if len(counts) > MOST_SITES:
        return f"they are at {len(counts):,} sites, and the limit is {MOST_SITES:,}"
    return "" if counts["positive"].any() else "none of them found a positive"


def check(rows: pd.DataFrame, inputs: ForecastInputs) -> None:
    """Refuse, before any slow work, surveys that give no baseline."""
    if inputs.own_map is None and (cause := objection(counts_to_map(rows))):
        raise InputError(
            f"The surveys from before treatment can make no baseline map: {cause}. Check the "
            "years of the surveys and of --history, or give a map with --prevalence and "
            "--start-year."
        )


def find(
    rows: pd.DataFrame, inputs: ForecastInputs, curves: Curves, prior: Prior, log: RunLog
) -> Baseline:
    """From the baseline surveys among `rows`, unless the user gave a map."""
    area, options, counts = inputs.area, inputs.options, counts_to_map(rows)
    if inputs.own_map is not None:
        antigen = inputs.own_map.draws
        if inputs.own_map.indicator == "mf":
            antigen = antigen_for_mf(antigen, curves, float(Country(*prior.mean).blood_level))
        nobody = pd.DataFrame({"mean": [], "sd": []})
        return Baseline(
            BaselineMap.of_draws(area.pixels, antigen, area.weights[:-1]), counts, nobody
        )
    values, at = counts.to_numpy(float), area.grid.centres_km(area.pixels)
    settings = {
        "revision": geostat.REVISION,
        "seed": options.seed,
        "draws": MAP_DRAWS,
        "places": fingerprint(values.tobytes(), at.tobytes()),
    }
    mapped = cache(lambda: _mapped(values, at, options, log))
    antigen = cached_array("baseline", settings, lambda: mapped()[0], log)
    left_out = cached_array("left-out", settings, lambda: mapped()[1], log)
    return Baseline(
        BaselineMap.of_draws(area.pixels, antigen, area.weights[:-1]),
        counts,
        pd.DataFrame(left_out, counts.index, ["mean", "sd"]),
    )


def _mapped(
    counts: np.ndarray, at_km: np.ndarray, options: ForecastOptions, log: RunLog
) -> tuple[np.ndarray, np.ndarray]:
    """Antigen (pixel, draw), and the mean and SD of each site's logit when it is left out."""
    longitude, latitude, examined, positive = counts.T
    none = np.zeros((len(counts), 0))
    sites = Sites(earth_centred_km(longitude, latitude), examined, positive, none)
    antigen = np.empty((len(at_km), MAP_DRAWS), np.float32)
    with log.stage("Mapping the baseline", 3) as advance:
        fit = fit_model(sites, lambda: None)
        advance(1)
        posterior = find_posterior(sites, fit, options.seed)
        advance(1)
        none = np.zeros((len(at_km), 0))
        for numbers, values in draw_map(
            posterior, at_km, none, MAP_DRAWS, seed=options.seed, workers=options.workers
        ):
            antigen[:, numbers] = values.T
        advance(1)
    means = np.array([each.left_out_mean for each in posterior.components])
    variance = np.mean([each.left_out_variance for each in posterior.components], axis=0)
    return antigen, np.c_[means.mean(axis=0), np.sqrt(variance + means.var(axis=0))]
