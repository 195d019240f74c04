from xml.etree.ElementTree import fromstring

from ntdgeo.products.legends import probability_legend
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.projection.styles import ADVICE_LEGEND, RISK_LEGEND
from ntdgeo.products.qgis_layout import UnitPages
from ntdgeo.products.qgis_project import qgs
from ntdgeo.products.qgis_styles import StyledLayer
from tests.builders import boxes


def test_advice_and_its_reason_stand_beside_the_risk_on_which_they_rest():
    units = boxes(A=(0, 0, 1, 1))
    layers = [
        StyledLayer(name, name, "", is_visible, units.crs, geometry, legend, shown)
        for name, is_visible, geometry, legend, shown in (
            ("units", False, "Polygon", ADVICE_LEGEND, "advice"),
            ("below", True, "Raster", probability_legend("Chance of being below"), 1),
            ("risk", False, "Raster", RISK_LEGEND, 1),
            ("sites", True, "Point", RISK_LEGEND, "p_fail"),
        )
    ]
    pages = UnitPages(layers[0], MapFrame.of_layers(units), ["reason"])
    project = fromstring(qgs("Title", layers, pages, "Credit"))
    names = {each.findtext("id"): each.findtext("layername") for each in project.iter("maplayer")}
    assert [names[each.text] for each in project.iter("Layer")] == ["sites", "Districts", "risk"]
    labels = {item.get("id"): item.get("labelText") for item in project.iter("LayoutItem")}
    assert "'Strengthen treatment'" in labels["finding"] and labels["reason"] == '[% "reason" %]'
