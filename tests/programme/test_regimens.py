"""No unit is given a drug that onchocerciasis or loiasis makes unsafe. The units are synthetic."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import ntdgeo
from ntdgeo.errors import InputError
from tests import five_districts
from tests.builders import write_raster
from tests.programme.records import alto, assessed, districts, rounds, warned

pytestmark = pytest.mark.filterwarnings("ignore::ntdgeo.errors.NtdgeoWarning")

NO = "Non-endemic"


def others(oncho, loiasis, unit="Alto"):
    return pd.DataFrame({"unit": [unit], "Oncho_Endemicity": oncho, "Loa_Endemicity": loiasis})


@pytest.mark.parametrize(
    "given, oncho, loiasis, safe",
    [
        ("IDA", NO, NO, "IDA"),
        ("IDA", "Endemic (under MDA)", NO, "IA"),
        ("DA", "Endemic (under post-intervention surveillance)", NO, "IA"),
        ("IA", NO, "Hyper-endemic", "A"),
        ("IA", "Endemic (under MDA)", "Meso-endemic", "A"),
        ("IA", NO, "Hypo-endemic", "IA"),
        ("DA", NO, "Hypo-endemic", "A"),
    ],
)
def test_the_safe_regimen(given, oncho, loiasis, safe):
    unit = alto(history=rounds(2020, 2020, drug=given), coendemicity=others(oncho, loiasis))
    assert unit["drug"] == safe
    assert (f"last MDA used {given}" in unit["conflict"]) == (safe != given)


def test_unknown_co_endemicity_is_said():
    history = rounds(2020, 2020, drug="IDA")
    result = assessed(history=history, coendemicity=others("Unknown (consider Oncho Mapping)", NO))
    assert result.units["oncho"][0] == "unknown" and warned(result, "unknown for Alto")
    assert not warned(assessed(history=history, coendemicity=others(NO, NO)), "unknown")


def test_a_projection_refuses_an_unsafe_drug_by_unit(tmp_path):
    prevalence = write_raster(tmp_path / "map.tif", np.full((2, 5), 0.1), north=1.25)
    project = partial(ntdgeo.project, prevalence=prevalence, boundaries=districts(["Alto", "Bela"]))
    with pytest.raises(InputError, match=r"gives IDA, .* unsafe in Bela\."):
        project(drug="IDA", coendemicity=others("Endemic (under MDA)", NO, "Bela"))
    with pytest.raises(InputError, match=r"gives IA, .* unsafe in Alto\."):
        project(drug="IA", coendemicity=others(NO, "Hyper-endemic"))


def test_a_forecast_refuses_it_too_and_simulates_the_safe_regimen():
    table = pd.concat([others("Endemic", NO, "Brenta"), others(NO, "Hyper-endemic", "Dulwa")])
    plain, checked = (
        five_districts.assess(scenario="annual80", drug="IDA", coendemicity=given)
        for given in (None, table)
    )
    before, after = (result.scenario_units["annual80"] for result in (plain, checked))
    assert after["refused"].tolist() == ["", "IDA", "", "IDA", ""]
    assert after["prev_mean"][1] > before["prev_mean"][1]
    assert warned(checked, "makes IDA unsafe in Brenta and Dulwa") and warned(
        plain, "DEC is unsafe"
    )


def test_rounds_left_are_those_of_the_safe_regimen():
    history = rounds(2020, 2020, drug="IDA")
    assert "needs 1 more" in alto(history=history, coendemicity=others(NO, NO))["reason"]
    assert "needs 4 more" in alto(history=history, coendemicity=others("yes", NO))["reason"]


def test_a_column_that_may_be_of_loiasis_is_asked_about():
    table = others("yes", "yes").rename(columns={"Loa_Endemicity": "Loiasis (yes/no)"})
    with pytest.raises(InputError, match="rename it loiasis"):
        assessed(history=rounds(2020, 2020), coendemicity=table)
    with pytest.raises(InputError, match="names no units"):
        assessed(history=rounds(2020, 2020), coendemicity=others(NO, NO).drop(columns="unit"))
