"""Which file a layer shows."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis import core

# GDAL's address of a part of a file, as in NETCDF:"f.nc":prev or GTIFF_DIR:2:f.tif.
_QUOTED = re.compile(r'\w\w+:(?:\w+:)*"(?P<path>.+)"(?::(?P<name>.*))?')
_BARE = re.compile(r"\w\w+:(?:\d+:)?(?P<path>(?:[A-Za-z]:)?[^:]+)(?::(?P<name>.*))?")


def parts_of(layer: core.QgsMapLayer) -> dict[str, Any]:
    """Those parts of its source that are set. Older QGIS leaves GDAL's addresses whole."""
    decoded = core.QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    parts = {key: value for key, value in decoded.items() if value or isinstance(value, int)}
    path = str(parts.get("path", ""))
    if layer.providerType() == "gdal" and (found := _QUOTED.match(path) or _BARE.match(path)):
        parts["path"], parts["layerName"] = found["path"], found["name"] or "part"
    return parts


def file_of(layer: core.QgsMapLayer) -> Path | None:
    """The file, folder or archive, if it is on this computer."""
    parts = parts_of(layer)
    path = Path(parts.get("path", ""))
    try:
        return path.resolve() if path.name and path.exists() else None
    except OSError:  # an address that is no path
        return None


def plain_name(text: str) -> str:
    """For a copy. ntdgeo reads years and units in names, and names its inputs in messages."""
    return re.sub(r"[^\w.-]+", "_", text).strip("_.")[:80] or "layer"
