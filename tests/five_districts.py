"""A synthetic strip of five districts, each with a story of its own."""

import geopandas as gpd
import pandas as pd
import shapely

import ntdgeo

NAMES = ["Arlo", "Brenta", "Cosmo", "Dulwa", "Elm </b>"]
DISTRICTS = gpd.GeoDataFrame(
    {"name": NAMES},
    geometry=[shapely.box(30 + n / 4, 1, 30.25 + n / 4, 1.25) for n in range(5)],
    crs=4326,
)
QUICK = {
    "families": 2,
    "draws": 40,
    "years": 4,
    "scenario": "none",
    "resolution_km": 9,
    "quiet": True,
}


def history(last=2015):
    """Arlo stops after 2012, Dulwa's coverage is low, and Elm is never treated."""
    coverages = dict(zip(NAMES, (0.8, 0.8, 0.8, 0.4, 0), strict=True))
    rows = [
        (name, year, 0 if name == "Arlo" and year > 2012 else coverage)
        for name, coverage in coverages.items()
        for year in range(2006, last + 1)
    ]
    return pd.DataFrame(rows, columns=["unit", "year", "coverage"])


def survey(unit, site, year, test, examined, positive, kind="Sentinel site"):
    place = {"longitude": 30.03 + unit / 4 + 0.06 * site, "latitude": 1.04 + 0.05 * site}
    counts = {"year": year, "test": test, "examined": examined, "positive": positive}
    return (
        {"village": f"{'ABCDE'[unit]} {site}", "district": NAMES[unit], "survey_type": kind}
        | place
        | counts
    )


def tas(unit, year, positive, kind="TAS1"):
    nowhere = dict.fromkeys(["village", "longitude", "latitude"])
    return survey(unit, 0, year, "ICT", 1600, positive, kind) | nowhere


def surveys(*more):
    """Brenta stays infected, and Cosmo is all but clear."""
    rows = [
        survey(
            unit, site, 2005, "ICT", *((1000, 0) if unit == 4 else (100, 12 + 4 * site)), "Mapping"
        )
        for unit in range(5)
        for site in range(4)
    ]
    for unit, counts in ((0, (1, 0)), (1, (24, 21)), (2, (1, 0))):
        for year, positive in zip((2010, 2012 if unit == 0 else 2015), counts, strict=True):
            rows += [survey(unit, site, year, "mf", 300, positive) for site in (1, 2, 3)]
    return pd.DataFrame([*rows, tas(0, 2013, 1), *more])


def assess(table=None, **options):
    settings = QUICK | {"history": history(), "boundaries": DISTRICTS} | options
    return ntdgeo.assess(surveys() if table is None else table, **settings)
