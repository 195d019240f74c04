"""QGIS styles (.qml) and the layer definition (.qlr) that opens a whole run."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, SubElement, fromstring, indent, tostring

import numpy as np
import pandas as pd
from pyproj import CRS

from ntdgeo.products import legends
from ntdgeo.products.legends import Legend

_QGIS_VERSION = "3.22.0"
_FAR = 1e30  # the open end of a range; also stands for NULL, on its negative side
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")


@dataclass(frozen=True)
class StyledLayer:
    """A file of the run, and how QGIS should show it."""

    source: str  # relative to the folder
    title: str
    group: str
    is_visible: bool
    crs: CRS
    geometry: str  # Raster, Point, Line or Polygon
    legend: Legend | None  # None draws outlines alone
    shown: str | int  # the field, or the band's number


def _add(parent: Element, tag: str, text: str | None = None, /, **attributes: Any) -> Element:
    child = SubElement(parent, tag, {k: _NOT_XML.sub("", str(v)) for k, v in attributes.items()})
    child.text = text and _NOT_XML.sub("", text)
    return child


def _document(root: Element, doctype: str) -> str:
    indent(root)
    return f"<!DOCTYPE {doctype}>\n{tostring(root, encoding='unicode')}\n"


def qml(layer: StyledLayer) -> str:
    """The layer's style as a sidecar."""
    root = Element("qgis", version=_QGIS_VERSION, styleCategories="Symbology")
    _add_renderer(root, layer)
    return _document(root, "qgis")


def style_row(table: str, layer: StyledLayer) -> pd.DataFrame:
    """The row of a GeoPackage's `layer_styles` that makes this the table's default style."""
    row = {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": table,
        "f_geometry_column": "geom",
        "styleName": table,
        "styleQML": qml(layer),
        "styleSLD": "",
        "useAsDefault": True,
        "description": layer.title,
        "owner": "",
        "update_time": "",  # QGIS sorts by it, and finds no style without it
    }
    return pd.DataFrame([row])


def qlr(title: str, layers: list[StyledLayer]) -> str:
    """All layers in their groups, with relative paths. Earlier layers lie on top."""
    root = Element("qlr")
    groups = {"": _add_group(_add_group(root, "", True), title, True)}
    definitions = _add(root, "maplayers")
    for number, layer in enumerate(layers):
        if layer.group not in groups:
            is_open = any(each.is_visible for each in layers if each.group == layer.group)
            groups[layer.group] = _add_group(groups[""], layer.group, is_open)
        identity, source = f"ntdgeo_layer_{number:03}", f"./{layer.source}"
        provider = "gdal" if layer.geometry == "Raster" else "ogr"
        _add(
            groups[layer.group],
            "layer-tree-layer",
            id=identity,
            name=layer.title,
            source=source,
            providerKey=provider,
            checked="Qt::Checked" if layer.is_visible else "Qt::Unchecked",
            expanded=int(layer.is_visible),
        )
        vector = {"type": "vector", "geometry": layer.geometry}
        kind = {"type": "raster"} if provider == "gdal" else vector
        definition = _add(definitions, "maplayer", **kind)
        texts = {"id": identity, "datasource": source, "layername": layer.title}
        for tag, text in (*texts.items(), ("provider", provider)):
            _add(definition, tag, text)
        # A layer definition ignores sidecars and the file's own CRS, so both are spelled out.
        system = _add(_add(definition, "srs"), "spatialrefsys")
        _add(system, "wkt", layer.crs.to_wkt())
        if authority := layer.crs.to_authority(min_confidence=100):
            _add(system, "authid", ":".join(authority))
        _add_renderer(definition, layer)
    return _document(root, "qgis-layer-definition")


def combined_qlr(title: str, by_folder: Mapping[str, str]) -> str:
    """One definition from the `qlr` of each of some subfolders. Only the first is switched on."""
    root = Element("qlr")
    whole, definitions = (
        _add_group(_add_group(root, "", True), title, True),
        _add(root, "maplayers"),
    )
    for folder, text in by_folder.items():
        (group,), layers = fromstring(text)
        group.set("name", f"{folder}: {group.get('name')}")
        if len(whole):
            group.attrib.update(checked="Qt::Unchecked", expanded="0")
        nodes = {node.get("id"): node for node in group.iter("layer-tree-layer")}
        for layer in layers:
            identity, source, *_ = layer
            node = nodes[identity.text]
            identity.text = node.attrib["id"] = f"{identity.text}_{folder}"
            source.text = node.attrib["source"] = f"./{folder}{node.attrib['source'][1:]}"
        whole.append(group)
        definitions.extend(layers)
    return _document(root, "qgis-layer-definition")


