"""Writing tables and vector layers: CSV, GeoPackage and shapefile with the same field names."""

import html
import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ntdgeo.errors import NtdgeoError
from ntdgeo.spatial.geodesy import LONLAT

MAX_FIELD_LENGTH = 10
_RESERVED_FIELDS = ("fid", "geom", "geometry")
_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
_FIXED_DATE = "2000-01-01"  # in place of today's, so that one seed gives the same bytes


def write_csv(path: Path, frame: pd.DataFrame, float_format: str | None = "%.12g") -> None:
    """Write a table whose text a spreadsheet shows as text, accents included."""

    def as_text(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA_START.match(cell) else cell

    safe = pd.DataFrame(frame.drop(columns="geometry", errors="ignore"))
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].astype(object).map(as_text)
    text = safe.rename(columns=as_text).to_csv(
        index=False, float_format=float_format, lineterminator="\n"
    )
    # Excel needs a byte-order mark to see UTF-8; plain ASCII is spared one.
    path.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def with_results(units: gpd.GeoDataFrame, results: pd.DataFrame) -> gpd.GeoDataFrame:
    """The user's name and code fields, shortened and made unique, and then ours, row by row."""
    taken = {name.casefold() for name in (*results.columns, *_RESERVED_FIELDS)}
    own = {}
    for column in units.columns.drop(units.geometry.name):
        values = units[column]
        if pd.api.types.is_float_dtype(values) and (values.dropna() % 1 != 0).any():
            continue  # a measurement, such as an area, and not a code
        if not pd.api.types.is_numeric_dtype(values) or pd.api.types.is_bool_dtype(values):
            values = values.astype(object).map(str).where(values.notna(), None)
        own[_free_field_name(str(column), taken)] = values.array
    fields = pd.DataFrame(own, index=results.index).join(results).reset_index(drop=True)
    return gpd.GeoDataFrame(
        fields, geometry=units.geometry.mask(units.geometry.is_empty).array, crs=units.crs
    )


def _free_field_name(wanted: str, taken: set[str]) -> str:
    letters = unicodedata.normalize("NFKD", wanted).encode("ascii", "ignore").decode()
    stem = re.sub(r"\W", "_", letters) or "field"
    name, number = stem[:MAX_FIELD_LENGTH], 0
    while name.casefold() in taken:
        number += 1
        name = f"{stem[: MAX_FIELD_LENGTH - 1 - len(str(number))]}_{number}"
    taken.add(name.casefold())
    return name


def write_layer(stem: Path, frame: gpd.GeoDataFrame) -> None:
    """Write `stem` as .gpkg, .shp and .csv. The GeoPackage's layer has the file's name."""
    too_long = [name for name in frame.columns if len(name) > MAX_FIELD_LENGTH]
    if too_long:
        raise NtdgeoError(f"A shapefile cannot hold the field names {too_long}.")
    write_csv(stem.with_name(f"{stem.name}.csv"), frame)
    write_geopackage(stem.with_name(f"{stem.name}.gpkg"), stem.name, frame)
    shapefile = stem.with_name(f"{stem.name}.shp")
    with _gdal_writing(shapefile):
        options = {"DBF_DATE_LAST_UPDATE": _FIXED_DATE}
        pyogrio.write_dataframe(frame, shapefile, encoding="UTF-8", layer_options=options)
        # GDAL does not report a write that fails as the file is closed.
        shapes = int((frame.geometry.count_coordinates() > 0).sum())
        if pyogrio.read_dataframe(shapefile).geometry.count() < shapes:
            raise DataLayerError("features are missing")


def write_waypoints(stem: Path, points: gpd.GeoDataFrame) -> None:
    """Write points with a `name` and a `description` as .kml and .gpx, which phones open."""
    points = points[["name", "description", "geometry"]].to_crs(LONLAT)
    # Viewers take a KML description for HTML.
    kml = points.assign(description=points["description"].map(html.escape))
    for suffix, frame in (("kml", kml), ("gpx", points.rename(columns={"description": "desc"}))):
        path = stem.with_name(f"{stem.name}.{suffix}")
        with _gdal_writing(path):
            pyogrio.write_dataframe(frame, path, driver=suffix.upper(), geometry_type="Point")


def write_geopackage(path: Path, layer: str, frame: pd.DataFrame) -> None:
    """Add rows to a layer or table of a GeoPackage, in the version that older QGIS reads."""
    with _gdal_writing(path):
        options = {} if path.exists() else {"VERSION": "1.2"}
        append = path.exists() and layer in pyogrio.list_layers(path)[:, 0]
        pyogrio.write_dataframe(
            frame, path, layer=layer, driver="GPKG", append=append, dataset_options=options
        )


@contextmanager
def _gdal_writing(path: Path) -> Iterator[None]:
    before = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": f"{_FIXED_DATE}T00:00:00.000Z"})
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*truncated to 254", RuntimeWarning)
            yield
    except (DataLayerError, DataSourceError) as error:
        raise NtdgeoError(
            f"{path.name} could not be written; is the disk full? GDAL said: {str(error)[:200]}"
        ) from error
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": before})
