"""Writing the tables and the layer of `breakpoints`."""

import pandas as pd

from ntdgeo.commands.breakpoints.findings import fields
from ntdgeo.commands.breakpoints.findings.fitting import Fit
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.vectors.layer_files import with_results
from ntdgeo.products.folder import Look, Products, with_user_fields
from ntdgeo.products.legends import COOL_RAMP, graduated

# The lower the breakpoint, the harder elimination is, and the darker the colour.
LEGEND = graduated(
    "Breakpoint under vector control",
    (0.0005, 0.001, 0.002, 0.004, 0.006, 0.01, 0.02),
    COOL_RAMP[::-1],
)
_MEANINGS = {
    "breakpoints": fields.BREAKPOINTS,
    "fit": fields.FIT,
    "paths": fields.PATHS,
    "crossings": fields.CROSSINGS,
    "interventions": fields.COVERAGE,
    "projected_surveys": fields.PROJECTED_SURVEYS,
    "surveys_with_projected": fields.ALL_SURVEYS,
    "equilibria": fields.EQUILIBRIA,
    "monthly_paths": fields.MONTHLY_PATHS,
}


def as_written(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Tables by file name, each with just its published columns."""
    return {
        name: pd.DataFrame(table[list(_MEANINGS[name])]).reset_index(drop=True)
        for name, table in tables.items()
    }


def write_tables(products: Products, tables: dict[str, pd.DataFrame]) -> None:
    """A CSV for each table."""
    for name, table in tables.items():
        products.add_table(name, table, _MEANINGS[name])


def write_layers(products: Products, fit: Fit, boundaries: Boundaries | None) -> None:
    """The villages as styled points, if any has coordinates, over the outlines of the units."""
    if fit.villages["longitude"].isna().all():
        return
    layer = fit.villages[[*fields.SHORT_NAMES, "geometry"]].rename(columns=fields.SHORT_NAMES)
    meanings = {short: fields.BREAKPOINTS[name] for name, short in fields.SHORT_NAMES.items()}
    look = Look("Mf breakpoint under vector control", LEGEND, "mf_bp", is_visible=True)
    products.add_layer("villages", layer.reset_index(drop=True), look, meanings)
    if boundaries is not None:
        units = with_results(boundaries.frame, pd.DataFrame(index=boundaries.frame.index))
        outlines = Look("Boundaries", None, is_visible=True)
        products.add_layer("units", units, outlines, with_user_fields(units, {}))
