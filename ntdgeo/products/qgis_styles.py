"""QGIS styles (.qml) and the layer definition (.qlr) that opens a whole run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, fromstring

import numpy as np
import pandas as pd
from pyproj import CRS

from ntdgeo.products import legends
from ntdgeo.products.legends import Legend
from ntdgeo.products.qgis_xml import QGIS_VERSION, add, add_crs, add_options, document

_FAR = 1e30  # the open end of a range; also stands for NULL, on its negative side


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
    bounds: tuple[float, ...] | None = None  # west, south, east and north, in its CRS


def qml(layer: StyledLayer) -> str:
    """The layer's style as a sidecar."""
    root = Element("qgis", version=QGIS_VERSION, styleCategories="Symbology")
    _add_renderer(root, layer)
    return document(root, "qgis")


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
    whole = _add_group(_add_group(root, "", True), title, True)
    add_layers(whole, add(root, "maplayers"), layers)
    return document(root, "qgis-layer-definition")


def layer_id(number: int) -> str:
    """What `add_layers` calls the layer at this place in its list."""
    return f"ntdgeo_layer_{number:03}"


def add_layers(tree: Element, definitions: Element, layers: Sequence[StyledLayer]) -> None:
    """Add each layer to its group in the tree, and define it with its style."""
    groups = {"": tree}
    for number, layer in enumerate(layers):
        if layer.group not in groups:
            is_open = any(each.is_visible for each in layers if each.group == layer.group)
            groups[layer.group] = _add_group(tree, layer.group, is_open)
        definition = add_definition(definitions, layer_id(number), layer)
        _add_renderer(definition, layer)
        add(
            groups[layer.group],
            "layer-tree-layer",
            id=layer_id(number),
            name=layer.title,
            source=definition.findtext("datasource"),
            providerKey=definition.findtext("provider"),
            checked="Qt::Checked" if layer.is_visible else "Qt::Unchecked",
            expanded=int(layer.is_visible),
        )


def add_definition(definitions: Element, identity: str, layer: StyledLayer) -> Element:
    """A layer's source and CRS. QGIS then ignores its sidecar and the file's own CRS."""
    is_raster = layer.geometry == "Raster"
    kind = {"type": "raster"} if is_raster else {"type": "vector", "geometry": layer.geometry}
    definition = add(definitions, "maplayer", **kind)
    add(definition, "id", identity)
    add(definition, "datasource", f"./{layer.source}")
    add(definition, "layername", layer.title)
    add(definition, "provider", "gdal" if is_raster else "ogr")
    add_crs(add(definition, "srs"), layer.crs)
    return definition


def combined_qlr(title: str, by_folder: Mapping[str, str]) -> str:
    """One definition from the `qlr` of each of some subfolders. Only the first is switched on."""
    root = Element("qlr")
    whole = _add_group(_add_group(root, "", True), title, True)
    definitions = add(root, "maplayers")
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
    return document(root, "qgis-layer-definition")


def _add_group(parent: Element, name: str, is_open: bool) -> Element:
    return add(parent, "layer-tree-group", name=name, checked="Qt::Checked", expanded=int(is_open))


def _upper_bounds(legend: Legend) -> list[float]:
    """QGIS puts a value on a break in the class below, so each bound stops just short of it."""
    breaks = np.array(legend.breaks, np.float32)
    just_short = (breaks.astype(float) + np.nextafter(breaks, -np.inf).astype(float)) / 2
    return [*just_short.tolist(), _FAR]


def _add_renderer(parent: Element, layer: StyledLayer) -> None:
    if layer.legend is None:
        renderer = add(parent, "renderer-v2", type="singleSymbol")
        _add_symbol(add(renderer, "symbols"), 0, layer.geometry, None)
    elif layer.geometry == "Raster":
        _add_raster_renderer(add(parent, "pipe"), layer.legend, layer.shown)
    else:
        _add_vector_renderer(parent, layer.legend, layer)


def _add_raster_renderer(pipe: Element, legend: Legend, band: str | int) -> None:
    kind = "paletted" if legend.values else "singlebandpseudocolor"
    renderer = add(pipe, "rasterrenderer", type=kind, band=band, opacity=1, alphaBand=-1)
    if legend.values:
        parent, tag = add(renderer, "colorPalette"), "paletteEntry"
    else:
        renderer.set("classificationMin", str(min(0, legend.breaks[0])))
        renderer.set("classificationMax", str(legend.breaks[-1]))
        shader, tag = add(renderer, "rastershader"), "item"
        parent = add(shader, "colorrampshader", colorRampType="DISCRETE", clip=0)
    values: tuple[Any, ...] = legend.values or (*_upper_bounds(legend)[:-1], "inf")
    for value, label, colour in zip(values, legend.labels, legend.colours, strict=True):
        add(parent, tag, value=value, label=label, color=colour, alpha=255)


def _add_vector_renderer(parent: Element, legend: Legend, layer: StyledLayer) -> None:
    """One symbol a class, and a last one so that features without a value are drawn, in grey."""
    labels = (*legend.labels, legends.NO_ESTIMATE_LABEL)
    if legend.values:
        renderer = add(parent, "renderer-v2", type="categorizedSymbol", attr=layer.shown)
        classes, tag = add(renderer, "categories"), "category"
        extents: list[dict[str, Any]] = [{"value": value} for value in (*legend.values, "")]
    else:
        expression = f'coalesce("{layer.shown}", {-2 * _FAR})'
        renderer = add(parent, "renderer-v2", type="graduatedSymbol", attr=expression)
        renderer.set("graduatedMethod", "GraduatedColor")
        classes, tag, uppers = add(renderer, "ranges"), "range", _upper_bounds(legend)
        bounds = [*zip([-_FAR, *uppers], uppers, strict=False), (-3 * _FAR, -_FAR)]
        extents = [{"lower": lower, "upper": upper} for lower, upper in bounds]
    for index, extent in enumerate(extents):
        add(classes, tag, **extent, label=labels[index], symbol=index, render="true")
    symbols = add(renderer, "symbols")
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
    symbol = add(symbols, "symbol", name=index, type=kind, alpha=1)
    common = {"color": fill, "outline_color": outline, "outline_width": "0.2"}
    halo = {"color": channels("#ffffff"), "size": "3.6", "outline_style": "no"}
    for settings in [halo] * (geometry == "Point") + [common | properties]:
        add_options(add(symbol, "layer", enabled=1, **{"class": drawer}), settings)
