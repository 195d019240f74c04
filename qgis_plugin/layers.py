"""QGIS layers as files for ntdgeo, and its results as layers."""

from __future__ import annotations

import re
from pathlib import Path

from qgis import core

from .fields import Field

_TABLE_SUFFIXES = (".csv", ".xlsx")
_LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson")
_Arguments = list[tuple[str, "str | None"]]


def _parts_of(layer: core.QgsMapLayer) -> dict[str, str]:
    return dict(core.QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()))


def _declared_crs(field: Field, layer: core.QgsMapLayer) -> _Arguments:
    """A CRS that the user assigned in QGIS is not in the file."""
    is_assigned = layer.crs().isValid() and layer.crs() != layer.dataProvider().crs()
    return [(field.crs_flag, layer.crs().toWkt())] if field.crs_flag and is_assigned else []


def raster_arguments(field: Field, layer: core.QgsRasterLayer | None) -> _Arguments:
    """The raster's own file."""
    parts = {} if layer is None else _parts_of(layer)
    if layer is None or layer.providerType() != "gdal" or not Path(parts["path"]).is_file():
        raise core.QgsProcessingException(
            f"{field.label}: ntdgeo needs a raster file on this computer. "
            "Save the layer as a GeoTIFF with Export > Save As."
        )
    arguments: _Arguments = [(field.flag, parts["path"]), *_declared_crs(field, layer)]
    if parts.get("layerName") and field.layer_flag:
        arguments.append((field.layer_flag, parts["layerName"]))
    return arguments


def vector_arguments(
    field: Field,
    source: core.QgsProcessingFeatureSource | None,
    whole_layer: core.QgsVectorLayer | None,
    context: core.QgsProcessingContext,
) -> _Arguments:
    """The layer's own file if that is what the user sees, or else a copy of what they see."""
    if source is None:
        raise core.QgsProcessingException(f"{field.label}: the layer could not be opened.")
    layer = whole_layer
    if layer is not None and layer.providerType() == "ogr":
        parts = _parts_of(layer)
        path, name = Path(parts["path"]), parts.get("layerName")
        is_changed = (
            layer.subsetString()
            or layer.isModified()
            or layer.fields() != layer.dataProvider().fields()
        )
        is_readable = path.suffix.lower() in (
            _LAYER_SUFFIXES if layer.isSpatial() else _TABLE_SUFFIXES
        )
        is_named = bool(name and field.layer_flag) or (
            not name and len(layer.dataProvider().subLayers()) <= 1
        )
        if (
            path.is_file()
            and is_readable
            and is_named
            and not is_changed
            and layer.crs() == layer.dataProvider().crs()
        ):
            needs_name = name and path.suffix.lower() in (".gpkg", ".xlsx")
            return [(field.flag, str(path)), *([(field.layer_flag, name)] if needs_name else [])]
    return [(field.flag, _copy_of(source, context))]


def _copy_of(source: core.QgsProcessingFeatureSource, context: core.QgsProcessingContext) -> str:
    is_spatial = source.wkbType() != core.QgsWkbTypes.Type.NoGeometry
    stem = re.sub(r"\W+", "_", source.sourceName()).strip("_") or "layer"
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
    unchecked = core.QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for feature in source.getFeatures(core.QgsFeatureRequest(), unchecked):
        if not writer.addFeature(feature):
            raise core.QgsProcessingException(
                f"{source.sourceName()} could not be copied: {writer.errorMessage()}"
            )
    del writer  # closes the file
    return str(path)


def load_definition(definition: Path, project: core.QgsProject) -> str:
    """Put a run's styled groups at the top of the layer tree. Returns any failure's cause."""
    root = project.layerTreeRoot()
    holder = root.insertGroup(0, "")
    is_loaded, message = core.QgsLayerDefinition.loadLayerDefinition(
        str(definition), project, holder
    )
    root.insertChildNodes(0, [child.clone() for child in holder.children()])
    root.removeChildNode(holder)
    return "" if is_loaded else str(message)
