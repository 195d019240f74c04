"""An array with named dimensions in any order, as a raster: NetCDF variables and xarray objects."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError
from rasterio.transform import array_bounds

from ntdgeo.errors import InputError
from ntdgeo.io.files.crs import check_extent, resolve_crs
from ntdgeo.io.rasters.axes import Axis
from ntdgeo.io.rasters.gdal_rasters import degrees_as_wgs84
from ntdgeo.io.rasters.raster_base import AnyRaster, is_missing
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.grid import Grid, Window

_OFF_GRID_STEPS = 0.1  # coordinates are often rounded, or stored as float32


@dataclass(frozen=True, eq=False)
class StoredArray:
    """`fetch` takes a slice for each axis, and gives floats with NaN for missing."""

    name: str
    axes: list[Axis]
    shape: tuple[int, ...]
    fetch: Callable[[Sequence[slice]], np.ndarray]
    tags: Mapping[str, Any]
    crs: Any
    chunks: tuple[int, ...] | None = None


class Cube(AnyRaster):
    """North up, with a band for each combination of the axes that are not the map's."""

    def __init__(self, array: StoredArray, crs: Any, crs_option: str, log: RunLog) -> None:
        self._array, self.name = array, array.name
        directions = [axis.direction for axis in array.axes]
        if directions.count("x") != 1 or directions.count("y") != 1:
            raise InputError(
                f"{self.name} has the dimensions {', '.join(a.name for a in array.axes)}, and "
                "does not say which run east and north. Give two of them coordinates, and name "
                "them lon and lat, or x and y."
            )
        self._y, self._x = directions.index("y"), directions.index("x")
        self._others = [index for index, direction in enumerate(directions) if direction is None]
        sizes = [array.shape[index] for index in self._others]
        count = int(np.prod(sizes))
        self._positions = np.indices(sizes).reshape(len(sizes), count)  # (axis, band)
        self.bands, self.descriptions = list(range(1, count + 1)), [""] * count
        self.axes = [
            array.axes[index].at(at)
            for index, at in zip(self._others, self._positions, strict=True)
        ]
        self.tags = {str(key).casefold(): str(value) for key, value in array.tags.items()}
        self.units = self.tags.get("units", "").strip().casefold()
        self.grid = self._grid(crs, crs_option, log)
        self.block_shape = (1, self.grid.width) if self._y < self._x else (self.grid.height, 1)
        if array.chunks and (self._y, self._x) == (len(directions) - 2, len(directions) - 1):
            self.block_shape = array.chunks[-2], array.chunks[-1]

    def _grid(self, crs: Any, crs_option: str, log: RunLog) -> Grid:
        x_axis, y_axis, own = self._array.axes[self._x], self._array.axes[self._y], self._array.crs
        x, y = np.asarray(x_axis.values, float), np.asarray(y_axis.values, float)
        if x_axis.is_longitude:
            x = np.unwrap(x, period=360)
            if own is None and crs is None:
                own = degrees_as_wgs84(self.name, crs_option, log)
        resolved = resolve_crs(own, crs, self.name, crs_option, log)
        if x_axis.attributes.get("units") == "km" and resolved.axis_info[0].unit_name == "metre":
            x, y = 1000 * x, 1000 * y
        across, down = self._step(x, x_axis), self._step(y, y_axis)
        if not (across or down):
            raise InputError(f"{self.name} has one point, so its pixel size is unknown.")
        self._is_reversed = {self._x: across < 0, self._y: down > 0}
        across, down = abs(across or down), abs(down or across)
        transform = Affine(across, 0, x.min() - across / 2, 0, -down, y.max() + down / 2)
        check_extent(resolved, array_bounds(y.size, x.size, transform), self.name, crs_option)
        return Grid(resolved, transform, y.size, x.size)

    def _step(self, centres: np.ndarray, axis: Axis) -> float:
        even, step = np.linspace(centres[0], centres[-1], centres.size, retstep=True)
        if centres.size > 1 and not (np.abs(centres - even) < _OFF_GRID_STEPS * abs(step)).all():
            raise InputError(
                f"{self.name}: the values of {axis.name} are not evenly spaced, so they are not "
                "the centres of pixels. Resample it to a regular grid."
            )
        return float(step) if centres.size > 1 else 0.0

    def _read(self, window: Window, bands: Sequence[int]) -> np.ndarray:
        wanted = self._positions[:, np.asarray(bands) - 1]
        spans = {
            index: slice(int(at.min()), int(at.max()) + 1)
            for index, at in zip(self._others, wanted, strict=True)
        }
        for index, span in zip((self._y, self._x), window.slices, strict=True):
            size = self._array.shape[index]
            is_reversed = self._is_reversed[index]
            spans[index] = slice(size - span.stop, size - span.start) if is_reversed else span
        values = self._array.fetch([spans[index] for index in sorted(spans)])
        values = np.flip(
            values, tuple(index for index, flips in self._is_reversed.items() if flips)
        )
        values = values.transpose(*self._others, self._y, self._x)
        chosen = values[tuple(at - at.min() for at in wanted)]
        return np.ascontiguousarray(chosen).reshape(len(bands), window.height, window.width)


def is_labelled_array(source: Any) -> bool:
    """Whether it is an xarray DataArray or Dataset. xarray itself is never imported."""
    return hasattr(type(source), "dims") and hasattr(type(source), "isel")


def stored_in_memory(
    source: Any, variable: str | None, name: str, nodata: float | None
) -> StoredArray:
    """A DataArray, or a Dataset's variable. A lazy one is loaded a window at a time."""
    array = source if variable is None else source[variable]
    said = {**source.attrs, **array.attrs}
    axes = [
        Axis(str(each), array[each].to_numpy(), array[each].attrs)
        if each in array.coords
        else Axis(str(each), None)
        for each in array.dims
    ]
    names = said.get("long_name")  # where rioxarray puts the descriptions of bands
    if isinstance(names, tuple | list) and len(names) == array.sizes.get("band"):
        axes[array.dims.index("band")] = Axis("band", np.array(names))

    def fetch(spans: Sequence[slice]) -> np.ndarray:
        stored = array[tuple(spans)].to_numpy()
        values = stored.astype(np.float32 if stored.dtype == np.float32 else np.float64)
        codes = (said.get(key) for key in ("_FillValue", "missing_value", "nodata"))
        values[is_missing(stored, nodata, *codes)] = np.nan
        return values * said.get("scale_factor", 1) + said.get("add_offset", 0)

    return StoredArray(name, axes, array.shape, fetch, said, _crs_in_memory(source, array, said))


def _crs_in_memory(source: Any, array: Any, said: Mapping[str, Any]) -> Any:
    holders = getattr(source, "variables", array.coords)
    for name in (
        said.get("grid_mapping"),
        array.encoding.get("grid_mapping"),
        "spatial_ref",
        "crs",
    ):
        if name is not None and name in holders:
            try:
                return CRS.from_cf(holders[name].attrs)
            except (CRSError, KeyError):
                continue
    return said.get("crs")
