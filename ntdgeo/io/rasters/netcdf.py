"""A NetCDF variable by its declared axes. GDAL takes the last two as the map, whatever they are."""

import itertools
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from rasterio.io import DatasetReader
from scipy.io import netcdf_file

from ntdgeo.errors import InputError
from ntdgeo.io.rasters.axes import (
    X_NAMES,
    Y_NAMES,
    Axis,
    attributes_of,
    leading_dimensions,
    numbers_or_words,
)
from ntdgeo.io.rasters.cubes import StoredArray
from ntdgeo.io.rasters.gdal_rasters import (
    check_size,
    opened,
    read_values,
    tags_and_units,
    without_place_warning,
)
from ntdgeo.spatial.grid import Window

_AS_STORED = {"GDAL_NETCDF_BOTTOMUP": "NO", "GDAL_NETCDF_IGNORE_XY_AXIS_NAME_CHECKS": "YES"}
_TIME_NAMES, _DRAW_NAMES = ("time", "year"), ("draw", "draws", "sample", "realization")
_UNNAMED = Axis("band", None)
_READING = threading.Lock()  # Python's filters of warnings are shared by all threads


def stored_in_netcdf(path: Path, variable: str, nodata: float | None) -> StoredArray | None:
    """The variable, or None if no coordinates say which axes are the map's."""
    address = _address("NETCDF", path, variable)
    with without_place_warning(), opened(address, path.name, **_AS_STORED) as dataset:
        check_size(dataset, path.name)
        tags = dataset.tags()
        leading = [_leading_axis(path, name, dataset) for name in leading_dimensions(tags)]
        axes = leading + _last_axes(path, variable, dataset, leading)
        sizes = [axis.size for axis in leading]
        directions = {axis.direction for axis in axes}
        if not directions >= {"x", "y"}:
            return None
        if np.prod(sizes) != dataset.count:
            raise InputError(
                f"{path.name}: the lengths of the dimensions of {variable} cannot be read. "
                "Give them numbers as coordinates, or save it as a GeoTIFF."
            )
        is_usual = [axis.direction for axis in axes[-2:]] == ["y", "x"]
        if is_usual and min(dataset.shape) == 1 and dataset.crs:
            return None  # one row gives no pixel size, but GDAL stored it
        own, units = tags_and_units(dataset)
        crs = dataset.crs.to_wkt() if dataset.crs else None
        shape, chunks = (*sizes, *dataset.shape), dataset.block_shapes[0]
    band_numbers = np.arange(1, int(np.prod(sizes)) + 1).reshape(sizes)

    def fetch(spans: Sequence[slice]) -> np.ndarray:
        *outer, rows, columns = spans
        bands = band_numbers[tuple(outer)]
        size = rows.stop - rows.start, columns.stop - columns.start
        with _READING, without_place_warning(), opened(address, path.name, **_AS_STORED) as file:
            window = Window(rows.start, columns.start, *size)
            return read_values(file, window, bands.ravel().tolist(), nodata).reshape(
                *bands.shape, *size
            )

    said = attributes_of("nc_global", own) | own | {"units": units}
    return StoredArray(path.name, axes, shape, fetch, said, crs, chunks)


def _address(driver: str, path: Path, variable: str) -> str:
    return f'{driver}:"{path}":{"//" * (driver == "HDF5")}{variable}'


def _axis(path: Path, name: str, tags: Mapping[str, str]) -> Axis:
    """A dimension, with the variable of its name if there is one."""
    with suppress(InputError), opened(_address("NETCDF", path, name), name) as line:
        if line.count == line.height == 1:
            values = line.read(1)[0] * line.scales[0] + line.offsets[0]
            return Axis(name, values, attributes_of(name, tags) | line.tags(1))
    return Axis(name, None)


def _leading_axis(path: Path, name: str, dataset: DatasetReader) -> Axis:
    if (axis := _axis(path, name, dataset.tags())).values is not None:
        return axis
    texts = dataset.tags().get(f"NETCDF_DIM_{name}_VALUES", "").strip("{}").split(",")
    if not any(texts):
        by_band = (dataset.tags(band).get(f"NETCDF_DIM_{name}", "") for band in dataset.indexes)
        texts = list(dict.fromkeys(by_band))
    values = numbers_or_words(texts)
    # Without coordinates GDAL counts from 1, which must not pass for a place.
    return Axis(name, values, {"axis": "none"})


