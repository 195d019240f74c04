"""ntdgeo for QGIS: a Processing provider that runs the ntdgeo command in its own environment.

It holds no science, and imports only QGIS, its GDAL and the standard library.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS calls this to load the plugin."""
    from .plugin import Plugin

    return Plugin(iface)
