"""The interactive map of `freedom`."""

from ntdgeo.commands.freedom import figures
from ntdgeo.commands.freedom.findings.places import Findings
from ntdgeo.commands.freedom.outputs import status_legend
from ntdgeo.products.atlas import Atlas, Layer, Points, Timelines, View
from ntdgeo.products.folder import Products
from ntdgeo.products.legends import GOOD
from ntdgeo.products.prose import Prose
from ntdgeo.products.rulebook.styles import STAGE_LEGEND
from ntdgeo.runtime.wording import say


def write(products: Products, prose: Prose, found: Findings) -> None:
    """There is none if nothing can be placed."""
    if (frame := figures.frame_of(found)) is None:
        return
    located = found.villages[found.villages.geometry.notna()]
    located = located.iloc[figures.drawing_order(located["status"])]
    labels = [say("{village}: {reason}", **village._asdict()) for village in located.itertuples()]
    villages, caveat = (
        Points(located.geometry, located["status"], labels),
        " ".join(prose("caveat")),
    )
    of_villages = Layer(
        say("Villages"), status_legend(say("Status"), False), [View(points=villages)]
    )
    if found.boundaries is None:
        products.add_atlas(Atlas(frame, [of_villages], caveat))
        return
    both = View(units=found.units["status"], points=villages)
    layers = [Layer(say("Units and villages"), status_legend(say("Status"), True), [both])]
    layers += [of_villages] * (len(located) > 0)
    if found.evidence.records.tas:
        layers.append(Layer(say("Stage"), STAGE_LEGEND, [View(units=found.units["stage"])]))
    surveys = found.evidence.rows.sort_values("year", ascending=False, kind="stable")
    rows = found.timeline[(found.timeline["level"] == "unit") & (found.timeline["projected"] == 0)]
    lines = rows.assign(unit=rows["id"] - 1, series="free", scenario="")
    lines = lines.assign(**dict.fromkeys(("mean", "low", "high"), rows["p_free"]))
    series, title = {"free": (say("Chance of being free"), GOOD)}, say("As it stood each year")
    atlas = Atlas(
        frame,
        layers,
        caveat,
        facts={"": prose.table("unit_facts")},
        lists=[(prose.table("survey_list", surveys), surveys["unit"])],
        timelines=Timelines(title, series, lines, found.rules.confidence, is_prevalence=False),
    )
    products.add_atlas(atlas)
