"""A raster that GDAL reads, as a file or an open dataset."""

import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, Interleaving, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader

from ntdgeo.errors import InputError
from ntdgeo.io.files.crs import check_extent, resolve_crs
from ntdgeo.io.rasters.axes import Axis, attributes_of, leading_dimensions, numbers_or_words
from ntdgeo.io.rasters.netcdf_paths import reachable
from ntdgeo.io.rasters.raster_base import AnyRaster, is_missing
from ntdgeo.runtime.memory import check_memory
from ntdgeo.runtime.run_log import FilePath, RunLog
from ntdgeo.spatial.grid import Grid, Window

MAX_CELLS = 20_000_000_000  # cells times bands; a header that claims more is taken as damaged
_GDAL_CACHE_BYTES = 64 << 20  # windows follow the file's blocks, so each is needed only once
_OPEN_DATASET_LOCK = threading.RLock()  # a file is opened anew for each read, but a dataset is not
_OPAQUE = (1, 255, 65535)
_CELLS_PER_WINDOW = 1 << 22


class Raster(AnyRaster):
    """A file is open only while it is being read. For a user's input, see `open_raster`."""

    def __init__(
        self,
        source: FilePath | DatasetReader,
        option: str,
        log: RunLog,
        *,
        crs: Any = None,
        crs_option: str | None = None,
        subdataset: str | None = None,
        nodata: float | None = None,
    ) -> None:
        """`option` is the flag that named the raster; `crs` is what `crs_option` declared.

        `nodata` is missing besides any value that the file declares.
        """
        if hasattr(source, "read"):
            self._source: Any = source
            self.name = Path(source.name).name  # type: ignore[union-attr]
        else:
            path = log.input_path(source, option)
            self._source, self.name = subdataset or path, path.name
        self._nodata = nodata
        self._alpha_band: int | None = None
        with without_place_warning(), opened(self._source, self.name) as dataset:
            self._describe(dataset)
            self.grid = self._grid_of(dataset, crs, crs_option or f"{option}-crs", log)
            self._set_alpha_aside(dataset, log)
            # A mosaic's pieces and a file's sidecars are inputs too.
            for file in dataset.files if isinstance(self._source, Path) else ():
                if Path(file).is_file():
                    log.input_path(file, option)

    def _describe(self, dataset: DatasetReader) -> None:
        self.bands = list(dataset.indexes)
        self.descriptions = [(text or "").strip() for text in dataset.descriptions]
        self.tags, self.units = tags_and_units(dataset)
        self.block_shape = dataset.block_shapes[0]
        flags = dataset.mask_flag_enums[0]
        self._has_mask = MaskFlags.per_dataset in flags and MaskFlags.alpha not in flags
        self.axes = [
            Axis(
                name,
                numbers_or_words(
                    [dataset.tags(b).get(f"NETCDF_DIM_{name}", "") for b in self.bands]
                ),
                attributes_of(name, dataset.tags()),
            )
            for name in leading_dimensions(dataset.tags())
        ]

    def _set_alpha_aside(self, dataset: DatasetReader, log: RunLog) -> None:
        """The fourth of four bands is often labelled alpha by accident, so its values decide."""
        last = dataset.count
        is_labelled = dataset.colorinterp[-1] == ColorInterp.alpha
        is_labelled |= self.descriptions[-1].casefold() in ("alpha", "mask")
        if last == 1 or not (is_labelled or last == 2):
            return
        is_empty, is_gdal_mask = True, MaskFlags.alpha in dataset.mask_flag_enums[0]
        for window in self.scattered_windows(_CELLS_PER_WINDOW):
            values = read_values(dataset, window, [last])
            shown = values[~np.isnan(values) & ((values != 0) | (not is_labelled))]
            if shown.size and not (is_gdal_mask or (is_labelled and np.isin(shown, _OPAQUE).all())):
                return
            is_empty &= shown.size == 0
        self.bands.pop()
        self._alpha_band = None if is_empty else last
        meaning = "is empty, and is left out" if is_empty else "is an alpha band, read as its mask"
        log.note(f"{self.name}: band {last} {meaning}.")

    def _grid_of(self, dataset: DatasetReader, crs: Any, crs_option: str, log: RunLog) -> Grid:
        check_size(dataset, self.name)
        own = dataset.crs.to_wkt() if dataset.crs else None
        if own is None and crs is None and "degrees_east" in self.tags.values():
            own = degrees_as_wgs84(self.name, crs_option, log)
        resolved = resolve_crs(own, crs, self.name, crs_option, log)
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError(f"{self.name} does not say where its pixels lie. Georeference it.")
        check_extent(resolved, dataset.bounds, self.name, crs_option)
        return Grid(resolved, dataset.transform, dataset.height, dataset.width)

    def _read(self, window: Window, bands: Sequence[int]) -> np.ndarray:
        with opened(self._source, self.name) as dataset:
            values = read_values(dataset, window, bands, self._nodata)
            if self._has_mask:
                values[:, dataset.read_masks(bands[0], window=_place(window)) == 0] = np.nan
            if self._alpha_band:
                values[:, dataset.read(self._alpha_band, window=_place(window)) == 0] = np.nan
        return values


