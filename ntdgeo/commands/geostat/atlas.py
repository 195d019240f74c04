"""The interactive map of `geostat`."""

from dataclasses import replace

from ntdgeo.commands.geostat import figures, outputs
from ntdgeo.commands.geostat.findings import Findings
from ntdgeo.products.atlas import Atlas, Layer, Points, View
from ntdgeo.products.folder import Products
from ntdgeo.products.prose import Prose
from ntdgeo.runtime.wording import say


def write(products: Products, prose: Prose, found: Findings) -> None:
    """It opens on the mean, with the surveys on top."""
    ground, legend = figures.ground_of(found), outputs.prevalence_legend(found)
    rising = found.sites.sort_values("prevalence")
    words = "{village}: {positive:,} of {examined:,} positive."
    labels = [say(words, **site._asdict()) for site in rising.itertuples()]
    sites, bands = Points(rising.geometry, rising["prevalence"], labels), found.prevalence
    layers = [
        Layer(
            say("Mean, with the surveys"),
            legend,
            [View(ground.pixels(bands["mean"]), points=sites)],
        ),
        Layer(say("Lower bound"), legend, [View(ground.pixels(bands["lower"]))]),
        Layer(say("Upper bound"), legend, [View(ground.pixels(bands["upper"]))]),
        Layer(
            say("Chance of being at or over the threshold"),
            outputs.exceedance_legend(found),
            [View(ground.pixels(found.exceedance))],
        ),
        Layer(
            say("How far the surveys reach"),
            outputs.status_legend(found),
            [View(ground.pixels(found.status))],
        ),
    ]
    atlas = Atlas(ground.frame, layers, " ".join(prose("caveat")))
    if ground.boundaries is not None:
        layers.insert(
            1, Layer(say("Mean of each unit"), legend, [View(units=found.zones["prev_mean"][:-1])])
        )
        lists = [(prose.table("site_list"), found.inputs.sites["unit"])]
        atlas = replace(atlas, facts={"": prose.table("unit_facts")}, lists=lists)
    products.add_atlas(atlas)
