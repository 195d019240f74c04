"""The files of `followup`, with their styles."""

import pandas as pd

from ntdgeo.commands.followup.findings import Lists
from ntdgeo.engine.microfoci import tracing
from ntdgeo.products import legends
from ntdgeo.products.field_meanings import field_meanings
from ntdgeo.products.folder import Look, Products, with_user_fields

PEOPLE_CLASSES = {
    tracing.TO_TEST: ("To be tested", legends.GOOD),
    "negative": ("Negative", legends.FAIR),
    "positive": ("Positive", "#cc79a7"),
}
TRIGGER_CLASSES = {
    tracing.SUSPECTED: ("Trigger: focus suspected", "#d7191c"),
    tracing.PENDING: ("Trigger: results awaited", "#e69f00"),
    tracing.NOT_MET: ("Trigger: threshold not met", "#f0e442"),
}
FOCUS_CLASSES = {"focus": ("Suspected focus", "#fde0c5")}
_FIELDS = field_meanings("followup")


def write(products: Products, lists: Lists, rejected: pd.DataFrame) -> None:
    """Write the field list, and each layer that has features."""
    fields = with_user_fields(lists.field_list, _FIELDS["followup"])
    products.add_table("field_list", lists.field_list, fields)
    products.add_table("rejected", rejected, _FIELDS["rejected"])
    for name, title, classes in (
        ("triggers", "Triggers", TRIGGER_CLASSES),
        ("followup", "Follow-up", PEOPLE_CLASSES),
        ("suspected_foci", "Suspected foci", FOCUS_CLASSES),
    ):
        layer = getattr(lists, name)
        if len(layer):
            look = Look(title, legends.categorical(title, classes), "status", is_visible=True)
            products.add_layer(name, layer, look, with_user_fields(layer, _FIELDS[name]))
