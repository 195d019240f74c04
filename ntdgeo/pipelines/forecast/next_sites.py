"""The places of each unit that are most likely to fail a survey now."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from ntdgeo.engine.assessment.curves import Places
from ntdgeo.engine.assessment.outlook import Years
from ntdgeo.engine.assessment.stopping import Surveyor
from ntdgeo.engine.stopping.site_choice import spread_out
from ntdgeo.pipelines.forecast.fitting import Fit
from ntdgeo.programme.next_steps import Phase
from ntdgeo.programme.verdicts import Verdict
from ntdgeo.runtime.wording import say
from ntdgeo.spatial.geodesy import LONLAT, earth_centred_km, reproject

NO_PLACE = -1

_COLUMNS = ["village", "longitude", "latitude", "p_fail", "failed_year", "place", "position"]


@dataclass(frozen=True, eq=False)
class Risks:
    """A unit's `pixels` with their chance of failing, and its `sites` in order of preference.

    A site has the `position` of a surveyed one among the fit's, or else the `place` of its pixel.
    """

    pixels: np.ndarray
    sites: pd.DataFrame
    surveyed: Places  # the draws of those that a pre-TAS would go to


def of_unit(fit: Fit, surveyor: Surveyor, now: Years, count: int) -> Risks:
    """Sites whose failure stands are listed whatever the model says. A pre-TAS takes `count`."""
    options, risks = fit.model.inputs.options, surveyor.pixel_risks(now)
    failed = _failed_sites(fit, surveyor, now)
    others = _candidates(fit, surveyor, risks)
    located = failed.dropna(subset="longitude")
    both = pd.concat([located, others], ignore_index=True)
    at = earth_centred_km(*both[["longitude", "latitude"]].to_numpy(float).T)
    wanted = max(options.sites_per_unit, count, len(located) + 1)
    chosen = both.iloc[spread_out(at, wanted, options.site_spacing_km, len(located))]
    sites = pd.concat([chosen, failed[failed["longitude"].isna()]], ignore_index=True)
    sites = sites.astype({"place": int, "position": int, "p_fail": float, "failed_year": float})
    sites = sites.sort_values("p_fail", ascending=False, kind="stable")
    first = sites.head(count)
    # A unit too small to space its sites out still has so many communities.
    more = np.argsort(-np.resize(risks, surveyor.unit.shares.size), kind="stable")
    places = [*first["place"][first["place"] != NO_PLACE], *more[~np.isin(more, first["place"])]]
    known = _draws_of(fit, first["position"][first["position"] != NO_PLACE])
    if fresh := places[: count - (first["position"] != NO_PLACE).sum()]:
        each = zip(known, surveyor.unit.places(np.array(fresh)), strict=True)
        known = Places(*map(np.concatenate, each))
    return Risks(risks, sites, known)


def _draws_of(fit: Fit, positions: pd.Series | np.ndarray) -> Places:
    return Places(*(values[positions].ravel() for values in fit.site_places))


def _failed_sites(fit: Fit, surveyor: Surveyor, now: Years) -> pd.DataFrame:
    standing = fit.model.inputs.programme.standings[surveyor.unit.number]
    failed, mapping = list(standing.records.sites.failed), standing.records.mapping
    if standing.phase == Phase.NEVER_TREATED:
        failed += [each.deciding for each in mapping if each.verdict == Verdict.FAILED]
    years = pd.Series({each.site: each.year for each in failed}, dtype=float)
    rows = fit.sites[fit.sites["site"].isin(years.index)]
    positions = pd.Index(fit.sites["site"]).get_indexer(rows["site"])
    passes = surveyor.site_passes(_draws_of(fit, positions), now).mean(axis=(1, 2))
    rows = rows.assign(
        p_fail=1 - passes, failed_year=rows["site"].map(years), place=NO_PLACE, position=positions
    )
    return rows[_COLUMNS]


def _candidates(fit: Fit, surveyor: Surveyor, risks: np.ndarray) -> pd.DataFrame:
    """The unit's villages or else its inhabited pixels, the likeliest to fail first."""
    inputs, ground = fit.model.inputs, surveyor.unit.ground
    grid, villages = inputs.area.grid, inputs.villages
    if villages is not None and len(own := villages[villages["unit"] == surveyor.unit.number]):
        pixels = inputs.area.pixels_at(own["longitude"], own["latitude"])
        found = own.assign(place=pd.Index(ground.pixels).get_indexer(pixels))
        found = found[found["place"] != NO_PLACE]
    else:
        row, column = np.divmod(ground.pixels, grid.width)
        longitude, latitude = grid.lonlat(column + 0.5, row + 0.5)
        found = pd.DataFrame({"longitude": longitude, "latitude": latitude, "village": ""})
        found = found.assign(place=found.index, residents=ground.shares * surveyor.people)
        x, y = reproject(longitude, latitude, LONLAT, inputs.boundaries.frame.crs)
        is_inside = shapely.contains_xy(inputs.boundaries.polygons[surveyor.unit.number], x, y)
        enough = min(surveyor.rule.guideline.site_sample, found["residents"][is_inside].median())
        is_usable = is_inside & (found["residents"] >= enough)
        found = found[is_usable] if is_usable.any() else found.nlargest(1, "residents")
    found = found.assign(p_fail=risks[found["place"]], failed_year=np.nan, position=NO_PLACE)
    return found.sort_values(["p_fail", "residents"], ascending=False, kind="stable")[_COLUMNS]


def name_of(site: pd.Series) -> str:
    """A pixel goes by its centre."""
    return site["village"] or say(
        "Near {latitude:.3f}, {longitude:.3f}",
        latitude=site["latitude"],
        longitude=site["longitude"],
    )
