"""The interactive map of `geostat`."""

from dataclasses import replace

import numpy as np

from ntdgeo.commands.geostat import figures, outputs
from ntdgeo.commands.geostat.findings import Findings
from ntdgeo.products.atlas import Atlas, Layer, Points, View
from ntdgeo.products.folder import Products
from ntdgeo.products.legends import Legend
from ntdgeo.products.prose import Prose
from ntdgeo.runtime.wording import say


def write(products: Products, prose: Prose, found: Findings) -> None:
    """It opens on the mean, with the surveys on top."""
    ground, legend = figures.ground_of(found), outputs.prevalence_legend(found)
    rising = found.sites.sort_values("prevalence")
    words = "{village}: {positive:,} of {examined:,} positive."
    labels = [say(words, **site._asdict()) for site in rising.itertuples()]
    sites, bands = Points(rising.geometry, rising["prevalence"], labels), found.prevalence

    def layer(title: str, legend: Legend, values: np.ndarray, over: Points | None = None) -> Layer:
        return Layer(title, legend, [View(ground.pixels(values), points=over)])

    chances, reach = outputs.exceedance_legend(found), outputs.status_legend(found)
    layers = [
        layer(say("Mean, with the surveys"), legend, bands["mean"], sites),
        layer(say("Lower bound"), legend, bands["lower"]),
        layer(say("Upper bound"), legend, bands["upper"]),
        layer(say("Chance of being at or over the threshold"), chances, found.exceedance),
        layer(say("How far the surveys reach"), reach, found.status),
    ]
    atlas = Atlas(ground.frame, layers, " ".join(prose("caveat")))
    if ground.boundaries is not None:
        by_unit = View(units=found.zones["prev_mean"][:-1])
        layers.insert(1, Layer(say("Mean of each unit"), legend, [by_unit]))
        lists = [(prose.table("site_list"), found.inputs.sites["unit"])]
        atlas = replace(atlas, facts={"": prose.table("unit_facts")}, lists=lists)
    products.add_atlas(atlas)
