import pytest

from tests.builders import example

REFERENCE = example("stopping_reference")


@pytest.mark.parametrize("setting", REFERENCE["SETTINGS"].index)
def test_mf_and_antigen_are_within_four_standard_errors_of_the_reference_model(setting):
    assert (REFERENCE["prevalence_apart"](setting).abs() < 4).all(axis=None)


@pytest.mark.parametrize("setting", REFERENCE["SURVEYED"])
def test_so_is_the_share_that_stops_at_the_first_surveys(setting):
    assert abs(REFERENCE["share_stopped"](setting)[2]) < 4
