"""The frame of every command: its log, its output folder and its result."""

import math
import os
import platform
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine
from pyproj import CRS

from ntdgeo.errors import InputError
from ntdgeo.products.folder import Products
from ntdgeo.products.output_folder import OutputFolder
from ntdgeo.products.report import Report
from ntdgeo.runtime.checks import check_needs, check_whole_number
from ntdgeo.runtime.parallel import running_on, worker_count
from ntdgeo.runtime.progress import current_listener
from ntdgeo.runtime.run_log import RunLog, sha256_of
from ntdgeo.spatial.grid import Grid
from ntdgeo.version import __version__

_SHARED_NEEDS = {
    "population": ("population_type", "population_crs"),
    "boundaries": ("boundaries_layer", "boundaries_crs", "name_field"),
}
_LIBRARIES = (
    "numpy",
    "numba",
    "scipy",
    "pandas",
    "rasterio",
    "geopandas",
    "pyproj",
    "exactextract",
)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """What every command returns.

    Attributes
    ----------
    answer
        The findings in a few sentences.
    summary
        The headline numbers, as in run.json.
    notes, warnings
        What was assumed, and why the result needs care.
    out
        The folder written, if `out=` was given.
    """

    answer: list[str]
    summary: dict[str, Any]
    notes: list[str]
    warnings: list[str]
    out: Path | None

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {' '.join(self.answer)}>"


@dataclass(frozen=True, eq=False)
class RasterLayer:
    """A raster in memory: `values` is (band, row, column), as its GeoTIFF would be read."""

    values: np.ndarray
    band_names: tuple[str, ...]
    crs: CRS
    transform: Affine

    def band(self, name: str) -> np.ndarray:
        """One band as a (row, column) array."""
        return self.values[self.band_names.index(name)]


class RasterLayers(Mapping[str, RasterLayer]):
    """Rasters by file name without `.tif`. Each is built when asked for, which saves memory."""

    def __init__(
        self, grid: Grid, makers: Mapping[str, Callable[[], Mapping[str, np.ndarray]]]
    ) -> None:
        self._grid, self._makers = grid, makers

    def __getitem__(self, name: str) -> RasterLayer:
        bands = self._makers[name]()
        return RasterLayer(
            np.stack(list(bands.values())), tuple(bands), self._grid.crs, self._grid.transform
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)


def start_log(settings: Mapping[str, Any]) -> RunLog:
    """Check the options that all commands share, and begin the log."""
    check_whole_number("--seed", settings.get("seed", 0), 0)
    worker_count(settings.get("workers"))
    check_needs(settings, _SHARED_NEEDS)
    return RunLog(current_listener(settings["quiet"]))


class Run:
    """`with Run(command, locals()) as run:` leaves no folder unless `finish` is reached."""

    def __init__(self, command: str, settings: Mapping[str, Any]) -> None:
        self.command, self.settings = command, dict(settings)
        self.log = start_log(settings)
        self.products: Products | None = None

    def __enter__(self) -> "Run":
        with ExitStack() as stack:
            if self.settings["out"] is not None:
                folder = OutputFolder(self.settings["out"], self.settings["overwrite"])
                stack.callback(folder.discard)
                has_report, credit = self.settings.get("report", True), self.settings.get("credit")
                self.products = Products(folder, self.log, has_report, credit)
            stack.enter_context(running_on(self.settings.get("scheduler")))
            self._open = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._open.close()

    def finish(self, summary: Mapping[str, Any], report: Report) -> dict[str, Any]:
        """Publish the folder, if there is one, and return the fields of `Result`."""
        summary, out = plain(summary), None
        if self.products is not None:
            folder = self.products.folder
            for path in folder.earlier_files() & set(self.log.inputs):
                raise InputError(f"--out: replacing this folder would delete the input {path}.")
            self.products.finish(report)
            folder.publish(self._record(summary))
            out = folder.target
        return {
            "answer": list(report.answer),
            "summary": summary,
            "notes": self.log.notes,
            "warnings": self.log.warnings,
            "out": out,
        }

    def _record(self, summary: Mapping[str, Any]) -> dict[str, Any]:
        versions = {"ntdgeo": __version__, "python": platform.python_version()}
        return {
            "command": self.command,
            "versions": versions | {name: metadata.version(name) for name in _LIBRARIES},
            "seed": plain(self.settings.get("seed")),
            "settings": plain(self.settings),
            "inputs": [
                {"option": option, "path": str(path), "sha256": sha256_of(path)}
                for path, option in self.log.inputs.items()
            ],
            "notes": self.log.notes,
            "warnings": self.log.warnings,
            "summary": summary,
        }


def plain(value: Any) -> Any:
    """A value as JSON holds it. NaN becomes null, and an object in memory the name of its type."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "to_wkt") and hasattr(value, "to_epsg"):
        return value.to_string()
    return f"<{type(value).__name__} in memory>"
