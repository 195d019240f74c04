"""A QGIS print layout whose atlas has an A4 page for each unit. Lengths are millimetres."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any
from uuid import UUID
from xml.etree.ElementTree import Element

from ntdgeo.products.legends import CAVEAT_COLOUR, NO_ESTIMATE_LABEL
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.qgis_styles import StyledLayer, add_definition, layer_id
from ntdgeo.products.qgis_xml import SIDES, add, add_crs, add_options
from ntdgeo.runtime.wording import say

NAME_FIELD = "unit_name"
REASON_FIELDS = ("reason", "next_step", "conflict")

_PAGE, _MAP, _LABEL, _LEGEND, _SCALE_BAR = 65638, 65639, 65641, 65642, 65646  # QGIS's item types
_COVERAGE_ID = "ntdgeo_layout_units"
_FONT = "Arial"
_MAP_TEXT = {"fontFamily": _FONT, "fontSize": 8, "fontWeight": 50, "textColor": "0,0,0,255"}
_KEY_LETTERS = 52
_Box = tuple[float, float, float, float]  # left, top, width and height


@dataclass(frozen=True, eq=False)
class UnitPages:
    """What the pages are about."""

    layer: StyledLayer  # the units, with NAME_FIELD
    frame: MapFrame
    reason_fields: Sequence[str]
    caveat: str = ""


def inert(text: str) -> str:
    """A layout runs `[% ... %]` as an expression. An invisible character keeps it as text."""
    return text.replace("[%", "[\u2060%").replace("$CURRENT_DATE", "$\u2060CURRENT_DATE")


def add_layout(
    layouts: Element,
    definitions: Element,
    layers: Sequence[StyledLayer],
    pages: UnitPages,
    title: str,
    footer: str,
) -> None:
    """Add the layout, and to `definitions` the layer that picks out each page's unit."""
    _add_coverage(definitions, pages.layer)
    layout = add(layouts, "Layout", name=say("By district"), units="mm", printResolution=200)
    sheets = add(layout, "PageCollection")
    _add_fill(sheets, "", color="255,255,255,255", outline_style="no")
    _add_item(sheets, _PAGE, "page", (0, 0, 297, 210))
    shown = _layers_to_show(layers, pages.layer)
    map_id = _add_map(layout, shown, pages.frame)
    _add_label(layout, "name", (10, 7, 277, 11), f'[% "{NAME_FIELD}" %]', 20, is_bold=True)
    _add_label(layout, "title", (10, 18, 277, 6), inert(title), 10)
    _add_label(layout, "finding", (202, 26, 85, 16), _finding(pages.layer), 12, is_bold=True)
    reasons = " ".join(f'[% "{field}" %]' for field in pages.reason_fields)
    _add_label(layout, "reason", (202, 42, 85, 52), reasons, 9)
    _add_legend(layout, shown, map_id, top=95 if reasons else 44)
    _add_scale_bar(layout, map_id)
    _add_label(layout, "caveat", (10, 187, 277, 10), inert(pages.caveat), 10, colour=CAVEAT_COLOUR)
    _add_label(layout, "credit", (10, 197, 277, 8), inert(footer), 7, colour="#555555")
    # Two units may share a name, and a name may hold a slash.
    file_name = f"@atlas_featurenumber || '_' || regexp_replace({NAME_FIELD}, '(*UCP)\\\\W+', '_')"
    add(
        layout,
        "Atlas",
        enabled=1,
        coverageLayer=_COVERAGE_ID,
        pageNameExpression=NAME_FIELD,
        filenamePattern=file_name,
        sortFeatures=1,
        sortKey=NAME_FIELD,
        sortAscending=1,
        filterFeatures=1,
        featureFilter="$geometry IS NOT NULL",
    )


