"""Handing a file to the reader of its kind."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ntdgeo.commands.inspect.findings import histories, models, places, rasters, surveys
from ntdgeo.commands.inspect.findings.description import UNKNOWN, Description
from ntdgeo.commands.inspect.findings.table_kinds import kind_of
from ntdgeo.commands.inspect.options import InspectOptions
from ntdgeo.errors import InputError
from ntdgeo.io.maps.prevalence_layers import TABLE_SUFFIXES
from ntdgeo.io.model_files.scenario_files import is_scenario_file
from ntdgeo.io.rasters.raster_files import RASTER_SUFFIXES, path_of
from ntdgeo.io.tables.table import Table
from ntdgeo.io.tables.table_files import file_and_layer, read_table
from ntdgeo.io.vectors.vector_files import VECTOR_SUFFIXES, holds_polygons
from ntdgeo.runtime.run_log import RunLog

_OPTION = "FILE"
_OF_TABLES: dict[str, Callable[[Description, Table, InspectOptions, RunLog], None]] = {
    "surveys": surveys.describe,
    "series": surveys.describe_series,
    "people": surveys.describe_people,
    "history": histories.describe,
    "nets": histories.describe_nets,
    "interventions": histories.describe_interventions,
    "villages": places.describe_villages,
}
# A file whose reader stops at one of these flags is whole, and only needs an answer.
_OPENING_FLAGS = ("crs", "layer", "variable")


def describe(options: InspectOptions, log: RunLog) -> Description:
    """Only a file that no flag would open is an error."""
    if isinstance(options.file, str | os.PathLike):
        file, layer = file_and_layer(options.file, options.layer, _OPTION)
        options = replace(options, file=file, layer=layer)
    source: Any = options.file
    is_frame = isinstance(source, pd.DataFrame)
    path = None if is_frame else path_of(source, _OPTION, log)
    found = Description(path.name if path else "The object", options.kind or UNKNOWN)
    try:
        if _is_raster(path) if path else not is_frame:
            _check_kind(found, "prevalence", "population")
            rasters.describe(found, options, log)
        elif path and is_scenario_file(path.name):
            _check_kind(found, "scenario")
            models.describe_toml(found, path, log)
        elif path and path.suffix.lower() == ".npz":
            _check_kind(found, "bank")
            models.describe_bank(found, source, log)
        else:
            _describe_rows(found, path, options, log)
    except InputError as error:
        words = [word.strip("().,") for word in str(error).split() if "--" in word]
        if not any(word.endswith(_OPENING_FLAGS) for word in words):
            raise
        found.questions.append(str(error))
    return found


def _is_raster(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix in (*TABLE_SUFFIXES, *VECTOR_SUFFIXES):
        return False
    return path.is_dir() or suffix in RASTER_SUFFIXES or rasters.opens(path)


def _check_kind(found: Description, *possible: str) -> None:
    if found.kind not in (UNKNOWN, *possible):
        raise InputError(
            f"--kind: {found.name} cannot be read as {found.kind}. Choose "
            f"{' or '.join(possible)}, or leave --kind out."
        )


def _describe_rows(
    found: Description, path: Path | None, options: InspectOptions, log: RunLog
) -> None:
    source: Any = options.file
    is_layer = path.suffix.lower() in VECTOR_SUFFIXES if path else hasattr(source, "crs")
    if is_layer and found.kind == UNKNOWN and holds_polygons(source, options.layer):
        found.kind = "boundaries"
    if is_layer and found.kind == "boundaries":
        places.describe_boundaries(found, options, log)
        return
    _check_kind(found, *_OF_TABLES, "bank", "prevalence")
    table = read_table(source, _OPTION, log, layer=options.layer, crs=options.crs, flag_prefix="--")
    found.name = table.name
    found.list_columns(table, {})
    with found.asking():
        found.kind = options.kind or kind_of(table, options.column)
        if found.kind == "prevalence":
            rasters.describe(found, options, log)
        elif found.kind == "bank":
            models.describe_bank(found, source, log)
        else:
            found.tell("It has {rows:# row|# rows}.", rows=len(table.frame))
            if found.kind in _OF_TABLES:
                _OF_TABLES[found.kind](found, table, options, log)
