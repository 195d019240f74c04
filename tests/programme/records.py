"""Synthetic records of districts, as a programme's own tables would hold them."""

import geopandas as gpd
import pandas as pd
import shapely

import ntdgeo

KINDS = {"site": "Sentinel site", "mapping": "Mapping"}


def site(village, year, positive, examined=300, test="FTS", kind="site", unit="Alto"):
    counts = {"year": year, "test": test, "examined": examined, "positive": positive}
    return {"district": unit, "village": f"{village} {unit}", "survey_type": KINDS[kind]} | counts


def pre_tas(year, first=0, second=0, **more):
    return [site("Kiri", year, first, **more), site("Lomo", year, second, **more)]


def tas(year, positive, number=1, examined=1600, unit="Alto", **more):
    counts = {"year": year, "test": "FTS", "examined": examined, "positive": positive}
    return {"district": unit, "survey_type": f"TAS{number or ''}"} | counts | more


def rounds(first, last, coverage=0.8, unit="Alto", **more):
    return [{"unit": unit, "year": y, "coverage": coverage} | more for y in range(first, last + 1)]


def districts(names, west=30, south=1, **fields):
    corners = [(west + n % 40 / 4, south + n // 40 / 4) for n in range(len(names))]
    boxes = [shapely.box(x, y, x + 0.25, y + 0.25) for x, y in corners]
    return gpd.GeoDataFrame({"name": list(names), **fields}, geometry=boxes, crs=4326)


def assessed(surveys=(), history=(), **options):
    """With no model, and no boundaries unless they are given."""
    tables = [pd.DataFrame(rows) if len(rows) else None for rows in (surveys, history)]
    return ntdgeo.assess(tables[0], history=tables[1], forecaster="none", quiet=True, **options)


def by_name(result):
    return result.units.set_index("unit_name")


def alto(surveys=(), history=(), **options):
    return by_name(assessed(surveys, history, **options)).loc["Alto"]


def judged(surveys, names=("Alto",), **options):
    """By `freedom`."""
    options = {"boundaries": districts(names)} | options
    return ntdgeo.freedom(pd.DataFrame(surveys), quiet=True, **options)


def warned(result, words):
    return any(words in warning for warning in result.warnings)