@contextmanager
def opened(source: Any, name: str, **settings: str) -> Iterator[DatasetReader]:
    """A file or a dataset that is open already, under GDAL's `settings`."""
    try:
        with rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES, **settings):
            if hasattr(source, "read"):
                with _OPEN_DATASET_LOCK:
                    yield source
            else:
                with rasterio.open(reachable(source)) as dataset:
                    yield dataset
    except RasterioError as error:
        raise InputError(
            f"{name} cannot be read as a raster: it is cut off, damaged or of another "
            f"kind. Download or export it again. GDAL said: {error.__cause__ or error}"
        ) from error


def without_place_warning() -> warnings.catch_warnings:
    """A raster without a place is refused in our words, or placed by its axes."""
    return warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning)


def degrees_as_wgs84(name: str, crs_option: str, log: RunLog) -> str:
    """The CRS of axes that are declared as longitude and latitude, and no more."""
    log.note(f"{name}: its degrees are taken as WGS 84 ({crs_option}).")
    return "EPSG:4326"


def tags_and_units(dataset: DatasetReader) -> tuple[dict[str, str], str]:
    """The tags of the file and its first band, and that band's units, in lower case."""
    tags = {key.casefold(): value for key, value in (dataset.tags(1) | dataset.tags()).items()}
    return tags, (dataset.units[0] or tags.get("units", "")).strip().casefold()


def check_size(dataset: DatasetReader, name: str) -> None:
    """Refuse a header that claims more than can be read."""
    if dataset.width * dataset.height * dataset.count > MAX_CELLS:
        raise InputError(
            f"{name} claims {dataset.width:,} by {dataset.height:,} cells in "
            f"{dataset.count:,} band(s); the limit is {MAX_CELLS:,} values. "
            "If the file is sound, cut it to the study area."
        )
    # GDAL decodes a block whole, with all its bands if they are interleaved by pixel.
    bands = dataset.count if dataset.interleaving == Interleaving.pixel else 1
    block_bytes = math.prod(dataset.block_shapes[0]) * bands * np.dtype(dataset.dtypes[0]).itemsize
    check_memory(2 * block_bytes, f"One block of {name}", "Save it with smaller tiles.")


def read_values(
    dataset: DatasetReader, window: Window, bands: Sequence[int], nodata: float | None = None
) -> np.ndarray:
    """(band, row, column) values after scale and offset, with NaN for either nodata."""
    stored = dataset.read(list(bands), window=_place(window))
    tagged, scales, offsets = dataset.nodatavals, dataset.scales, dataset.offsets
    is_scaled = any(scales[b - 1] != 1 or offsets[b - 1] != 0 for b in bands)
    values = stored if stored.dtype == np.float32 and not is_scaled else stored.astype(np.float64)
    for layer, stored_layer, band in zip(values, stored, bands, strict=True):
        layer[is_missing(stored_layer, tagged[band - 1], nodata)] = np.nan
        if is_scaled:
            layer *= scales[band - 1]
            layer += offsets[band - 1]
    return values


def _place(window: Window) -> rasterio.windows.Window:
    return rasterio.windows.Window(window.column, window.row, window.width, window.height)
