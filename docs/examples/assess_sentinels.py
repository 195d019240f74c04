"""Predict each sentinel site's series from its first three years of surveys.

    python docs/examples/assess_sentinels.py SENTINEL_FOLDER sentinels.png

The folder holds the surveys and coverage of Smith et al. (github.com/EdwinMichaelLab/
EPIFIL_hindcast) as two tables. Each site is a unit of its own, under a vague synthetic map.
"""

import sys
import warnings
from pathlib import Path

import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import shapely

import ntdgeo
from ntdgeo.products.ticks import root_scale

BLOOD_UL = {"Kirare": 100, "Peneng": 1000, "Giza": 1000, "UsinoBundi": 1000}
WITH_DEC = ("Giza", "Peneng", "UsinoBundi")
START = 1995  # only the years since a site's origin matter
COLOURS = {"antigen": "#d55e00", "mf": "#0072b2"}


def predicted(site, surveys, coverage):
    """The site's surveys, with those after its third surveyed year predicted."""
    rows = surveys.groupby(["test", "years_since_origin"], as_index=False)[
        ["examined", "positive"]
    ].sum()
    rows = rows.assign(
        year=START + rows.pop("years_since_origin"), village=site, longitude=0.05, latitude=0.05
    )
    history = pd.DataFrame({"unit": site, "year": START + coverage["years_since_origin"]})
    has_nets = coverage["years_since_origin"] + 1 >= coverage["itn_start"]
    corners = {"longitude": [0.025, 0.075] * 2, "latitude": [0.025] * 2 + [0.075] * 2}
    result = ntdgeo.assess(
        rows.assign(blood_volume=BLOOD_UL.get(site, 60)),
        history=history.assign(
            coverage=coverage["coverage"], drug="DA" if site in WITH_DEC else "IA"
        ),
        nets=history.assign(net_use=coverage["itn_coverage"] * has_nets),
        boundaries=gpd.GeoDataFrame(
            {"name": [site]}, geometry=[shapely.box(0, 0, 0.1, 0.1)], crs=4326
        ),
        prevalence=pd.DataFrame(corners).assign(mean=0.35, sd=0.2),
        map_indicator="antigen",
        start_year=START,
        hindcast=int(np.unique(rows["year"])[2]),
        vector="culex" if site == "Giza" else "anopheles",
        scenario="none",
        years=1,
        quiet=True,
    )
    return result.surveys.assign(site=site, year=result.surveys["year"] - START)


def draw(found, path):
    figure, panels = plt.subplots(3, 3, figsize=(11, 8.5), layout="constrained")
    for axes, (site, rows) in zip(panels.flat, found.groupby("site"), strict=False):
        shares = rows[["positive", "expected", "lower", "upper"]].div(rows["examined"], axis=0)
        for shift, (test, colour) in zip((-0.12, 0.12), COLOURS.items(), strict=True):
            own, years = rows["indicator"] == test, rows["year"] + shift
            later = own & (rows["used"] == 0)
            axes.vlines(
                years[later],
                shares["lower"][later],
                shares["upper"][later],
                colour,
                alpha=0.3,
                lw=5,
            )
            axes.plot(years[later], shares["expected"][later], "_", color=colour)
            faces = np.where(rows["used"][own], colour, "white")
            axes.scatter(
                years[own],
                shares["positive"][own],
                20,
                faces,
                edgecolors=colour,
                zorder=3,
                label=test,
                clip_on=False,
            )
        root_scale(axes, shares["positive"].where(rows["used"] == 1, shares.max(axis=1)).max())
        axes.set(title=site, xlabel="Years since the baseline")
    panels[0, 0].legend()
    figure.suptitle("Filled points were used. Open ones were predicted; bars are 90% intervals.")
    figure.savefig(path, dpi=90)


def main(folder, path):
    surveys = pd.read_csv(folder / "epifil_sentinel_surveys.csv")
    surveys = surveys.query(
        "test != 'mosquito_L3' and stage != 'age_profile' and not commented_out"
    )
    coverage = pd.read_csv(folder / "epifil_sentinel_coverage.csv")
    warnings.simplefilter("ignore", ntdgeo.NtdgeoWarning)
    found = pd.concat(
        [
            predicted(site, surveys[surveys["site"] == site], own)
            for site, own in coverage.groupby("site")
        ],
        ignore_index=True,
    )
    later = found[found["used"] == 0]
    table = later[["expected", "positive"]].assign(
        surveys=1,
        above=later["positive"] > later["upper"],
        below=later["positive"] < later["lower"],
        brier=(later["p_fail"] - later["failed"]) ** 2,
        brier_carried=(later["p_carried"] - later["failed"]) ** 2,
    )
    totals = table.groupby(later["indicator"]).sum()
    totals[["brier", "brier_carried"]] /= totals[["surveys"]].to_numpy()
    print(totals.round(3).to_string())
    draw(found, path)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
