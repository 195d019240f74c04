"""A name that was released must also still mean what it did."""

import inspect
import json

import pytest

import ntdgeo
from qgis_plugin.jobs import JOBS
from tests.places import ROOT

RELEASED = json.loads((ROOT / "tests" / "released" / "meanings.json").read_bytes())
# Released defaults that gave a wrong result, and what replaced each.
CORRECTED_DEFAULTS = {
    ("ntdgeo.project", "estimator"): "'tapered'",  # distance gave infection to a map of zeros
}
NOW_OPTIONAL = {("ntdgeo.assess", "surveys")}  # every call that gave it means what it did


@pytest.mark.parametrize("place", [place for place in RELEASED if "." in place])
def test_functions_keep_their_defaults_and_their_first_argument(place):
    parameters = inspect.signature(getattr(ntdgeo, place.split(".")[1])).parameters
    for name, released in RELEASED[place].items():
        now = parameters[name]
        position = "" if now.kind is now.KEYWORD_ONLY else "first: "
        is_required = now.default is now.empty or (place, name) in NOW_OPTIONAL
        default = "required" if is_required else repr(now.default)
        assert position + default == CORRECTED_DEFAULTS.get((place, name), released)


@pytest.mark.parametrize("job", JOBS, ids=lambda job: job.name or job.command)
def test_saved_qgis_models_keep_their_meaning(job):
    fields = {field.name: field for field in job.fields}
    for name, released in RELEASED.get(f"ntdgeo:{job.name or job.command}", {}).items():
        if isinstance(released, list):
            meant = [value or fields[name].default for value in released]  # None left the flag out
            assert list(fields[name].choices.values())[: len(meant)] == meant, name
        else:
            assert released in (fields[name].kind, fields[name].kind == "number" and "integer"), (
                name
            )
