"""How often the 95% intervals of `assess` hold a unit's true mean, in synthetic countries.

    python docs/examples/assess_coverage.py [COUNTRIES [DRAWS]]

Each country's unknowns come from the prior of `assess`, and its baseline from a Gaussian field.
Every pixel is a community that TRANSFIL simulates at its own response, so the truth owes nothing
to the lattice that `assess` reads between. This checks the computation, given the model: only
hindcasts can check the model.
"""

import sys
import tempfile
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import linalg, special
from scipy.spatial.distance import cdist

import ntdgeo
from ntdgeo.engine.assessment import curves, evidence, likelihood, unknowns
from ntdgeo.engine.assessment.lattice import LEVELS, Communities, response_at
from ntdgeo.engine.assessment.sampler import unit_correlation
from ntdgeo.engine.assessment.unknowns import DEFAULT_PRIOR, Country
from ntdgeo.models.transfil.branches import ANTIGEN, BLOOD_LEVELS, CHILD_ANTIGEN, Tree, Year
from ntdgeo.runtime.random_streams import generator

SEED = 77  # not that of `assess`, so that the two share no community
CRS, CORNER_KM = "EPSG:32731", np.array([400, 9100])  # in the open Atlantic
COLUMNS, ROWS, UNIT_KM, PIXEL_KM = 5, 4, 40, 5
MEAN_LOGIT, COUNTRY_SD, FIELD_SD, RANGE_KM, NUGGET_SD = -1.8, 0.5, 1.0, 50, 0.4  # of the mapping
MAPPED, MIDWAY, LAST, NOW = 2012, 2016, 2019, 2020
COURSE = (Year(net_use=0.4), *[Year(1, 0.7, "IA", 0.4)] * (NOW - MAPPED - 1))
MAPPING_SITES, MAPPING_SAMPLE, SITE_SAMPLE, TAS_SAMPLE = 4, 100, 300, 1500
CHILD_LAG_SHARE = 1 / 3
CANDIDATE_FAMILIES = 40

