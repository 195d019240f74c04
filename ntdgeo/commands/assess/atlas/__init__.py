"""The interactive map of `assess`."""

from ntdgeo.commands.assess.figures import frame_of
from ntdgeo.commands.assess.findings import Findings
from ntdgeo.products.atlas import Atlas, Layer, View
from ntdgeo.products.folder import Products, RasterProduct
from ntdgeo.products.prose import Prose
from ntdgeo.products.rulebook.styles import NEXT_STEP_LEGEND, STAGE_LEGEND
from ntdgeo.runtime.wording import say


def write(
    products: Products,
    prose: Prose,
    model_prose: Prose | None,
    found: Findings,
    rasters: dict[str, RasterProduct],
) -> None:
    """It opens on the rule's next step."""
    units = found.unit_table
    surveys = found.surveys.explode("units").dropna(subset="units").reset_index()
    atlas = Atlas(
        frame_of(found),
        [
            Layer(say("Next step"), NEXT_STEP_LEGEND, [View(units=units["next_step"])]),
            Layer(say("Stage"), STAGE_LEGEND, [View(units=units["stage"])]),
        ],
        " ".join(prose("caveat")),
        facts={"": prose.table("unit_facts")},
        lists=[(prose.table("survey_list", surveys), surveys["units"])],
    )
    if found.forecast and model_prose:
        from ntdgeo.commands.assess.atlas.forecast import added_to  # the model loads slowly

        atlas = added_to(atlas, model_prose, found.forecast, rasters)
    products.add_atlas(atlas)
