"""True positions, distances and areas on the WGS 84 ellipsoid."""

from functools import lru_cache

import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer

LONLAT = CRS.from_epsg(4326)
_EQUATORIAL_RADIUS_KM = 6378.137
_ECCENTRICITY_SQUARED = 6.69437999014e-3


def reproject(
    x: np.ndarray, y: np.ndarray, source: CRS, target: CRS
) -> tuple[np.ndarray, np.ndarray]:
    """Move points (east, north) to another CRS. Those that have no place in it become infinite."""
    transformer = _transformer(source.srs, target.srs)
    return (x, y) if transformer is None else transformer.transform(x, y)


@lru_cache(maxsize=32)  # making one searches PROJ's database
def _transformer(source: str, target: str) -> Transformer | None:
    is_same = CRS(source) == CRS(target)
    return None if is_same else Transformer.from_crs(source, target, always_xy=True)


def earth_centred_km(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """(..., 3) positions in space. Straight distances are within 0.1% of true up to 1,000 km."""
    lon, lat = np.radians(longitude), np.radians(latitude)
    with np.errstate(invalid="ignore"):
        radius = _EQUATORIAL_RADIUS_KM / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
        from_axis = radius * np.cos(lat)
        north = radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
        return np.stack([from_axis * np.cos(lon), from_axis * np.sin(lon), north], axis=-1)


def apart_km(here: np.ndarray, there: np.ndarray) -> np.ndarray:
    """Row by row, between two (point, longitude and latitude) arrays. NaN if either is unknown."""
    return np.linalg.norm(earth_centred_km(*here.T) - earth_centred_km(*there.T), axis=1)


def polygon_areas_km2(polygons: np.ndarray, crs: CRS) -> np.ndarray:
    """The true area of each polygon."""
    in_degrees = shapely.transform(
        polygons, lambda points: np.column_stack(reproject(points[:, 0], points[:, 1], crs, LONLAT))
    )
    oriented = shapely.orient_polygons(in_degrees)
    ellipsoid = Geod(ellps="WGS84")
    return np.array([abs(ellipsoid.geometry_area_perimeter(p)[0]) / 1e6 for p in oriented])


def wrap_longitude(longitude: np.ndarray, centre: float | np.ndarray) -> np.ndarray:
    """The same meridians, numbered to lie within 180° of `centre`."""
    with np.errstate(invalid="ignore"):
        return longitude - 360 * np.round((longitude - centre) / 360)


def local_crs(longitude: np.ndarray, latitude: np.ndarray) -> CRS:
    """An equal-area projection in metres, centred on these points, also across the antimeridian."""
    angle = np.radians(longitude)  # Wine, under which Windows is tested, has no complex exp
    mean_direction = np.angle((np.cos(angle) + 1j * np.sin(angle)).mean(), deg=True)
    unwrapped = wrap_longitude(np.asarray(longitude), float(mean_direction))
    centre_lon = wrap_longitude((unwrapped.min() + unwrapped.max()) / 2, 0)
    centre_lat = (np.min(latitude) + np.max(latitude)) / 2
    return CRS.from_proj4(
        f"+proj=laea +lat_0={centre_lat:.4f} +lon_0={centre_lon:.4f} +datum=WGS84 +units=m"
    )
