"""The forms in which an input may be given. It loads no library, so options can name them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias, Union

from ntdgeo.runtime.run_log import FilePath

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame
    from rasterio.io import DatasetReader


class LabelledArray(Protocol):
    """An xarray DataArray or Dataset."""

    @property
    def dims(self) -> Any: ...

    @property
    def coords(self) -> Any: ...


TableSource: TypeAlias = Union[FilePath, "DataFrame"]
VectorSource: TypeAlias = Union[FilePath, "GeoDataFrame"]
RasterSource: TypeAlias = Union[FilePath, "DatasetReader", LabelledArray]
# "NAME=VALUE", several of those, or a dictionary.
Assignments: TypeAlias = str | Sequence[str] | Mapping[str, Any]


class Reading(NamedTuple):
    """Which rows, columns and layer of a table to read, and the CRS of its coordinates."""

    where: Assignments | None = None
    column: Assignments | None = None
    layer: str | None = None
    crs: Any = None


AS_IT_IS = Reading()
