"""The files of `plan`, and the meaning of their fields."""

from ntdgeo.commands.plan.findings import Plans
from ntdgeo.products.field_meanings import field_meanings
from ntdgeo.products.folder import Products


def write(products: Products, plans: Plans) -> None:
    """A CSV for each table."""
    for name in ("plan", "options", "sites_by_years", "confidence_by_sites", "villages", "tas"):
        if (table := getattr(plans, name)) is not None:
            products.add_table(name, table, field_meanings("plan")["tables"])
