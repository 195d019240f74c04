"""A raster layer as a file that ntdgeo can read."""

from __future__ import annotations

from pathlib import Path, PurePosixPath

from osgeo import gdal  # type: ignore[import-not-found]
from qgis import core

from .fields import RASTERS, Arguments, Field
from .layer_files import file_of, parts_of, plain_name
from .processes import CancelledError

_COPY_OPTIONS = ["TILED=YES", "COMPRESS=DEFLATE", "INTERLEAVE=BAND", "BIGTIFF=IF_SAFER"]


def raster_arguments(
    field: Field, layer: core.QgsRasterLayer | None, feedback: core.QgsProcessingFeedback
) -> Arguments:
    """The layer's own file if options can say which part is meant, or else a copy of that part."""
    if layer is None or not layer.isValid():
        raise core.QgsProcessingException(f"{field.label}: the layer could not be opened.")
    if layer.providerType() != "gdal" or (file := file_of(layer)) is None:
        raise core.QgsProcessingException(
            f"{field.label}: ntdgeo needs a raster file on this computer. "
            "Save the layer as a GeoTIFF with Export > Save As."
        )
    provider, parts = layer.dataProvider(), parts_of(layer)
    if any(provider.userNoDataValues(band + 1) for band in range(layer.bandCount())):
        feedback.pushWarning(
            f"{layer.name()} has a no-data value that is set only in QGIS, so ntdgeo reads those "
            "pixels as data. If they are missing, give that value under Advanced or in the file."
        )
    is_assigned = layer.crs().isValid() and layer.crs() != provider.crs()
    crs = layer.crs().toWkt() if is_assigned else None
    variable = parts.pop("layerName", "").strip('/"')
    is_whole = set(parts) == {"path"} and file.is_file() and file.suffix.lower() != ".zip"
    can_name = field.layer_flag and layer.source().upper().startswith("NETCDF:")
    can_declare = field.crs_flag and field.kind != RASTERS  # one flag serves all of a list
    if is_whole and (can_name or not variable) and (can_declare or not crs):
        options = ((field.layer_flag, variable), (field.crs_flag, crs))
        return [(field.flag, str(file)), *((flag, value) for flag, value in options if value)]
    stem = PurePosixPath(parts.get("vsiSuffix", file.name).removesuffix(".gz")).stem
    name = plain_name(f"{stem} {variable}") + ".tif"
    copy = Path(core.QgsProcessingUtils.generateTempFilename(name))
    feedback.setProgressText(f"Copying {layer.name()}")
    _write_copy(layer, crs, copy, feedback)
    feedback.pushInfo(f"{layer.name()} ({layer.source()}) is read from a copy, {copy.name}.")
    return [(field.flag, str(copy))]


def _write_copy(
    layer: core.QgsRasterLayer, crs: str | None, copy: Path, feedback: core.QgsProcessingFeedback
) -> None:
    """GDAL keeps band names, units, scale and masks, which QGIS's own writer drops."""

    def goes_on(fraction: float, *_: object) -> bool:
        feedback.setProgress(100 * fraction)
        return not feedback.isCanceled()

    address = layer.dataProvider().dataSourceUri().partition("|")[0]
    try:
        source = gdal.OpenEx(
            address, gdal.OF_RASTER, open_options=parts_of(layer).get("openOptions", [])
        )
        written = source and gdal.Translate(
            str(copy), source, outputSRS=crs, creationOptions=_COPY_OPTIONS, callback=goes_on
        )
    except RuntimeError:  # where another plugin has turned GDAL's exceptions on
        written = None
    if feedback.isCanceled():
        raise CancelledError
    if not written:
        raise core.QgsProcessingException(
            f"{layer.name()} could not be copied: {gdal.GetLastErrorMsg()}"
        )
