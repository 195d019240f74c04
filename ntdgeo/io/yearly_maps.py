"""A stack of prevalence rasters, one for each year."""

from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.prevalence import PrevalenceMap
from ntdgeo.io.prevalence_layers import DRAW_LABEL, RASTER_SUFFIXES, YEAR_LABEL, MapSources
from ntdgeo.io.series import OPTION
from ntdgeo.runtime.run_log import RunLog


def is_raster_source(source: Any, log: RunLog) -> bool:
    """Whether the source is a raster or a folder of them, and not a table."""
    if isinstance(source, pd.DataFrame) or hasattr(source, "read"):
        return not isinstance(source, pd.DataFrame)
    path = log.input_path(source, OPTION)
    suffix = path.suffix.lower()
    return suffix in RASTER_SUFFIXES or (path.is_dir() and suffix != ".gdb")


class YearlyMaps(PrevalenceMap):
    """A map whose layers are `years`, in any order, where another's would be draws."""

    def __init__(
        self, source: Any, variable: str | None, crs: Any, start_year: int | None, log: RunLog
    ) -> None:
        super().__init__(MapSources(source, bands="draws", variable=variable, crs=crs), log)
        if self.draw_count < 2:
            raise InputError(f"{self.name} has one band. Give a band, or a file, for each year.")
        self.years = self._years(start_year)
        log.note(
            f"{self.name}: {self.years.size} maps from {self.years.min():.0f} to "
            f"{self.years.max():.0f}, each taken as just before that year's round."
        )

    def _years(self, start_year: int | None) -> np.ndarray:
        labels = [layer.label for layer in self._layers]
        found = [[int(year) for year in YEAR_LABEL.findall(label)] for label in labels]
        # A year that every name shares, such as that of the release, dates none of them.
        shared = set.intersection(*map(set, found))
        own = [set(years) - shared or set(years) for years in found]
        if all(len(years) == 1 for years in own) and any(years != shared for years in own):
            years = pd.Series([min(each) for each in own], dtype=float)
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
        if any(DRAW_LABEL.match(label) for label in labels):
            raise InputError(f"{self.name} holds posterior draws. Give a map for each year.")
        if start_year is None:
            raise InputError(
                f"{self.name} does not name a year in each band or file. Name them so or, if they "
                "are successive years in order, give the first with --start-year."
            )
        return start_year + np.arange(float(len(labels)))
