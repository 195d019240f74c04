"""The pieces of XML that QGIS's styles, layer definitions and projects share."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from pyproj import CRS

QGIS_VERSION = "3.22.0"
SIDES = ("xmin", "ymin", "xmax", "ymax")
_NO_NAME = "unknown", "unnamed"  # a code needs a name, and the search for one is slow
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")


def add(parent: Element, tag: str, text: str | None = None, /, **attributes: Any) -> Element:
    """A child element, without the characters that XML cannot hold."""
    child = SubElement(parent, tag, {k: _NOT_XML.sub("", str(v)) for k, v in attributes.items()})
    child.text = text and _NOT_XML.sub("", text)
    return child


def document(root: Element, doctype: str) -> str:
    """The text of a file."""
    indent(root)
    return f"<!DOCTYPE {doctype}>\n{tostring(root, encoding='unicode')}\n"


def add_options(parent: Element, values: Mapping[str, str]) -> None:
    """The settings of a symbol's layer, or a node's custom properties."""
    options = add(parent, "Option", type="Map")
    for name, value in values.items():
        add(options, "Option", name=name, value=value, type="QString")


def add_crs(parent: Element, crs: CRS) -> None:
    """Spelled out, since a code alone leaves it empty."""
    system = add(parent, "spatialrefsys")
    add(system, "wkt", crs.to_wkt())
    if crs.name not in _NO_NAME and (code := _code_of(crs.to_wkt())):
        add(system, "authid", code)


@lru_cache(maxsize=16)  # it searches PROJ's whole database
def _code_of(wkt: str) -> str:
    return ":".join(CRS(wkt).to_authority(min_confidence=100) or ())


def add_extent(parent: Element, bounds: Iterable[float]) -> None:
    """West, south, east and north."""
    extent = add(parent, "extent")
    for side, value in zip(SIDES, bounds, strict=True):
        add(extent, side, str(float(value)))
