"""project.qgs: the layers of layers.qlr as a QGIS project, with the print layout by unit."""

from collections.abc import Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from ntdgeo.products.qgis_layout import UnitPages, add_layout, inert
from ntdgeo.products.qgis_styles import StyledLayer, add_layers
from ntdgeo.products.qgis_xml import QGIS_VERSION, add, add_crs, add_extent, document

_MARGIN_SHARE = 0.03
_PROPERTIES = (
    ("SpatialRefSys", "ProjectionsEnabled", "int", "1"),  # or the project's CRS is ignored
    ("Paths", "Absolute", "bool", "false"),
    ("Measure", "Ellipsoid", "QString", "EPSG:7030"),  # so that scale bars measure the ground
)


def qgs(title: str, layers: Sequence[StyledLayer], pages: UnitPages | None, footer: str) -> str:
    """The project, with relative paths. `footer` is the small print of the layout's pages."""
    layers = [_with_inert_labels(layer) for layer in layers]
    root = Element("qgis", version=QGIS_VERSION, projectname=title)
    add(root, "title", title)
    _add_view(root, layers)
    tree, definitions = add(root, "layer-tree-group"), add(root, "projectlayers")
    add_layers(tree, definitions, layers)
    properties = add(root, "properties")
    for section, name, kind, value in _PROPERTIES:
        add(add(properties, section), name, value, type=kind)
    if pages is not None:
        add_layout(add(root, "Layouts"), definitions, layers, pages, title, footer)
    return document(root, "qgis")


def _with_inert_labels(layer: StyledLayer) -> StyledLayer:
    if layer.legend is None:
        return layer
    labels = tuple(map(inert, layer.legend.labels))
    return replace(layer, legend=replace(layer.legend, labels=labels))


def _add_view(root: Element, layers: Sequence[StyledLayer]) -> None:
    """The CRS and the extent, without which QGIS opens on an empty view."""
    placed = [layer for layer in layers if layer.bounds and np.isfinite(layer.bounds).all()]
    crs = (placed or layers)[0].crs
    add_crs(add(root, "projectCrs"), crs)
    if placed:
        corners = np.reshape([layer.bounds or () for layer in placed if layer.crs == crs], (-1, 2))
        margin = _MARGIN_SHARE * np.ptp(corners, axis=0).max() or (
            0.01 if crs.is_geographic else 1000
        )
        canvas = add(root, "mapcanvas", name="theMapCanvas")
        add_extent(canvas, [*corners.min(axis=0) - margin, *corners.max(axis=0) + margin])
        add_crs(add(canvas, "destinationsrs"), crs)
