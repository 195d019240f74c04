"""The files of `followup`, with their styles and the meaning of each field."""

import pandas as pd

from ntdgeo.commands.followup.findings import Lists
from ntdgeo.engine.microfoci import tracing
from ntdgeo.products import legends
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

_PLACE = {"longitude": "Degrees east, WGS 84.", "latitude": "Degrees north, WGS 84."}
_IDENTITY = {"id": "The id in your file, or else the row's number.", "household": "Its household."}
_VISIT_FIELDS = {
    **_IDENTITY,
    **_PLACE,
    "trigger": "The id of the nearest positive whose follow-up holds this row.",
    "rank": "The row's place in that follow-up. The positive's own household comes first.",
    "distance_m": "Metres from that positive, on the WGS 84 ellipsoid.",
    "n_triggers": "The number of positives whose follow-up holds this row.",
    "untested": "The people of this row who have no result.",
    "status": "to_test while anyone in the row has no result; then positive or negative.",
    "residents": "The people of this household.",
    "known_pos": "Its positives before this visit. Count them in result too.",
    "examined": "To fill in: all its people tested so far, at this visit and every earlier one.",
    "result": "To fill in: positive or negative or, for a household, all its positives so far.",
}
_TRIGGER_FIELDS = {
    **_IDENTITY,
    **_PLACE,
    "people": "The people in this trigger's follow-up, whoever they are listed under. Ties "
    "can make it more than --nearest.",
    "untested": "Those without a result.",
    "positives": "Those who are positive.",
    "reach_m": "Metres to the furthest of them.",
    "status": "suspected at the threshold; not_met below it with every result in; else pending.",
    "suspected": "The number of its suspected focus. 0 for none.",
}
_FOCUS_FIELDS = {
    "suspected": "The number of the suspected focus. Its outline lies 100 m beyond its positives.",
    "triggers": "The triggers merged into it.",
    "people": "The triggers and the people in their follow-up, each counted once.",
    "untested": "Those without a result.",
    "positives": "Those who are positive.",
    "status": "Always focus; it selects the layer's style.",
    **_PLACE,
}
_REJECTED_FIELDS = {
    **_IDENTITY,
    "row": "The row's number in your file.",
    "sheet": "The row's sheet.",
    "positives": "Its positives. Empty if it has no result.",
    "reason": "Why the row was not used.",
}


def write(products: Products, lists: Lists, rejected: pd.DataFrame) -> None:
    """Write the field list, and each layer that has features."""
    fields = with_user_fields(lists.field_list, _VISIT_FIELDS)
    products.add_table("field_list", lists.field_list, fields)
    products.add_table("rejected", rejected, _REJECTED_FIELDS)
    for name, title, classes, meanings in (
        ("triggers", "Triggers", TRIGGER_CLASSES, _TRIGGER_FIELDS),
        ("followup", "Follow-up", PEOPLE_CLASSES, _VISIT_FIELDS),
        ("suspected_foci", "Suspected foci", FOCUS_CLASSES, _FOCUS_FIELDS),
    ):
        layer = getattr(lists, name)
        if len(layer):
            look = Look(title, legends.categorical(title, classes), "status", is_visible=True)
            products.add_layer(name, layer, look, with_user_fields(layer, meanings))
