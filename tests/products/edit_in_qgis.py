"""Runs inside QGIS's Python: edit a run as an analyst would, and print what QGIS shows of it.

`edit FOLDER COMMAND...` tries the command while edits are unsaved, saves them, and crashes.
"""

import json
import os
import subprocess
import sys

from osgeo import gdal
from qgis import core

application = core.QgsApplication([], False)
application.initQgis()
action, folder, *command = sys.argv[1:]
units = core.QgsVectorLayer(f"{folder}/units.gpkg|layername=units")
raster = core.QgsRasterLayer(f"{folder}/baseline_prevalence.tif")
provider, seen = raster.dataProvider(), {}
if action == "edit":
    levels = provider.buildPyramidList([2, 4, 8])
    for level in levels:
        level.setBuild(True)
    assert not provider.buildPyramids(levels, "NEAREST")
    gdal.Info(raster.source(), stats=True)  # as the tool Raster Information does
    units.startEditing()
    drawing = units.getFeatures()  # a reader, as the map is, keeps the journal from being merged
    next(drawing)
    units.deleteFeature(1)
    tried = subprocess.run(command, capture_output=True, text=True)
    seen["while_editing"] = [tried.returncode, tried.stderr]
    assert units.commitChanges()
seen["units"] = [feature["unit_name"] for feature in units.getFeatures()]
seen["zoomed_out"] = provider.block(1, raster.extent(), 4, 4).value(1, 1)
seen["highest"] = provider.bandStatistics(1).maximumValue
print(json.dumps(seen), flush=True)
os._exit(0)
