"""A vector layer or table as a file that ntdgeo can read."""

from __future__ import annotations

from pathlib import Path

from qgis import core

from . import enums
from .fields import Arguments, Field
from .layer_files import file_of, parts_of, plain_name

_TABLE_SUFFIXES = (".csv", ".xlsx")
_LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson")


def vector_arguments(
    field: Field,
    source: core.QgsProcessingFeatureSource | None,
    whole_layer: core.QgsVectorLayer | None,
    context: core.QgsProcessingContext,
    feedback: core.QgsProcessingFeedback,
) -> Arguments:
    """The layer's own file if that is what the user sees, or else a copy of what they see."""
    if source is None:
        raise core.QgsProcessingException(f"{field.label}: the layer could not be opened.")
    if whole_layer is not None and (own := _own_file(field, whole_layer)):
        return own
    copy = _copy_of(source, context)
    feedback.pushInfo(
        f"{source.sourceName()} is read from a copy of what QGIS shows, {Path(copy).name}. "
        "Row numbers in messages are the copy's."
    )
    return [(field.flag, copy)]


def _own_file(field: Field, layer: core.QgsVectorLayer) -> Arguments:
    path, parts, provider = file_of(layer), parts_of(layer), layer.dataProvider()
    if layer.providerType() != "ogr" or path is None:
        return []
    name, suffix = parts.get("layerName"), path.suffix.lower()
    journal = path.with_name(f"{path.name}-wal")  # saved edits that are not yet in the file
    is_changed = (
        set(parts) - {"path", "layerName", "layerId"}  # an archive, one geometry type, options
        or layer.subsetString()
        or layer.isModified()
        or layer.fields() != provider.fields()
        or layer.crs() != provider.crs()
        or (suffix == ".shp" and provider.encoding() not in ("UTF-8", "System"))
        or (journal.is_file() and journal.stat().st_size)
    )
    is_readable = suffix in (_LAYER_SUFFIXES if layer.isSpatial() else _TABLE_SUFFIXES)
    is_alone = "layerId" not in parts and len(provider.subLayers()) <= 1
    is_named = bool(field.layer_flag) if name else is_alone
    if is_changed or not (is_readable and is_named and path.is_file()):
        return []
    needs_name = name and suffix in (".gpkg", ".xlsx")
    return [(field.flag, str(path)), *([(field.layer_flag, name)] if needs_name else [])]


def _copy_of(source: core.QgsProcessingFeatureSource, context: core.QgsProcessingContext) -> str:
    is_spatial = source.wkbType() != enums.NO_GEOMETRY
    stem = plain_name(source.sourceName())
    path = core.QgsProcessingUtils.generateTempFilename(stem + (".gpkg" if is_spatial else ".csv"))
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "GPKG" if is_spatial else "CSV", "UTF-8"
    options.layerOptions = ["FID=qgis_copy_row"] if is_spatial else []  # a user's fid may repeat
    writer = core.QgsVectorFileWriter.create(
        path,
        source.fields(),
        source.wkbType(),
        source.sourceCrs(),
        context.transformContext(),
        options,
    )
    # ntdgeo repairs invalid polygons, so Processing must neither skip nor refuse them.
    for feature in source.getFeatures(core.QgsFeatureRequest(), enums.UNCHECKED_GEOMETRY):
        if not writer.addFeature(feature):
            raise core.QgsProcessingException(
                f"{source.sourceName()} could not be copied: {writer.errorMessage()}"
            )
    del writer  # closes the file
    return str(path)
