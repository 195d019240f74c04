"""Fields as Processing parameters, and their values as command-line arguments."""

from __future__ import annotations

import html
from typing import Any

from qgis import core

from . import fields, layers
from .fields import Field

_Number = core.QgsProcessingParameterNumber
_Source = core.QgsProcessing.SourceType


def parameter_of(field: Field) -> core.QgsProcessingParameterDefinition:
    """The widget for a field."""
    label = field.label + " [separate with ;]" * (field.kind == fields.LIST)
    named, optional = (field.name, label), {"optional": not field.is_required}
    usual = {
        "defaultValue": field.default,
        "optional": field.default is None and not field.is_required,
    }
    makers = {
        fields.RASTER: lambda: core.QgsProcessingParameterRasterLayer(*named, **optional),
        fields.RASTERS: lambda: core.QgsProcessingParameterMultipleLayers(
            *named, _Source.TypeRaster, **optional
        ),
        fields.POLYGONS: lambda: core.QgsProcessingParameterFeatureSource(
            *named, [_Source.TypeVectorPolygon], **optional
        ),
        fields.TABLE: lambda: core.QgsProcessingParameterFeatureSource(
            *named, [_Source.TypeVector], **optional
        ),
        fields.COLUMN: lambda: core.QgsProcessingParameterField(
            *named, None, fields.parameter_name(field.parent), **optional
        ),
        fields.NUMBER: lambda: _Number(*named, _Number.Type.Double, **usual),
        fields.INTEGER: lambda: _Number(*named, _Number.Type.Integer, **usual),
        fields.TEXT: lambda: core.QgsProcessingParameterString(*named, **usual),
        fields.LIST: lambda: core.QgsProcessingParameterString(*named, field.default, **optional),
        fields.CHOICE: lambda: core.QgsProcessingParameterEnum(
            *named,
            list(field.choices),
            defaultValue=list(field.choices.values()).index(field.default),
        ),
        fields.SWITCH: lambda: core.QgsProcessingParameterBoolean(*named, bool(field.default)),
        fields.FILE: lambda: core.QgsProcessingParameterFile(*named, **optional),
        fields.FILES: lambda: core.QgsProcessingParameterMultipleLayers(
            *named, _Source.TypeFile, **optional
        ),
    }
    parameter = makers[field.kind]()
    parameter.setHelp(html.escape(field.help))
    if field.is_advanced:
        parameter.setFlags(
            parameter.flags() | core.QgsProcessingParameterDefinition.Flag.FlagAdvanced
        )
    return parameter


def arguments_of(
    field: Field,
    algorithm: core.QgsProcessingAlgorithm,
    values: dict[str, Any],
    context: core.QgsProcessingContext,
) -> list[tuple[str, str | None]]:
    """The (flag, value) pairs that a field's value stands for; none if it is empty."""
    lookup = (values, field.name, context)
    if field.kind == fields.SWITCH:
        flag = f"--no-{field.flag[2:]}" if field.default else field.flag
        return [] if algorithm.parameterAsBoolean(*lookup) == field.default else [(flag, None)]
    if field.kind == fields.CHOICE:
        value = list(field.choices.values())[algorithm.parameterAsEnum(*lookup)]
        return [] if value is None else [(field.flag, value)]
    given = values.get(field.name)
    if given is None or given == core.NULL or given in ("", []):
        return []
    if field.kind == fields.RASTER:
        return layers.raster_arguments(field, algorithm.parameterAsRasterLayer(*lookup))
    if field.kind == fields.RASTERS:
        chosen = algorithm.parameterAsLayerList(*lookup)
        return [pair for layer in chosen for pair in layers.raster_arguments(field, layer)]
    if field.kind == fields.FILES:
        return [(field.flag, path) for path in algorithm.parameterAsFileList(*lookup)]
    if field.kind in (fields.POLYGONS, fields.TABLE):
        source, layer = (
            algorithm.parameterAsSource(*lookup),
            algorithm.parameterAsVectorLayer(*lookup),
        )
        is_restricted = isinstance(given, core.QgsProcessingFeatureSourceDefinition) and (
            given.selectedFeaturesOnly
            or given.featureLimit >= 0
            or getattr(given, "filterExpression", "")
        )
        return layers.vector_arguments(field, source, None if is_restricted else layer, context)
    if field.kind == fields.NUMBER:
        return [(field.flag, repr(algorithm.parameterAsDouble(*lookup)))]
    if field.kind == fields.INTEGER:
        return [(field.flag, str(algorithm.parameterAsInt(*lookup)))]
    text = algorithm.parameterAsString(*lookup).strip()
    if field.kind == fields.LIST:
        return [(field.flag, part.strip()) for part in text.split(";") if part.strip()]
    return [(field.flag, f"{field.role}={text}" if field.role else text)] if text else []


def command_line(command: str, pairs: list[tuple[str, str | None]]) -> list[str]:
    """No value can be taken for an option: each is joined to its flag, or follows `--`."""
    options = [
        flag if value is None else f"{flag}={value}" for flag, value in pairs if flag[0] == "-"
    ]
    return [
        command,
        *options,
        "--progress=json",
        "--",
        *(str(v) for flag, v in pairs if flag[0] != "-"),
    ]