def _last_axes(
    path: Path, variable: str, dataset: DatasetReader, leading: list[Axis]
) -> list[Axis]:
    """The last two dimensions, whose names GDAL does not give."""
    tags = dataset.tags()
    if names := _classic_dimensions(path, variable):
        return [_axis(path, name, tags) for name in names[-2:]]
    found = _coordinates(path, tags, [variable, "NC_GLOBAL"], leading)
    by_size = [[a for a in found if a.size == size] for size in dataset.shape]
    pairs = [
        pair
        for pair in itertools.product(*([*fitting, _UNNAMED] for fitting in by_size))
        if sorted(a.direction for a in (*leading, *pair) if a.direction) == ["x", "y"]
    ]
    for is_borne_out in (_fits_hdf5_ids, _fits_transform):
        if len(pairs) > 1:
            pairs = [p for p in pairs if is_borne_out(p, path, variable, dataset)] or pairs
    if len({tuple(axis.direction for axis in pair) for pair in pairs}) > 1:
        raise InputError(
            f"{path.name}: two dimensions of {variable} have the same length, and the file does "
            "not show which is which. Save it again as classic NetCDF, or as a GeoTIFF."
        )
    if not pairs:
        return [_UNNAMED, _UNNAMED]
    return [
        _named_by_id(path, variable, side) if a is _UNNAMED else a
        for side, a in enumerate(pairs[0])
    ]


def _coordinates(
    path: Path, tags: Mapping[str, str], others: list[str], leading: list[Axis]
) -> list[Axis]:
    """GDAL lists only the coordinates that have attributes, so the usual names are tried too."""
    described = sorted({key.partition("#")[0] for key in tags if "#" in key})
    usual = [form(name) for form in (str, str.title) for name in (*X_NAMES, *Y_NAMES)]
    found: list[Axis] = []
    for name in dict.fromkeys([*described, *_TIME_NAMES, *usual]):
        directions = {axis.direction for axis in (*leading, *found)}
        is_wanted = name in described or not directions >= {"x", "y"}
        if is_wanted and name not in (*others, *(axis.name for axis in leading)):
            found.append(_axis(path, name, tags))
    return [axis for axis in found if axis.size]


def _named_by_id(path: Path, variable: str, side: int) -> Axis:
    """One of the last two dimensions, which has no coordinates or none with attributes."""
    number = _hdf5_numbers(path, variable, "_Netcdf4Coordinates")[-2:][side : side + 1]
    for name in (*_TIME_NAMES, *_DRAW_NAMES):
        if number and _hdf5_numbers(path, name, "_Netcdf4Dimid") == number:
            return _axis(path, name, {})
    return _UNNAMED


def _classic_dimensions(path: Path, variable: str) -> tuple[str, ...]:
    """Empty for NetCDF-4, which is HDF5 inside."""
    with path.open("rb") as file:
        if file.read(4) not in (b"CDF\x01", b"CDF\x02"):
            return ()
    try:
        with netcdf_file(path, mmap=True) as header:
            return tuple(header.variables[variable].dimensions)
    except (ValueError, TypeError, IndexError) as error:
        raise InputError(f"{path.name} is cut off or damaged. Download it again.") from error


def _hdf5_numbers(path: Path, variable: str, attribute: str) -> list[str]:
    with suppress(InputError), opened(_address("HDF5", path, variable), variable) as stored:
        # GDAL repeats the attribute in each band or, if it is as long as they are many, deals it.
        by_band = [stored.tags(band).get(attribute, "").split() for band in stored.indexes[:4]]
        return by_band[0] if len(by_band[0]) > 1 else list(itertools.chain(*by_band))
    return []


def _fits_hdf5_ids(pair: Sequence[Axis], path: Path, variable: str, _: DatasetReader) -> bool:
    numbers = _hdf5_numbers(path, variable, "_Netcdf4Coordinates")[-2:]
    return len(numbers) == 2 and all(
        axis is _UNNAMED or _hdf5_numbers(path, axis.name, "_Netcdf4Dimid") == [number]
        for axis, number in zip(pair, numbers, strict=True)
    )


def _fits_transform(pair: Sequence[Axis], _: Path, __: str, dataset: DatasetReader) -> bool:
    """GDAL builds its transform from the coordinates of the last two dimensions."""
    left, bottom, right, top = dataset.bounds
    return all(
        axis.values is not None and abs(axis.values.mean() - middle) < step / 2
        for axis, middle, step in zip(
            pair, ((top + bottom) / 2, (left + right) / 2), dataset.res[::-1], strict=True
        )
    )