def _layers_to_show(layers: Sequence[StyledLayer], units: StyledLayer) -> dict[str, StyledLayer]:
    """The points and outlines that are switched on, over one layer that fills the map.

    A raster of what the points show comes first. For `assess` that is the risk of failing a survey,
    on which the page's advice rests, and not the more reassuring chance of being below a threshold.
    """
    points = [layer for layer in layers if layer.is_visible and layer.geometry == "Point"]
    fills = [
        layer
        for layer in layers
        if layer.legend and layer.geometry in ("Raster", "Polygon") and layer.group != "Backdrop"
    ]
    fill = max(
        fills,
        key=lambda layer: (
            layer.geometry == "Raster" and any(layer.legend == each.legend for each in points),
            layer.is_visible,
            layer.source == units.source,
        ),
        default=None,
    )
    shown = {
        layer_id(number): layer
        for number, layer in enumerate(layers)
        if layer is fill or (layer.is_visible and layer not in fills)
    }
    return dict(sorted(shown.items(), key=lambda item: item[1].geometry != "Point"))


def _finding(units: StyledLayer) -> str:
    """The unit's class, in the words of its legend."""
    if units.legend is None or not units.legend.values:
        return ""

    def quoted(text: object) -> str:
        escaped = inert(str(text)).replace("\\", "\\\\").replace("'", "''")
        return "'" + escaped.replace("%]", "%' || ']") + "'"

    cases = " ".join(
        f'WHEN "{units.shown}" = {quoted(value)} THEN {quoted(label)}'
        for value, label in zip(units.legend.values, units.legend.labels, strict=True)
    )
    return f"{inert(units.legend.title)}: [% CASE {cases} ELSE {quoted(NO_ESTIMATE_LABEL)} END %]"


def _add_coverage(definitions: Element, units: StyledLayer) -> None:
    """The page's unit gets a heavy outline, and its neighbours their names."""
    definition = add_definition(definitions, _COVERAGE_ID, replace(units, title=say("Districts")))
    definition.set("labelsEnabled", "1")
    renderer = add(definition, "renderer-v2", type="RuleRenderer")
    rules = add(renderer, "rules", key=_uuid(100))
    add(rules, "rule", key=_uuid(101), symbol=0, filter="$id = @atlas_featureid")
    add(rules, "rule", key=_uuid(102), symbol=1, filter="ELSE")  # only what is drawn gets a name
    symbols = add(renderer, "symbols")
    _add_fill(symbols, "0", style="no", outline_width="0.9", joinstyle="round")
    _add_fill(symbols, "1", style="no", outline_width="0.2")
    settings = add(add(definition, "labeling", type="simple"), "settings")
    name = f'if($id = @atlas_featureid, NULL, "{NAME_FIELD}")'
    style = add(settings, "text-style", fieldName=name, isExpression=1, textOpacity=1, **_MAP_TEXT)
    add(style, "text-buffer", bufferDraw=1, bufferSize=0.7, bufferColor="255,255,255,255")
    add(settings, "placement", placement=4, centroidInside=1)
    add(settings, "rendering", drawLabels=1)


def _add_fill(parent: Element, name: str, **settings: str) -> None:
    symbol = add(parent, "symbol", name=name, type="fill", alpha=1)
    add_options(add(symbol, "layer", enabled=1, **{"class": "SimpleFill"}), settings)


def _uuid(number: int) -> str:
    """Never a random one, so that a run can be repeated byte for byte."""
    return f"{{{UUID(int=number + 1)}}}"


def _add_item(parent: Element, kind: int, name: str, box: _Box, **attributes: Any) -> Element:
    left, top, width, height = box
    place = {"position": f"{left},{top},mm", "size": f"{width},{height},mm", "zValue": len(parent)}
    identity = {"type": kind, "id": name, "uuid": _uuid(len(parent) + 50 * (kind == _PAGE))}
    return add(parent, "LayoutItem", **identity | place | {"background": "false"} | attributes)


def _font(points: float, is_bold: bool = False) -> str:
    return f"{_FONT},{points},-1,5,{75 if is_bold else 50},0,0,0,0,0"


