"""A stack of prevalence rasters, one for each year."""

from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.maps.band_meanings import role_of_label
from ntdgeo.io.maps.prevalence import PrevalenceMap
from ntdgeo.io.maps.prevalence_layers import MapSources, all_layers
from ntdgeo.io.rasters.axes import DRAW_LABEL
from ntdgeo.io.rasters.raster_files import RASTER_SUFFIXES, path_of
from ntdgeo.io.rasters.raster_layers import Layer, distinct_years
from ntdgeo.io.surveys.series import OPTION
from ntdgeo.runtime.run_log import RunLog


def is_raster_source(source: Any, log: RunLog) -> bool:
    """Whether the source is a raster or a folder of them, and not a table."""
    if isinstance(source, pd.DataFrame):
        return False
    if (path := path_of(source, OPTION, log)) is None:
        return True
    suffix = path.suffix.lower()
    return suffix in RASTER_SUFFIXES or (path.is_dir() and suffix != ".gdb")


class YearlyMaps(PrevalenceMap):
    """A map whose layers are `years`, in any order, where another's would be draws."""

    def __init__(self, sources: MapSources, start_year: int | None, log: RunLog) -> None:
        super().__init__(sources, log)
        if self.draw_count < 2:
            raise InputError(f"{self.name} has one band. Give a band, or a file, for each year.")
        self.years = self._years(start_year)
        log.note(
            f"{self.name}: {self.years.size} maps from {self.years.min():.0f} to "
            f"{self.years.max():.0f}, each taken as just before that year's round."
        )

    def _find_layers(self, sources: MapSources) -> tuple[str, list[Layer], list[str]]:
        name, layers = all_layers(sources, self._log)
        means = [each for each in layers if role_of_label(each.label) in (None, "mean")]
        if len(means) < len(layers) and 1 < len(distinct_years(layers)) == len(means):
            self._log.note(f"{name}: only the mean of each year is used, and not its spread.")
            layers = means
        return name, layers, []

    def _years(self, start_year: int | None) -> np.ndarray:
        if any(DRAW_LABEL.match(layer.label) for layer in self._layers) and (
            len(distinct_years(self._layers)) < len(self._layers)
        ):
            raise InputError(f"{self.name} holds posterior draws. Give a map for each year.")
        if distinct_years(self._layers):
            years = pd.Series([layer.year for layer in self._layers], dtype=float)
            if years.duplicated().any():
                raise InputError(
                    f"{self.name} has more than one layer for "
                    f"{years[years.duplicated()].iloc[0]:.0f}"
                    ". Keep one map of prevalence for each year."
                )
            if start_year not in (None, years.min()):
                raise InputError(
                    f"--start-year is {start_year}, but {self.name} starts in {years.min():.0f}."
                )
            return years.to_numpy()
        if start_year is None:
            raise InputError(
                f"{self.name} does not name a year in each band or file. Name them so or, if they "
                "are successive years in order, give the first with --start-year."
            )
        return start_year + np.arange(float(len(self._layers)))
