"""Runs inside QGIS's Python: load a folder's layers.qlr and describe each layer as JSON.

With `--project PNG`, describe project.qgs and each page of its layout, and export the first page.
"""

import json
import os
import sys

from qgis import core
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtXml import QDomDocument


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


def describe_page(layout, number):
    layout.atlas().seekTo(number)
    ground = layout.itemById("map")
    labels = [item for item in layout.items() if isinstance(item, core.QgsLayoutItemLabel)]
    bar = layout.itemById("scale")
    return {label.id(): label.currentText() for label in labels} | {
        "file": layout.atlas().currentFilename(),
        "width_m": ground.extent().width(),
        "bar_km_per_mm": bar.unitsPerSegment() / bar_segment_mm(bar),
        "map_mm": ground.rect().width(),
        "layers": [layer.name() for layer in ground.layers()],
        "legend": [
            node.name() for node in layout.itemById("legend").model().rootGroup().children()
        ],
    }


def bar_segment_mm(bar):
    saved = QDomDocument()
    parent = saved.createElement("items")
    bar.writeXml(parent, saved, core.QgsReadWriteContext())
    return float(parent.firstChildElement().attribute("segmentMillimeters"))


def describe_project(png):
    assert project.read(f"{sys.argv[1]}/project.qgs"), project.error()
    pages = []
    for layout in project.layoutManager().printLayouts():
        assert layout.atlas().beginRender()
        pages += [describe_page(layout, number) for number in range(layout.atlas().count())]
        layout.atlas().first()
        settings = core.QgsLayoutExporter.ImageExportSettings()
        settings.dpi = 60
        assert core.QgsLayoutExporter(layout).exportToImage(png, settings) == 0
    layers = [describe(node) for node in root.findLayers()]
    return {"crs": project.crs().authid(), "layers": layers, "pages": pages}


def describe_definition(*point):
    path = f"{sys.argv[1]}/layers.qlr"
    loaded, message = core.QgsLayerDefinition.loadLayerDefinition(path, project, root)
    assert loaded, message
    return [describe(node, *map(float, point)) for node in root.findLayers()]


application = core.QgsApplication([], False)
application.initQgis()
project = core.QgsProject.instance()
root = project.layerTreeRoot()
if sys.argv[2:3] == ["--project"]:
    found = {"definition": describe_definition()} | describe_project(sys.argv[3])
else:
    found = describe_definition(*sys.argv[2:4])
print(json.dumps(found), flush=True)
os._exit(0)  # QGIS can crash while Python tears it down