def _add_label(
    layout: Element,
    name: str,
    box: _Box,
    text: str,
    points: float,
    is_bold: bool = False,
    colour: str = "#000000",
) -> None:
    label = _add_item(layout, _LABEL, name, box, labelText=text, htmlState=0, halign=1, valign=32)
    add(label, "LabelFont", description=_font(points, is_bold))
    red, green, blue = bytes.fromhex(colour[1:])
    add(label, "FontColor", red=red, green=green, blue=blue, alpha=255)


def _add_map(layout: Element, shown: dict[str, StyledLayer], frame: MapFrame) -> str:
    width, height = 187, 158
    item = _add_item(layout, _MAP, "map", (10, 26, width, height), frame="true")
    item.attrib.update(keepLayerSet="true", outlineWidthM="0.2,mm", mapFlags="0")
    west, south, east, north = frame.bounds
    x, y = (west + east) / 2, (south + north) / 2
    step = max((east - west) / width, (north - south) / height) / 2
    bounds = (x - step * width, y - step * height, x + step * width, y + step * height)
    add(item, "Extent", **dict(zip(SIDES, bounds, strict=True)))
    add_crs(add(item, "crs"), frame.crs)
    layer_set = add(item, "LayerSet")
    points = [identity for identity, layer in shown.items() if layer.geometry == "Point"]
    for identity in dict.fromkeys([*points, _COVERAGE_ID, *shown]):
        add(layer_set, "Layer", identity)
    add(item, "AtlasMap", atlasDriven=1, scalingMode=2, margin=0.25)
    return item.attrib["uuid"]


def _add_legend(layout: Element, shown: dict[str, StyledLayer], map_id: str, top: float) -> None:
    item = _add_item(layout, _LEGEND, "legend", (202, top, 85, 90), map_uuid=map_id, title="")
    item.attrib.update(boxSpace="0", symbolWidth="6", symbolHeight="3.2", rasterBorder="1")
    styles = add(item, "styles")
    for name, margins in {
        "subgroup": {"marginTop": 3},
        "symbol": {"marginTop": 1},
        "symbolLabel": {"marginLeft": 2},
    }.items():
        style = add(styles, "style", name=name, alignment=1, **margins)
        add(style, "styleFont", description=_font(8, is_bold=name == "subgroup"))
    tree = add(item, "layer-tree-group")
    for identity, layer in shown.items():
        if layer.legend is not None:
            node = add(tree, "layer-tree-layer", id=identity, name=layer.title)
            heading = layer.legend.title
            if heading.casefold() in layer.title.casefold():
                heading = layer.title
            elif layer.geometry == "Point":
                heading = f"{layer.title}: {heading}"
            settings = {
                "legend/title-label": textwrap.fill(inert(heading), _KEY_LETTERS),
                "legend/title-style": "subgroup",
            }
            if layer.geometry == "Raster":  # leave out the first entry, which names the band
                classes = range(1, len(layer.legend.labels) + 1)
                settings["legend/node-order"] = ",".join(map(str, classes))
            add_options(add(node, "customproperties"), settings)


def _add_scale_bar(layout: Element, map_id: str) -> None:
    bar = _add_item(
        layout,
        _SCALE_BAR,
        "scale",
        (12, 172, 55, 10),
        mapUuid=map_id,
        background="true",
        style="Single Box",
        unitType="km",
        unitLabel="km",
        numMapUnitsPerScaleBarUnit=1,
        numSegments=2,
        numSegmentsLeft=0,
        segmentSizeMode=1,
        minBarWidth=20,
        maxBarWidth=50,
        height=1.5,
        labelBarSpace=1.5,
        boxContentSpace=1,
    )
    add(bar, "BackgroundColor", red=255, green=255, blue=255, alpha=220)
    add(bar, "text-style", textOpacity=1, **_MAP_TEXT)
