"""Fields as Processing parameters, and their values as command-line arguments."""

from __future__ import annotations

import html
import textwrap
from pathlib import Path
from typing import Any

from qgis import core

from . import enums, fields
from .fields import Arguments, Field
from .raster_inputs import raster_arguments
from .vector_inputs import vector_arguments

_Number = core.QgsProcessingParameterNumber
_LABEL_LETTERS = 52
_BANKS = "Compact bank (*.npz);;Table (*.csv)"


def parameter_of(field: Field) -> core.QgsProcessingParameterDefinition:
    """The widget for a field."""
    label = wrapped(field.label + " [separate with ;]" * (field.kind == fields.LIST))
    named, optional = (field.name, label), {"optional": not field.is_required}
    usual = {
        "defaultValue": field.default,
        "optional": field.default is None and not field.is_required,
    }
    makers = {
        fields.RASTER: lambda: core.QgsProcessingParameterRasterLayer(*named, **optional),
        fields.RASTERS: lambda: core.QgsProcessingParameterMultipleLayers(
            *named, enums.RASTERS, **optional
        ),
        fields.POLYGONS: lambda: core.QgsProcessingParameterFeatureSource(
            *named, [enums.POLYGONS], **optional
        ),
        fields.TABLE: lambda: core.QgsProcessingParameterFeatureSource(
            *named, [enums.TABLES], **optional
        ),
        fields.COLUMN: lambda: core.QgsProcessingParameterField(
            *named, None, fields.parameter_name(field.parent), **optional
        ),
        fields.NUMBER: lambda: _Number(*named, enums.DOUBLE, **usual),
        fields.INTEGER: lambda: _Number(*named, enums.INTEGER, **usual),
        fields.TEXT: lambda: core.QgsProcessingParameterString(*named, **usual),
        fields.LIST: lambda: core.QgsProcessingParameterString(*named, field.default, **optional),
        fields.CHOICE: lambda: core.QgsProcessingParameterEnum(
            *named,
            list(field.choices),
            defaultValue=list(field.choices.values()).index(field.default),
        ),
        fields.SWITCH: lambda: core.QgsProcessingParameterBoolean(*named, bool(field.default)),
        fields.FILE: lambda: file_parameter(field.name, label, not field.is_required),
        fields.FILES: lambda: core.QgsProcessingParameterMultipleLayers(
            *named, enums.FILES, **optional
        ),
        fields.NEW_BANK: lambda: core.QgsProcessingParameterFileDestination(
            *named, _BANKS, createByDefault=field.is_required, **optional
        ),
    }
    parameter = makers[field.kind]()
    parameter.setHelp(html.escape(field.help))
    if field.is_advanced:
        parameter.setFlags(parameter.flags() | enums.ADVANCED)
    return parameter


def wrapped(label: str) -> str:
    """One long line widens the whole form, and pushes its buttons out of sight."""
    return textwrap.fill(label, _LABEL_LETTERS)


def file_parameter(name: str, label: str, optional: bool) -> core.QgsProcessingParameterFile:
    """QGIS's own filter refuses a name without a dot, such as python3 or a folder of rasters."""
    return core.QgsProcessingParameterFile(name, label, optional=optional, fileFilter="All (*)")


def arguments_of(
    field: Field,
    algorithm: core.QgsProcessingAlgorithm,
    values: dict[str, Any],
    context: core.QgsProcessingContext,
    feedback: core.QgsProcessingFeedback,
) -> Arguments:
    """The (flag, value) pairs that a field's value stands for; none if it is empty."""
    lookup = (values, field.name, context)
    if field.kind == fields.SWITCH:
        flag = f"--no-{field.flag[2:]}" if field.default else field.flag
        return [] if algorithm.parameterAsBoolean(*lookup) == field.default else [(flag, None)]
    if field.kind == fields.CHOICE:
        value = list(field.choices.values())[algorithm.parameterAsEnum(*lookup)]
        return [] if value is None else [(field.flag, value)]
    given = values.get(field.name)
    if _is_empty(given):
        return []
    if field.kind == fields.NEW_BANK:
        path = algorithm.parameterAsFileOutput(*lookup)
        return [(field.flag, str(Path(path).expanduser().resolve()))] if path else []
    if field.kind == fields.RASTER:
        return raster_arguments(field, algorithm.parameterAsRasterLayer(*lookup), feedback)
    if field.kind == fields.RASTERS:
        chosen = algorithm.parameterAsLayerList(*lookup)
        return [pair for layer in chosen for pair in raster_arguments(field, layer, feedback)]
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
        return vector_arguments(field, source, None if is_restricted else layer, context, feedback)
    if field.kind == fields.NUMBER:
        return [(field.flag, repr(algorithm.parameterAsDouble(*lookup)))]
    if field.kind == fields.INTEGER:
        # parameterAsInt turns a number of over 32 bits, such as a long seed, into another.
        typed = algorithm.parameterAsString(*lookup).strip()
        is_whole = typed.lstrip("-").isdecimal()
        return [
            (field.flag, typed if is_whole else str(round(algorithm.parameterAsDouble(*lookup))))
        ]
    text = algorithm.parameterAsString(*lookup).strip()
    if field.kind == fields.LIST:
        return [(field.flag, part.strip()) for part in text.split(";") if part.strip()]
    return [(field.flag, f"{field.role}={text}" if field.role else text)] if text else []


def layers_of(
    field: Field,
    algorithm: core.QgsProcessingAlgorithm,
    values: dict[str, Any],
    context: core.QgsProcessingContext,
) -> list[core.QgsMapLayer]:
    """The layers that a field's value stands for."""
    lookup = (values, field.name, context)
    given, found = values.get(field.name), []
    if _is_empty(given):
        return []
    if isinstance(given, core.QgsProcessingFeatureSourceDefinition):
        source, _ = given.source.valueAsString(context.expressionContext())
        found = [core.QgsProcessingUtils.mapLayerFromString(source, context)]
    elif field.kind == fields.RASTERS:
        found = algorithm.parameterAsLayerList(*lookup)
    elif field.kind == fields.RASTER:
        found = [algorithm.parameterAsRasterLayer(*lookup)]
    elif field.kind in (fields.POLYGONS, fields.TABLE):
        found = [algorithm.parameterAsVectorLayer(*lookup)]
    return [layer for layer in found if layer is not None]


def _is_empty(given: object) -> bool:
    return given is None or given == core.NULL or given in ("", [])


def command_line(command: str, pairs: Arguments) -> list[str]:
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
