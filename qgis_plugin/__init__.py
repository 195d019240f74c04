"""ntdgeo for QGIS: a Processing provider that runs the ntdgeo command in its own environment.

It holds no science, and imports only QGIS and the standard library.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS calls this to load the plugin."""
    from .provider import Plugin

    return Plugin()
