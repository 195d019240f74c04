"""The one raster writer: cloud-optimised GeoTIFFs with named bands."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil

from ntdgeo.spatial.grid import Grid

NO_CLASS = 255  # the nodata of a raster of classes
COG_PACKING = {"compress": "deflate", "level": 1, "predictor": "yes", "bigtiff": "if_safer"}


def profile_of(grid: Grid, bands: int, dtype: Any) -> dict[str, Any]:
    """The arguments of `rasterio.open` that put a new raster on this grid.

    Nodata is NaN or, for classes and ids, the largest value of their type.
    """
    is_float = np.dtype(dtype).kind == "f"
    return {
        "width": grid.width,
        "height": grid.height,
        "count": bands,
        "dtype": np.dtype(dtype).name,
        "crs": grid.crs.to_wkt(),
        "transform": grid.transform,
        "nodata": np.nan if is_float else np.iinfo(dtype).max,
    }


def write_geotiff(
    path: Path, grid: Grid, bands: Mapping[str, np.ndarray], tags: Mapping[str, Any] | None = None
) -> None:
    """Write (row, column) arrays by band name. Floats become float32; integers are classes."""
    values = np.stack(list(bands.values()))
    if values.dtype.kind == "f":
        values = values.astype(np.float32, copy=False)
    with rasterio.open(
        "", "w+", driver="MEM", **profile_of(grid, len(bands), values.dtype)
    ) as draft:
        draft.write(values)
        draft.descriptions = tuple(bands)
        draft.update_tags(**(tags or {}))
        # Nearest-neighbour overviews show only values that some pixel really has.
        options = COG_PACKING | {"resampling": "nearest", "blocksize": _tile_side(grid)}
        # Through memory, because GDAL leaves a cut-off file on a full disk and raises nothing.
        with rasterio.MemoryFile() as encoded:
            rasterio.shutil.copy(draft, encoded.name, driver="COG", **options)
            path.write_bytes(encoded.getbuffer())


def _tile_side(grid: Grid) -> int:
    """A tile is compressed whole, however little of it a small map fills."""
    return next((side for side in (128, 256) if side >= max(grid.shape)), 512)
