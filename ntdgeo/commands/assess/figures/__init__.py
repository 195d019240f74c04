"""The maps of WHO's rules, and then the figures of any forecast."""

from functools import partial

from ntdgeo.commands.assess.findings import Findings
from ntdgeo.products.folder import Products, RasterProduct
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.maps import Features, Panel, draw_maps
from ntdgeo.products.prose import Prose
from ntdgeo.products.rulebook.styles import NEXT_STEP_LEGEND, STAGE_LEGEND


def frame_of(found: Findings) -> MapFrame:
    """That of the forecast's grid, if there is one."""
    if found.forecast is None:
        return MapFrame.of_layers(boundaries=found.boundaries)
    area = found.forecast.inputs.area
    return MapFrame.of_grid(area.grid, found.boundaries, ~area.is_outside)


def write(
    products: Products,
    prose: Prose,
    model_prose: Prose | None,
    found: Findings,
    rasters: dict[str, RasterProduct],
) -> None:
    """Draw every figure, in the order of the report."""
    frame, polygons = frame_of(found), found.boundaries.frame.geometry
    for name, legend in (("next_step", NEXT_STEP_LEGEND), ("stage", STAGE_LEGEND)):
        panel = Panel("", [Features(polygons, found.unit_table[name])])
        draw = partial(draw_maps, frame=frame, legend=legend, panels=[panel])
        products.add_figure(name, prose(f"{name}_map"), draw)
    if found.forecast and model_prose:
        from ntdgeo.commands.assess.figures import forecast  # the model loads slowly

        forecast.write(products, model_prose, found.forecast, rasters)
