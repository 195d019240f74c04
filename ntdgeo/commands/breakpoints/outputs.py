"""Writing the tables and the layer of `breakpoints`."""

import pandas as pd

from ntdgeo.commands.breakpoints.findings.fitting import Fit
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.vectors.layer_files import with_results
from ntdgeo.products.field_meanings import field_meanings
from ntdgeo.products.folder import Look, Products, with_user_fields
from ntdgeo.products.legends import COOL_RAMP, graduated

# The lower the breakpoint, the harder elimination is, and the darker the colour.
LEGEND = graduated(
    "Breakpoint under vector control",
    (0.0005, 0.001, 0.002, 0.004, 0.006, 0.01, 0.02),
    COOL_RAMP[::-1],
)
_FIELDS = field_meanings("breakpoints")
# A shapefile's names have ten characters at most.
_SHORT_NAMES = {
    "village": "village",
    "mf_breakpoint": "mf_bp",
    "cfa_breakpoint": "cfa_bp",
    "mf_breakpoint_abr": "mf_bp_abr",
    "cfa_breakpoint_abr": "cfa_bp_abr",
    **{name: name for name in ("tbr", "abr", "accepted", "status", "note", "district")},
}


def as_written(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Tables by file name, each with just its published columns."""
    return {
        name: pd.DataFrame(table[list(_FIELDS[name])]).reset_index(drop=True)
        for name, table in tables.items()
    }


def write_tables(products: Products, tables: dict[str, pd.DataFrame]) -> None:
    """A CSV for each table."""
    for name, table in tables.items():
        products.add_table(name, table, _FIELDS[name])


def write_layers(products: Products, fit: Fit, boundaries: Boundaries | None) -> None:
    """The villages as styled points, if any has coordinates, over the outlines of the units."""
    if fit.villages["longitude"].isna().all():
        return
    layer = fit.villages[[*_SHORT_NAMES, "geometry"]].rename(columns=_SHORT_NAMES)
    meanings = {short: _FIELDS["breakpoints"][name] for name, short in _SHORT_NAMES.items()}
    look = Look("Mf breakpoint under vector control", LEGEND, "mf_bp", is_visible=True)
    products.add_layer("villages", layer.reset_index(drop=True), look, meanings)
    if boundaries is not None:
        units = with_results(boundaries.frame, pd.DataFrame(index=boundaries.frame.index))
        outlines = Look("Boundaries", None, is_visible=True)
        products.add_layer("units", units, outlines, with_user_fields(units, {}))
