"""A vector layer or table as a file that ntdgeo can read."""

from __future__ import annotations

from contextlib import suppress
from itertools import chain
from pathlib import Path

from qgis import core

from . import enums
from .fields import Arguments, Field
from .layer_files import file_of, parts_of, plain_name

_TABLE_SUFFIXES = (".csv", ".xlsx")
_LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson")
_PLACE_OPTIONS = ("xField", "yField", "zField", "mField", "wktField", "geomType", "subset")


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
    unplaced = _unplaced_rows(whole_layer) if whole_layer is not None else []
    copy = _copy_of(source, unplaced, context)
    feedback.pushInfo(
        f"{source.sourceName()} is read from a copy of what QGIS shows, {Path(copy).name}. "
        "Row numbers in messages are the copy's."
    )
    if unplaced:
        feedback.pushWarning(
            f"QGIS leaves out rows of {source.sourceName()} whose coordinates it cannot read: "
            f"{len(unplaced)}. They are at the end of the copy, without a place."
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
        or (suffix in (".shp", ".csv") and provider.encoding() not in ("UTF-8", "System"))
        or (journal.is_file() and journal.stat().st_size)
    )
    is_readable = suffix in (_LAYER_SUFFIXES if layer.isSpatial() else _TABLE_SUFFIXES)
    is_alone = "layerId" not in parts and len(provider.subLayers()) <= 1
    is_named = bool(field.layer_flag) if name else is_alone
    if is_changed or not (is_readable and is_named and path.is_file()):
        return []
    needs_name = name and suffix in (".gpkg", ".xlsx")
    return [(field.flag, str(path)), *([(field.layer_flag, name)] if needs_name else [])]


def _unplaced_rows(layer: core.QgsVectorLayer) -> list[core.QgsFeature]:
    """QGIS drops a text file's rows that have bad coordinates, and one may hold a positive."""
    if layer.providerType() != "delimitedtext" or not layer.isSpatial():
        return []
    address, _, query = layer.source().partition("?")
    options = [each for each in query.split("&") if each.partition("=")[0] not in _PLACE_OPTIONS]
    table = core.QgsVectorLayer(
        f"{address}?{'&'.join([*options, 'geomType=none'])}", "", "delimitedtext"
    )
    table.setSubsetString(layer.subsetString())
    shown = {row.id() for row in layer.getFeatures()}  # allFeatureIds may list the dropped too
    fields, rows = layer.fields(), []
    for row in table.getFeatures():
        if row.id() not in shown:  # in both, the id is the line's number
            rows.append(core.QgsFeature(fields))
            for name in set(fields.names()).intersection(table.fields().names()):
                with suppress(ValueError):  # such as "n/a" for a longitude
                    rows[-1][name] = fields.field(name).convertCompatible(row[name])
    return rows


def _copy_of(
    source: core.QgsProcessingFeatureSource,
    more: list[core.QgsFeature],
    context: core.QgsProcessingContext,
) -> str:
    # ntdgeo repairs invalid polygons, so Processing must neither skip nor refuse them.
    features = chain(source.getFeatures(core.QgsFeatureRequest(), enums.UNCHECKED_GEOMETRY), more)
    if (first := next(features, None)) is None:
        raise core.QgsProcessingException(
            f"{source.sourceName()} gives no features. Check its filter and, if 'Selected "
            "features only' is ticked, its selection."
        )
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
    for feature in chain([first], features):
        if not writer.addFeature(feature):
            raise core.QgsProcessingException(
                f"{source.sourceName()} could not be copied: {writer.errorMessage()}"
            )
    del writer  # closes the file
    return str(path)
