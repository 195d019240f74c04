"""A prevalence map as draws, checked once and then read a window at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ntdgeo.engine.projection.summary_draws import SUMMARY_DRAWS, draws_from_bounds, draws_from_sd
from ntdgeo.errors import InputError
from ntdgeo.io.maps.map_scale import HIGHEST_MF, ROUNDING, ValueRange, settle_scale
from ntdgeo.io.maps.prevalence_layers import MapSources, find_layers
from ntdgeo.io.rasters.raster_layers import Layer, read_layers
from ntdgeo.io.tables.fractions import SCALES
from ntdgeo.runtime.compiled import inner_kernel
from ntdgeo.runtime.parallel import chunk_slices, map_chunks_here, worker_count
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.grid import Window
from ntdgeo.spatial.patches import in_large_blocks

INDICATOR_TAG, CAUTION_TAG = "indicator", "caution"
_VALUES_PER_WINDOW = 1 << 24
_VALUES_PER_PART = 1 << 21  # of a window: what is handed on at once stays in cache
_PIXELS_PER_CACHE_LINE = 16
_WINDOWS_PER_TILE = 4
_MOST_READERS = 2  # each holds a window
_LARGE_BLOCK_SHARE, _LARGE_BLOCK_PIXELS = 0.05, (4, 100)  # of the map, within these limits


@dataclass(frozen=True, eq=False)
class MapScan:
    """What one pass over an area of the map found. Pixels are in the area's flat order."""

    area: Window
    has_all_layers: np.ndarray
    has_some_layers: np.ndarray
    full_scale: float
    zero_block_pixels: int = 0  # warned of already
    first_layer_average: float = math.nan  # this and the next are fractions
    highest: float = math.nan
    kept: dict[Window, np.ndarray] = field(default_factory=dict)  # values that `draws` takes over


