"""The constants that QGIS moved between 3.22 and 4, under their newer names where it has them."""

from typing import Any

from qgis import core


def _moved(new: str, old_owner: Any, old_name: str) -> Any:
    group, name = new.split(".")
    owner = getattr(core.Qgis, group, None)
    return getattr(owner, name) if hasattr(owner, name) else getattr(old_owner, old_name)


_SOURCES, _NUMBER = core.QgsProcessing, core.QgsProcessingParameterNumber
_FILE = core.QgsProcessingParameterFile

RASTERS = _moved("ProcessingSourceType.Raster", _SOURCES, "TypeRaster")
POLYGONS = _moved("ProcessingSourceType.VectorPolygon", _SOURCES, "TypeVectorPolygon")
TABLES = _moved("ProcessingSourceType.Vector", _SOURCES, "TypeVector")
FILES = _moved("ProcessingSourceType.File", _SOURCES, "TypeFile")
DOUBLE = _moved("ProcessingNumberParameterType.Double", _NUMBER, "Double")
INTEGER = _moved("ProcessingNumberParameterType.Integer", _NUMBER, "Integer")
FOLDER = _moved("ProcessingFileParameterBehavior.Folder", _FILE, "Folder")
ADVANCED = _moved(
    "ProcessingParameterFlag.Advanced", core.QgsProcessingParameterDefinition, "FlagAdvanced"
)
UNCHECKED_GEOMETRY = _moved(
    "ProcessingFeatureSourceFlag.SkipGeometryValidityChecks",
    core.QgsProcessingFeatureSource,
    "FlagSkipGeometryValidityChecks",
)
NO_GEOMETRY = _moved("WkbType.NoGeometry", core.QgsWkbTypes, "NoGeometry")
