"""Compare the projection of docs/malawi.md with Malawi's night blood surveys.

    python malawi_2014.py LF_Site_Level_Data_Feb2018.csv out/malawi_projection

The surveys of 2014 test the projection after five rounds. Earlier ones test its start.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from pyproj import Transformer
from scipy import stats

THRESHOLD = 0.01


def blood_surveys(path: Path) -> pd.DataFrame:
    """Malawi's microfilaria surveys."""
    rows = pd.read_csv(path, encoding="cp1252", low_memory=False)
    is_wanted = (rows["Country"] == "Malawi") & (rows["Method_2"] == "Blood smear")
    return rows[is_wanted].dropna(subset=["Examined", "Positive"])


def at_sites(raster: Path, surveys: pd.DataFrame) -> pd.DataFrame:
    """Each band's value in the pixel of each survey; NaN where there is no estimate."""
    with rasterio.open(raster) as dataset:
        to_grid = Transformer.from_crs("EPSG:4326", dataset.crs, always_xy=True)
        points = zip(*to_grid.transform(surveys["Longitude"], surveys["Latitude"]), strict=True)
        return pd.DataFrame(dataset.sample(points), surveys.index, dataset.descriptions)


def agreement(surveys: pd.DataFrame, prevalence_raster: Path) -> dict[str, float]:
    """Positives found and projected, and the sites whose count is too low or high to agree.

    A count disagrees if it has under a 2.5% chance even at the nearer of its pixel's bounds.
    """
    sites = surveys.join(at_sites(prevalence_raster, surveys)).dropna(subset="mean")
    positive, examined = sites["Positive"], sites["Examined"]
    return {
        "surveys": len(surveys),
        "surveys with a projection": len(sites),
        "examined": examined.sum(),
        "positives found": positive.sum(),
        "positives projected": (examined * sites["mean"]).sum(),
        "surveys under 1%": (positive / examined < THRESHOLD).sum(),
        "too low to agree": (stats.binom.cdf(positive, examined, sites["lower"]) < 0.025).sum(),
        "too high to agree": (stats.binom.sf(positive - 1, examined, sites["upper"]) < 0.025).sum(),
    }


def compare(survey_file: Path, projection: Path) -> pd.DataFrame:
    """Columns for the start, and one for each scenario in the projection's folder."""
    surveys, start = blood_surveys(survey_file), projection / "baseline_prevalence.tif"
    years = surveys["SurveyYear"]
    columns = {
        "2000 start": agreement(surveys[years == 2000], start),
        "2008-09 start": agreement(surveys[years.between(2008, 2009)], start),
    }
    end = surveys[years == 2014]
    for raster in sorted(projection.glob("*/prevalence.tif")):
        chances = at_sites(raster.with_name("elimination_probability.tif"), end)["probability"]
        columns[f"2014 {raster.parent.name}"] = agreement(end, raster) | {
            "sites projected under 1%": np.nansum(chances),
            "sites with a 90% chance of it": (chances >= 0.9).sum(),
        }
    return pd.DataFrame(columns)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    table = compare(Path(sys.argv[1]), Path(sys.argv[2]))
    print(table.to_string(float_format="{:,.0f}".format, na_rep=""))