class PrevalenceMap:
    """Draws, or a mean with or without its spread."""

    def __init__(self, sources: MapSources, log: RunLog) -> None:
        self._log, self._is_zero_missing = log, sources.nodata == 0
        self.name, self._layers, self._roles = self._find_layers(sources)
        self._first = self._layers[0].raster
        self.grid = self._first.grid
        self.indicator = self._first.tags.get(INDICATOR_TAG)
        self.draw_count = SUMMARY_DRAWS if len(self._roles) > 1 else len(self._layers)

    def _find_layers(self, sources: MapSources) -> tuple[str, list[Layer], list[str]]:
        return find_layers(sources, self._log)

    @property
    def roles(self) -> dict[tuple[str, int, str], str]:
        """What each layer in use is read as, by its `place`."""
        roles = self._roles or ["draw"] * len(self._layers)
        return {layer.place: role for layer, role in zip(self._layers, roles, strict=True)}

    def explain_draws(self) -> None:
        """Say where the map's uncertainty comes from, and pass on any caution in its tags."""
        log = self._log
        if caution := self._first.tags.get(CAUTION_TAG):
            log.warn(f"{self.name} carries a caution from its maker. {caution}")
        if self.draw_count == 1:
            log.warn(
                f"{self.name} has one value per pixel, so the probabilities ignore the map's "
                "uncertainty and are overconfident. Give draws, --sd, or --lower and --upper."
            )
        elif self._roles:
            log.note(
                f"{self.name}: a mean with {' and '.join(self._roles[1:])}, read as logit-normal. "
                "Pixels are taken as fully correlated, which gives units their widest intervals."
            )
        else:
            log.note(f"{self.name}: read as {self.draw_count:,} posterior draws (--bands).")

    def _windows(self, area: Window) -> list[Window]:
        """A large tile is read whole if it can be, since any part of it costs as much to decode."""
        cells, block = self._pixels_at_once, math.prod(self._first.block_shape)
        return self._first.windows(area, min(max(cells, block), _WINDOWS_PER_TILE * cells))

    @property
    def _pixels_at_once(self) -> int:
        return max(1, _VALUES_PER_WINDOW // max(self.draw_count, 16))

    def _read(self, window: Window) -> np.ndarray:
        """(layer, pixel) values as stored."""
        values = read_layers(self._layers, window)
        if self._is_zero_missing:  # a lower bound or a draw may truly be 0
            values[:, _is_all_zero(values)] = np.nan
        return values

    def scan(
        self,
        area: Window,
        scale: str | None,
        workers: int | None = None,
        *,
        is_mf: bool = False,
        keep_bytes: float = 0,
    ) -> MapScan:
        """Check every value in the area, find which pixels have one, and settle the scale.

        `is_mf` says that the map is known to be of microfilariae, which helps with the scale.
        Up to `keep_bytes` of the first windows are kept, so that `draws` need not read them again.
        """
        is_zero = np.zeros((area.height, area.width), bool)
        layers_present = np.zeros((area.height, area.width), np.int32)
        has_values = np.zeros(len(self._layers), bool)
        extremes, windows, kept = _Extremes(), self._windows(area), {}
        ends = np.cumsum([window.height * window.width * len(self._layers) for window in windows])
        values_up_to = dict(zip(windows, ends.tolist(), strict=True))

        def scan_window(window: Window) -> tuple[Window, np.ndarray | None, _WindowScan]:
            values = self._read(window)
            is_kept = values_up_to[window] * values.itemsize <= keep_bytes
            return window, values if is_kept else None, self._scan_window(window, values)

        readers = min(worker_count(workers), _MOST_READERS)
        with self._log.stage("Checking the map", len(windows)) as advance:
            # Backwards, so that nothing is kept while the rest is being decoded.
            for window, values, found in map_chunks_here(scan_window, windows[::-1], readers):
                layers_present[window.within(area).slices].flat[:] = found.layers_present
                is_zero[window.within(area).slices].flat[:] = found.is_zero
                has_values |= found.has_values
                extremes = extremes.joined(found.extremes)
                if values is not None:
                    kept[window] = values
                advance(1)
        if not has_values.all():
            empty = self._layers[has_values.argmin()].describe() if has_values.any() else self.name
            where = "" if area == self.grid.whole else " inside the boundaries"
            raise InputError(
                f"{empty} has no values{where}: every pixel is nodata. Check the file, its nodata "
                "value and its CRS, or choose other bands with --bands."
            )
        full_scale = SCALES[scale or self._settle_scale(extremes, area, is_mf)]
        extremes.check(full_scale)
        in_zero_blocks = self._warn_of_zeros(is_zero, int(np.count_nonzero(layers_present)))
        present = layers_present.ravel()
        scan = MapScan(
            area,
            present == len(self._layers),
            present > 0,
            full_scale,
            in_zero_blocks,
            extremes.average / full_scale,
            extremes.highest[0] / full_scale,
            kept,
        )
        if len(self._roles) > 1:
            self._check_spreads(scan)
        return scan

    def _warn_of_zeros(self, is_zero: np.ndarray, mapped: int) -> int:
        """Some programs write masked land as 0, with no nodata tag."""
        fewest = np.clip(_LARGE_BLOCK_SHARE * mapped, *_LARGE_BLOCK_PIXELS)
        pixels = int(in_large_blocks(is_zero, fewest).sum()) if is_zero.any() else 0
        if pixels:
            self._log.warn(
                "{name} is exactly 0 in large blocks ({pixels:,} of {mapped:,} pixels), which "
                "are taken as free of infection. If they are masked or unmapped land, give "
                "--prevalence-nodata 0.",
                name=self.name,
                pixels=pixels,
                mapped=mapped,
            )
        return pixels

    def _scan_window(self, window: Window, values: np.ndarray) -> "_WindowScan":
        is_present = ~np.isnan(values)
        present = is_present.sum(axis=0, dtype=np.int32)
        ends = []
        for extreme, position in ((np.fmin, np.nanargmin), (np.fmax, np.nanargmax)):
            by_layer = extreme.reduce(values, axis=1)
            layer = int(position(by_layer)) if present.any() else 0
            where = self._describe_value(
                window, values, layer, int((values[layer] == by_layer[layer]).argmax())
            )
            ends.append((float(np.nan_to_num(by_layer[layer])), where))
        over_one = int(np.count_nonzero(values > 1)) if ends[1][0] > 1 else 0
        first_layer = float(np.nansum(values[0], dtype=float)), int(is_present[0].sum())
        very_high = int(np.count_nonzero(values[0] > HIGHEST_MF))
        return _WindowScan(
            present,
            _is_all_zero(values),
            ~np.isnan(by_layer),
            _Extremes(ends[0], ends[1], int(present.sum()), over_one, *first_layer, very_high),
        )

    def _settle_scale(self, extremes: "_Extremes", area: Window, is_mf: bool) -> str:
        highest, average = extremes.highest[0], extremes.average
        found = ValueRange(highest, extremes.over_one / extremes.count, average)
        if highest <= 1 + ROUNDING and (whole := self._sample_beyond(area)).size:
            found = ValueRange(max(highest, whole.max()), (whole > 1).mean(), whole.mean())
        # Bounds and draws of fractions are cut off at exactly 1, which means nothing in percent.
        found = found._replace(
            is_capped=len(self._layers) > 1 and found.highest == 1,
            share_very_high=extremes.first_layer_very_high / extremes.first_layer_count,
        )
        first = self._first
        labels = f"{self.name} {first.name} {self._layers[0].label} {first.tags.get('long_name')}"
        return settle_scale(self.name, first.units, labels, found, self._log, is_mf=is_mf)

    def _sample_beyond(self, area: Window) -> np.ndarray:
        """Some rows of the whole map, which may show a scale that a low-prevalence area cannot."""
        if (
            area == self.grid.whole
            or self.grid.size * len(self._first.bands) > 8 * _VALUES_PER_WINDOW
        ):
            return np.zeros(0)
        windows = self._first.windows(self.grid.whole, _VALUES_PER_WINDOW // 4)
        parts = [self._first.read(window, [self._layers[0].band]) for window in windows]
        return np.concatenate([part[~np.isnan(part)] for part in parts])

    def _describe_value(self, window: Window, values: np.ndarray, layer: int, pixel: int) -> str:
        """A value and its place, for messages."""
        row, column = divmod(int(pixel), window.width)
        place = self.grid.describe_pixel(window.row + row, window.column + column)
        return f"{self._layers[layer].describe()} has {values[layer, pixel]:.6g} at {place}"

    def _check_spreads(self, scan: MapScan) -> None:
        highest = np.zeros(len(self._layers))
        for window in self._windows(scan.area):
            values = self._read(window)
            mean, *spread = values / scan.full_scale
            highest = np.fmax(highest, np.fmax.reduce(values, axis=1))
            if "sd" in self._roles:
                wrong = spread[0] > np.sqrt(np.clip(mean * (1 - mean), 0, 1)) + 1e-3
                cause = "too large for a prevalence with the mean"
                remedy = (
                    "Give the standard deviation of prevalence, in the same scale as the mean, "
                    "and check that scale (--prevalence-scale)."
                )
            else:
                wrong = (spread[0] > mean + 1e-3) | (spread[1] < mean - 1e-3)
                cause = "but the bounds must enclose the mean"
                remedy = "Check which layer is which."
            if wrong.any():
                pixel = int(wrong.argmax())
                layer = 2 if len(spread) == 2 and spread[1][pixel] < mean[pixel] else 1
                found = self._describe_value(window, values, layer, pixel)
                raise InputError(f"{found}, {cause} {values[0, pixel]:.6g}. {remedy}")
        if (
            "sd" in self._roles
            and scan.full_scale > 1
            and 0 < highest[1] < min(0.5, highest[0] / 50)
        ):
            self._log.warn(
                f"The mean is in percent, but no sd exceeds {highest[1]:.2g}. If the sd is a "
                "fraction, multiply it by 100: as it is, the map's uncertainty is all but ignored."
            )

    def draws(
        self, scan: MapScan, is_wanted: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """A part of a window at a time, its wanted pixels and their (pixel, draw) fractions."""
        area = scan.area
        numbers = np.arange(area.height * area.width).reshape(area.height, area.width)
        for window in self._windows(area):
            pixels = numbers[window.within(area).slices].ravel()
            wanted = np.flatnonzero(is_wanted[pixels])
            values = scan.kept.pop(window, None)
            if values is None:
                values = self._read(window) if wanted.size else np.zeros(0)
            at_once = min(self._pixels_at_once, max(1, _VALUES_PER_PART // self.draw_count))
            for part in chunk_slices(wanted.size, at_once):
                yield pixels[wanted[part]], self._draws_of(values, wanted[part], scan)
            del values

    def _draws_of(self, stored: np.ndarray, pixels: np.ndarray, scan: MapScan) -> np.ndarray:
        values = np.empty((pixels.size, len(stored)))
        _fill_fractions(np.ascontiguousarray(stored), pixels, scan.full_scale, values)
        if len(self._roles) < 2:
            return values
        mean, *spread = np.ascontiguousarray(values.T)
        if "sd" in self._roles:
            return draws_from_sd(mean, spread[0])
        return draws_from_bounds(mean, np.minimum(spread[0], mean), np.maximum(spread[1], mean))


@inner_kernel
def _fill_fractions(
    stored: np.ndarray, pixels: np.ndarray, full_scale: float, fractions: np.ndarray
) -> None:
    """From (layer, pixel) values to (chosen pixel, layer) fractions. NaN stays NaN."""
    for start in range(0, pixels.size, _PIXELS_PER_CACHE_LINE):
        stop = min(start + _PIXELS_PER_CACHE_LINE, pixels.size)
        for layer in range(stored.shape[0]):
            for row in range(np.uint64(start), np.uint64(stop)):
                fractions[row, layer] = stored[layer, np.uint64(pixels[row])]
        for row in range(start, stop):
            for layer in range(stored.shape[0]):
                fraction = fractions[row, layer] / full_scale
                fractions[row, layer] = 0.0 if fraction < 0 else 1.0 if fraction > 1 else fraction


def _is_all_zero(values: np.ndarray) -> np.ndarray:
    """By pixel of (layer, pixel) values."""
    is_zero = values[0] == 0
    is_zero[is_zero] = ~np.nan_to_num(values[:, is_zero]).any(axis=0)
    return is_zero


class _WindowScan(NamedTuple):
    layers_present: np.ndarray  # by pixel
    is_zero: np.ndarray  # by pixel, in all layers
    has_values: np.ndarray  # by layer
    extremes: "_Extremes"


@dataclass(frozen=True)
class _Extremes:
    """The lowest and highest values seen, each with its description."""

    lowest: tuple[float, str] = (0.0, "")
    highest: tuple[float, str] = (0.0, "")
    count: int = 0
    over_one: int = 0
    first_layer_sum: float = 0.0
    first_layer_count: int = 0
    first_layer_very_high: int = 0

    @property
    def average(self) -> float:
        return self.first_layer_sum / self.first_layer_count

    def joined(self, other: "_Extremes") -> "_Extremes":
        lowest, highest = min(self.lowest, other.lowest), max(self.highest, other.highest)
        return _Extremes(
            lowest,
            highest,
            self.count + other.count,
            self.over_one + other.over_one,
            self.first_layer_sum + other.first_layer_sum,
            self.first_layer_count + other.first_layer_count,
            self.first_layer_very_high + other.first_layer_very_high,
        )

    def check(self, full_scale: float) -> None:
        remedy = "If that value means 'no data', say so with --prevalence-nodata"
        if self.lowest[0] < -ROUNDING * full_scale:
            raise InputError(
                f"{self.lowest[1]}, and prevalence cannot be negative. {remedy}; "
                "if the map is on the logit scale, transform it back."
            )
        if self.highest[0] > (1 + ROUNDING) * full_scale:
            raise InputError(
                f"{self.highest[1]}, which is a prevalence over 100%. {remedy}; "
                "otherwise check the file's scale (--prevalence-scale)."
            )
