"""Runs inside QGIS's Python: load a folder's layers.qlr and describe each layer as JSON."""

import json
import os
import sys

from qgis import core
from qgis.PyQt.QtCore import QSize


def colour_at(layer, x, y):
    settings = core.QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    reach = max(layer.extent().width() / 5000, 1e-6)
    settings.setExtent(core.QgsRectangle(x - reach, y - reach, x + reach, y + reach))
    settings.setOutputSize(QSize(41, 41))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage().pixelColor(20, 20).name()


def rendered(layer, x, y):
    opened_alone = type(layer)(layer.source())
    return {
        "renderer_alone": opened_alone.renderer().type(),
        "colour": colour_at(layer, x, y),
        "colour_alone": colour_at(opened_alone, x, y),
    }


def describe(node, *point):
    layer = node.layer()
    return {
        "file": os.path.relpath(layer.source(), sys.argv[1]).split("|")[0],
        "name": layer.name(),
        "group": node.parent().name(),
        "valid": layer.isValid() and layer.crs().isValid(),
        "visible": node.isVisible(),
        "renderer": layer.renderer().type(),
        **(rendered(layer, *point) if point else {}),
    }


application = core.QgsApplication([], False)
application.initQgis()
project = core.QgsProject.instance()
root = project.layerTreeRoot()
loaded, message = core.QgsLayerDefinition.loadLayerDefinition(
    f"{sys.argv[1]}/layers.qlr", project, root
)
assert loaded, message
print(
    json.dumps([describe(node, *map(float, sys.argv[2:4])) for node in root.findLayers()]),
    flush=True,
)
os._exit(0)  # QGIS can crash while Python tears it down
