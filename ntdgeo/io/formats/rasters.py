"""The one raster reader. It reads windows, and missing values come back as NaN."""

import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import Interleaving, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader

from ntdgeo.errors import InputError
from ntdgeo.io.formats.crs import check_extent, resolve_crs
from ntdgeo.io.formats.sources import RasterSource
from ntdgeo.runtime.checks import check_choice
from ntdgeo.runtime.memory import check_memory
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.grid import Grid, Window

MAX_CELLS = 20_000_000_000  # cells times bands; a header that claims more is taken as damaged
_GDAL_CACHE_BYTES = 64 << 20  # windows follow the file's blocks, so each is needed only once
_OPEN_DATASET_LOCK = threading.RLock()  # a file is opened anew for each read, but a dataset is not
_NEVER_DATA = 1e30  # float sentinels often differ from their tag in the last digits


class Raster:
    """A raster file or open dataset. A file is open only while it is being read."""

    def __init__(
        self,
        source: RasterSource,
        option: str,
        log: RunLog,
        *,
        crs: Any = None,
        crs_option: str | None = None,
        variable: str | None = None,
    ) -> None:
        """`option` is the flag that named the raster; `crs` is what `crs_option` declared."""
        if hasattr(source, "read"):
            self._source: Any = source
            self.name = Path(source.name).name  # type: ignore[union-attr]
        else:
            self._source = log.input_path(source, option)
            self.name = self._source.name
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)  # refused below, in our words
            self._choose_variable(variable, log)
            self._inspect(option, crs, crs_option, log)

    def _inspect(self, option: str, crs: Any, crs_option: str | None, log: RunLog) -> None:
        with self._opened() as dataset:
            self._describe(dataset)
            self.grid = self._grid_of(dataset, crs, crs_option or f"{option}-crs", log)
            # A mosaic's pieces and a file's sidecars are inputs too.
            for file in dataset.files if isinstance(self._source, Path) else ():
                if Path(file).is_file():
                    log.input_path(file, option)

    def _choose_variable(self, variable: str | None, log: RunLog) -> None:
        with self._opened() as dataset:
            inside = {name.rsplit(":", 1)[-1].strip("/"): name for name in dataset.subdatasets}
            if dataset.count:
                return
        data = [name for name in inside if not name.endswith(("_bnds", "_bounds"))]
        if variable is None and len(data) != 1:
            raise InputError(
                f"{self.name} holds several variables ({', '.join(data)}). "
                "Choose one with --variable."
            )
        chosen = check_choice("--variable", variable or data[0], inside)
        log.note(f"{self.name}: read the variable {chosen} (--variable).")
        self._source = inside[chosen]

    def _describe(self, dataset: DatasetReader) -> None:
        # The fourth of four bands is often labelled alpha by accident; GDAL knows if it is a mask.
        mask_flags = dataset.mask_flag_enums[0]
        self.bands = list(dataset.indexes[: -1 if MaskFlags.alpha in mask_flags else None])
        self.descriptions = [(text or "").strip() for text in dataset.descriptions]
        tags = {**dataset.tags(1), **dataset.tags()}
        self.tags = {key.casefold(): value for key, value in tags.items()}
        self.units = (dataset.units[0] or self.tags.get("units", "")).strip().casefold()
        self.block_shape = dataset.block_shapes[0]
        self._nodata, self._scales, self._offsets = (
            dataset.nodatavals,
            dataset.scales,
            dataset.offsets,
        )
        self._has_mask = MaskFlags.per_dataset in mask_flags

    def _grid_of(self, dataset: DatasetReader, crs: Any, crs_option: str, log: RunLog) -> Grid:
        if dataset.width * dataset.height * dataset.count > MAX_CELLS:
            raise InputError(
                f"{self.name} claims {dataset.width:,} by {dataset.height:,} cells in "
                f"{dataset.count:,} band(s); the limit is {MAX_CELLS:,} values. "
                "If the file is sound, cut it to the study area."
            )
        # GDAL decodes a block whole, with all its bands if they are interleaved by pixel.
        bands = dataset.count if dataset.interleaving == Interleaving.pixel else 1
        block_bytes = math.prod(self.block_shape) * bands * np.dtype(dataset.dtypes[0]).itemsize
        check_memory(2 * block_bytes, f"One block of {self.name}", "Save it with smaller tiles.")
        own = dataset.crs.to_wkt() if dataset.crs else None
        if own is None and crs is None and "degrees_east" in self.tags.values():
            own = "EPSG:4326"
            log.note(f"{self.name}: its degrees are taken as WGS 84 ({crs_option}).")
        resolved = resolve_crs(own, crs, self.name, crs_option, log)
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError(f"{self.name} does not say where its pixels lie. Georeference it.")
        check_extent(resolved, dataset.bounds, self.name, crs_option)
        return Grid(resolved, dataset.transform, dataset.height, dataset.width)

    @contextmanager
    def _opened(self) -> Iterator[DatasetReader]:
        try:
            with rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES):
                if hasattr(self._source, "read"):
                    with _OPEN_DATASET_LOCK:
                        yield self._source
                else:
                    with rasterio.open(self._source) as dataset:
                        yield dataset
        except RasterioError as error:
            raise InputError(
                f"{self.name} cannot be read as a raster: it is cut off, damaged or of another "
                f"kind. Download or export it again. GDAL said: {error.__cause__ or error}"
            ) from error

    def windows(self, area: Window, most_cells: int) -> list[Window]:
        """Cut `area` along the file's own blocks into windows of about `most_cells`."""
        block_height, block_width = self.block_shape
        right = area.column + area.width
        if block_height * area.width <= most_cells:
            rows = most_cells // area.width // block_height * block_height
            return list(area.tiles(rows, right))
        if block_height * block_width <= most_cells:
            columns = most_cells // block_height // block_width * block_width
            return list(area.tiles(block_height, columns))
        width = min(block_width, area.width)
        return list(area.tiles(max(1, most_cells // width), block_width))

    def read(self, window: Window, bands: Sequence[int]) -> np.ndarray:
        """(band, row, column) values after scale and offset. Bands count from 1."""
        overhang = window.column + window.width - self.grid.width
        if overhang > 0:  # a world map continues at its first column
            east = window._replace(
                column=max(0, overhang - window.width), width=min(overhang, window.width)
            )
            west = window._replace(width=window.width - east.width)
            return np.concatenate(
                [self.read(part, bands) for part in (west, east) if part.width], 2
            )
        place = rasterio.windows.Window(window.column, window.row, window.width, window.height)
        with self._opened() as dataset:
            stored = dataset.read(list(bands), window=place)
            hidden = dataset.read_masks(bands[0], window=place) == 0 if self._has_mask else False
        is_scaled = any(self._scales[b - 1] != 1 or self._offsets[b - 1] != 0 for b in bands)
        keeps_type = stored.dtype == np.float32 and not is_scaled
        values = stored if keeps_type else stored.astype(np.float64)
        for layer, stored_layer, band in zip(values, stored, bands, strict=True):
            layer[_is_missing(stored_layer, self._nodata[band - 1]) | hidden] = np.nan
            if is_scaled:
                layer *= self._scales[band - 1]
                layer += self._offsets[band - 1]
        return values


def _is_missing(stored: np.ndarray, nodata: float | None) -> np.ndarray:
    """Compare in the stored type: a float32 sentinel no longer equals its tag once widened."""
    if stored.dtype.kind != "f":
        return stored == (np.nan if nodata is None else nodata)
    missing = np.abs(stored) >= _NEVER_DATA
    if nodata is not None and abs(nodata) < _NEVER_DATA:
        missing |= stored == stored.dtype.type(nodata)
    return missing