UNITS = COLUMNS * ROWS
NAMES = [f"Unit {number + 1:02}" for number in range(UNITS)]
UNIT_CORNERS_KM = CORNER_KM + UNIT_KM * np.array(list(np.ndindex(COLUMNS, ROWS)))
WITHIN_KM = PIXEL_KM * (0.5 + np.array(list(np.ndindex(UNIT_KM // PIXEL_KM, UNIT_KM // PIXEL_KM))))
PIXELS_KM = UNIT_CORNERS_KM[:, None] + WITHIN_KM  # (unit, pixel, axis)
PIXELS = len(WITHIN_KM)
SPOT_CHECK = PIXELS  # one more community of each unit: in its first pixel, and of higher risk


@dataclass(frozen=True)
class World:
    """What the countries share: the communities to choose from, and the field's covariance."""

    communities: Communities

    @cached_property
    def logits(self) -> np.ndarray:
        """Of each community's antigen before treatment."""
        antigen = self.communities.baselines(range(len(self.communities.parameters)))
        return special.logit(antigen.clip(1e-6, 1 - 1e-6))

    @cached_property
    def field_factor(self) -> np.ndarray:
        """The Cholesky factor, over all pixels."""
        points = PIXELS_KM.reshape(-1, 2)
        covariance = FIELD_SD**2 * np.exp(-cdist(points, points) / RANGE_KM)
        return linalg.cholesky(covariance + NUGGET_SD**2 * np.eye(len(points)), lower=True)

    def simulate(self, country: Country, rng: np.random.Generator) -> np.ndarray:
        """(year, unit, community, measure)."""
        field = (self.field_factor @ rng.standard_normal(UNITS * PIXELS)).reshape(UNITS, PIXELS)
        logits = rng.normal(MEAN_LOGIT, COUNTRY_SD) - country.map_bias_logits + field
        logits = np.column_stack([logits, logits[:, 0] + country.high_risk_logits])
        units = rng.standard_normal((UNITS, unknowns.UNIT_UNKNOWNS))
        alike = linalg.cholesky(unit_correlation(UNIT_CORNERS_KM), lower=True)
        units[:, : unknowns.SPATIAL_UNKNOWNS] = alike @ units[:, : unknowns.SPATIAL_UNKNOWNS]
        reach, biting = (
            unknowns.level_of(rng.normal(score[:, None], np.exp(country.log_site_sd), logits.shape))
            for score in unknowns.unit_scores(country, units.T, np.zeros(UNITS))
        )
        walk, records = Tree([COURSE]).walk(), []
        for place in np.ndindex(logits.shape):
            number = int(np.abs(self.logits - logits[place]).argmin())
            response = response_at(reach[place], biting[place])
            records.append(self.communities.simulate(number, walk, [response])[0])
        return np.stack(records, axis=1).reshape(len(COURSE) + 1, *logits.shape, -1)


def as_tested(country: Country, records: np.ndarray) -> dict[str, np.ndarray]:
    """What each test would find, as (year, unit, community)."""
    levels = np.arange(BLOOD_LEVELS)
    weights = np.maximum(1 - np.abs(levels - np.clip(country.mf_level(), 0, levels[-1])), 0)
    mf = np.prod(records[..., :BLOOD_LEVELS] ** weights, axis=-1)
    lag_years = np.interp([country.lag_level], range(LEVELS), curves.LAG_YEARS)
    antigen = curves.lagged(records[..., ANTIGEN], lag_years)[..., 0]
    children = curves.lagged(records[..., CHILD_ANTIGEN], CHILD_LAG_SHARE * lag_years)[..., 0]
    return {
        "mf": unknowns.mf_found(country, mf, curves.suppression(COURSE)[:, None, None]),
        "antigen": unknowns.antigen_found(country, antigen, is_tas=False),
        "children": unknowns.antigen_found(country, children, is_tas=True),
    }


def surveys_of(
    country: Country, found: dict[str, np.ndarray], rng: np.random.Generator
) -> pd.DataFrame:
    """Every unit is mapped. Three in four have later sites, and one in four also has a TAS."""
    shapes = {"mf": np.exp(country.log_mf_shape), "antigen": np.exp(country.log_antigen_shape)}
    rows = []

    def count(examined: int, mean: float, shape: float) -> int:
        return rng.binomial(examined, rng.beta(*likelihood.beta_parameters(np.array(mean), shape)))

    for unit in range(UNITS):
        mapped = {}
        for site in rng.choice(np.arange(1, PIXELS), MAPPING_SITES, replace=False):
            logit = special.logit(found["antigen"][0, unit, site]) + country.map_bias_logits
            mapped[site] = count(MAPPING_SAMPLE, special.expit(logit), evidence.BASELINE_SHAPE)
            rows.append((unit, site, MAPPED, "Mapping", "antigen", MAPPING_SAMPLE, mapped[site]))
        sentinel = max(mapped, key=mapped.__getitem__)
        visits = [(sentinel, MIDWAY, "mf"), (sentinel, LAST, "mf"), (sentinel, LAST, "antigen")]
        for site, year, test in [*visits, (SPOT_CHECK, LAST, "antigen")] if unit % 4 else []:
            positive = count(SITE_SAMPLE, found[test][year - MAPPED, unit, site], shapes[test])
            kind = "Spot check" if site == SPOT_CHECK else "Sentinel site"
            rows.append((unit, site, year, kind, test, SITE_SAMPLE, positive))
        if unit % 4 == 1:
            mean = found["children"][LAST - MAPPED, unit, :PIXELS].mean()
            positive = count(TAS_SAMPLE, mean, evidence.TAS_SHAPE)
            rows.append((unit, 0, LAST, "TAS1", "antigen", TAS_SAMPLE, positive))
    columns = ["unit", "site", "year", "survey_type", "indicator", "examined", "positive"]
    table = pd.DataFrame(rows, columns=columns)
    units, sites = table.pop("unit"), table.pop("site")
    points = gpd.GeoSeries.from_xy(*1000 * PIXELS_KM[units, sites % PIXELS].T, crs=CRS).to_crs(4326)
    places = {"village": "Site " + (100 * units + sites).astype(str)}
    places |= {"longitude": points.x, "latitude": points.y}
    is_site = table["survey_type"] != "TAS1"
    return table.assign(district=np.array(NAMES)[units]).join(pd.DataFrame(places)[is_site])


def write_shared_files(folder: Path) -> dict[str, Path]:
    """The units, their history and their nets, as arguments of `assess`."""
    boxes = shapely.box(*1000 * np.c_[UNIT_CORNERS_KM, UNIT_CORNERS_KM + UNIT_KM].T)
    gpd.GeoDataFrame({"name": NAMES}, geometry=boxes, crs=CRS).to_file(folder / "units.gpkg")
    years = pd.DataFrame(COURSE).assign(year=range(MAPPED, NOW))
    years = pd.DataFrame({"unit": NAMES}).merge(years, how="cross")
    rounds = years[years["rounds"] > 0]
    rounds[["unit", "year", "coverage", "drug"]].to_csv(folder / "history.csv", index=False)
    years[["unit", "year", "net_use"]].to_csv(folder / "nets.csv", index=False)
    files = {"boundaries": "units.gpkg", "history": "history.csv", "nets": "nets.csv"}
    return {option: folder / name for option, name in files.items()}


def intervals(countries: int, draws: int) -> pd.DataFrame:
    """A row for each unit and test, with its truth and its interval."""
    world, tables = World(Communities.for_families(CANDIDATE_FAMILIES, True, SEED)), []
    with tempfile.TemporaryDirectory() as scratch:
        files, surveys = write_shared_files(Path(scratch)), Path(scratch) / "surveys.csv"
        for number in range(countries):
            rng = generator(SEED, "synthetic country", number)
            country = Country(*rng.normal(DEFAULT_PRIOR.mean, DEFAULT_PRIOR.sd))
            found = as_tested(country, world.simulate(country, rng))
            surveys_of(country, found, rng).to_csv(surveys, index=False)
            units = ntdgeo.assess(
                surveys, **files, as_of=NOW, years=1, scenario="none", draws=draws, quiet=True
            ).units
            for test, field in (("mf", "prev"), ("antigen", "ag")):
                columns = {end: units[f"{field}_{end}"] for end in ("mean", "lo", "hi")}
                columns |= {"truth": found[test][-1, :, :PIXELS].mean(axis=1)}
                is_followed = np.arange(UNITS) % 4 > 0
                tables.append(
                    pd.DataFrame(columns).assign(test=test, country=number, followed=is_followed)
                )
    return pd.concat(tables, ignore_index=True)


def scores(rows: pd.DataFrame) -> pd.Series:
    """A country's units share its unknowns, so the standard error is that between countries."""
    is_above, is_below = rows["truth"] > rows["hi"], rows["truth"] < rows["lo"]
    is_held = ~is_above & ~is_below
    return pd.Series(
        {
            "intervals": len(rows),
            "held %": 100 * is_held.mean(),
            "standard error": 100 * is_held.groupby(rows["country"]).mean().sem(),
            "truth above %": 100 * is_above.mean(),
            "truth below %": 100 * is_below.mean(),
            "estimated/true": rows["mean"].sum() / rows["truth"].sum(),
        }
    )


def main(countries: int = 20, draws: int = 200) -> None:
    """Print the scores of each test, and of units with and without later surveys."""
    warnings.simplefilter("ignore", ntdgeo.NtdgeoWarning)
    rows = intervals(countries, draws)
    for groups in (["test"], ["test", "followed"]):
        print(rows.groupby(groups).apply(scores, include_groups=False).round(2).to_string(), "\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