def _add_group(parent: Element, name: str, is_open: bool) -> Element:
    return _add(parent, "layer-tree-group", name=name, checked="Qt::Checked", expanded=int(is_open))


def _upper_bounds(legend: Legend) -> list[float]:
    """QGIS puts a value on a break in the class below, so each bound stops just short of it."""
    breaks = np.array(legend.breaks, np.float32)
    just_short = (breaks.astype(float) + np.nextafter(breaks, -np.inf).astype(float)) / 2
    return [*just_short.tolist(), _FAR]


def _add_renderer(parent: Element, layer: StyledLayer) -> None:
    if layer.legend is None:
        renderer = _add(parent, "renderer-v2", type="singleSymbol")
        _add_symbol(_add(renderer, "symbols"), 0, layer.geometry, None)
    elif layer.geometry == "Raster":
        _add_raster_renderer(_add(parent, "pipe"), layer.legend, layer.shown)
    else:
        _add_vector_renderer(parent, layer.legend, layer)


def _add_raster_renderer(pipe: Element, legend: Legend, band: str | int) -> None:
    kind = "paletted" if legend.values else "singlebandpseudocolor"
    renderer = _add(pipe, "rasterrenderer", type=kind, band=band, opacity=1, alphaBand=-1)
    if legend.values:
        parent, tag = _add(renderer, "colorPalette"), "paletteEntry"
    else:
        renderer.set("classificationMin", str(min(0, legend.breaks[0])))
        renderer.set("classificationMax", str(legend.breaks[-1]))
        shader, tag = _add(renderer, "rastershader"), "item"
        parent = _add(shader, "colorrampshader", colorRampType="DISCRETE", clip=0)
    values: tuple[Any, ...] = legend.values or (*_upper_bounds(legend)[:-1], "inf")
    for value, label, colour in zip(values, legend.labels, legend.colours, strict=True):
        _add(parent, tag, value=value, label=label, color=colour, alpha=255)


def _add_vector_renderer(parent: Element, legend: Legend, layer: StyledLayer) -> None:
    """One symbol a class, and a last one so that features without a value are drawn, in grey."""
    labels = (*legend.labels, legends.NO_ESTIMATE_LABEL)
    if legend.values:
        renderer = _add(parent, "renderer-v2", type="categorizedSymbol", attr=layer.shown)
        classes, tag = _add(renderer, "categories"), "category"
        extents: list[dict[str, Any]] = [{"value": value} for value in (*legend.values, "")]
    else:
        expression = f'coalesce("{layer.shown}", {-2 * _FAR})'
        renderer = _add(parent, "renderer-v2", type="graduatedSymbol", attr=expression)
        renderer.set("graduatedMethod", "GraduatedColor")
        classes, tag, uppers = _add(renderer, "ranges"), "range", _upper_bounds(legend)
        bounds = [*zip([-_FAR, *uppers], uppers, strict=False), (-3 * _FAR, -_FAR)]
        extents = [{"lower": lower, "upper": upper} for lower, upper in bounds]
    for index, extent in enumerate(extents):
        _add(classes, tag, **extent, label=labels[index], symbol=index, render="true")
    symbols = _add(renderer, "symbols")
    for index, colour in enumerate((*legend.colours, legends.NO_ESTIMATE_COLOUR)):
        _add_symbol(symbols, index, layer.geometry, colour)


def _add_symbol(symbols: Element, index: int, geometry: str, colour: str | None) -> None:
    def channels(hex_colour: str) -> str:
        return ",".join(map(str, [*bytes.fromhex(hex_colour[1:]), 255]))

    fill, outline = channels(colour or legends.OUTLINE_COLOUR), channels(legends.OUTLINE_COLOUR)
    kind, drawer, properties = {
        "Polygon": ("fill", "SimpleFill", {"style": "solid" if colour else "no"}),
        "Point": ("marker", "SimpleMarker", {"name": "circle", "size": "2.6"}),
        "Line": ("line", "SimpleLine", {"line_color": fill, "line_width": "0.4"}),
    }[geometry]
    symbol = _add(symbols, "symbol", name=index, type=kind, alpha=1)
    options = _add(_add(symbol, "layer", enabled=1, **{"class": drawer}), "Option", type="Map")
    common = {"color": fill, "outline_color": outline, "outline_width": "0.2"}
    for name, value in (common | properties).items():
        _add(options, "Option", name=name, value=value, type="QString")
