"""The columns that say which unit a row is about."""

import pandas as pd

from ntdgeo.io.tables.table import Table
from ntdgeo.io.units.names import unit_code
from ntdgeo.io.vocabulary import HEADINGS


def place_column(table: Table, role: str) -> str | None:
    """That of `unit`, `unit_id`, `region` or `country`, unless it was chosen for another role."""
    names = HEADINGS["places"][role]
    if role in table.chosen_columns:
        return table.chosen_columns[role]
    # ESPEN's REGION is a part of the continent.
    found = (role == "region" and table.find(*names[:3])) or table.find(role, *names)
    return None if found in table.chosen_columns.values() else found


def read_places(table: Table) -> pd.DataFrame:
    """`name`, `id` (as written), `code` and `region` of each row; empty where there is none."""
    roles = {"name": "unit", "id": "unit_id", "region": "region"}
    places = pd.DataFrame({k: table.text(place_column(table, r)) for k, r in roles.items()})
    places = places.fillna("")
    return places.assign(code=places["id"].map({i: unit_code(i) for i in set(places["id"])}))
