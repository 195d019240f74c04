"""A forecast is shown beside the rule's step, and hides none. The records are synthetic."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ntdgeo.commands.assess import inputs
from ntdgeo.commands.assess.options import AssessOptions
from ntdgeo.engine.stopping.advice import Advice, Chances, advise
from ntdgeo.io.guidelines import default_guideline
from ntdgeo.programme.next_steps import standing_of
from ntdgeo.programme.stages import Stage, TasStanding
from ntdgeo.programme.tas import Tas
from ntdgeo.programme.units import UnitRecords, UnusedInfection
from ntdgeo.programme.verdicts import Verdict
from ntdgeo.runtime.run_log import silent_log
from tests import five_districts
from tests.programme.random_records import random_programme

pytestmark = pytest.mark.filterwarnings("ignore::ntdgeo.errors.NtdgeoWarning")

GLOOMY = Chances(True, False, True, p_below=0.1, p_pass=0.1, p_stop_soon=0.1, p_return=0.9)


@pytest.mark.parametrize("as_of, advice", [(2021, Advice.LOOK_AGAIN), (2022, Advice.SURVEY_NOW)])
def test_a_models_doubt_cannot_hide_a_tas_that_is_due(as_of, advice):
    tas = Tas("Alto", "", "antigen", 2020, 2020.5, 1, 1600, 2, 0.02, 18, "", Verdict.PASSED, True)
    unit = UnitRecords(default_guideline(), [TasStanding(Stage.TAS1_PASSED, tas, 1, 2020)], [tas])
    found, remark = advise(standing_of(unit, as_of), GLOOMY)
    assert found == advice and remark.doubts_the_records


def test_a_forecaster_changes_no_stage_step_or_due_year():
    layer = five_districts.DISTRICTS.copy()
    layer.loc[3, "geometry"] = None
    with_model = five_districts.assess(boundaries=layer)
    alone = five_districts.assess(
        boundaries=layer, **dict.fromkeys(five_districts.QUICK), forecaster="none"
    )
    fields = ["stage", "pre_tas", "next_step", "due_year", "overdue", "eff_rounds", "conflict"]
    assert with_model.units[fields].equals(alone.units[fields])
    assert alone.units["next_step"].tolist() == ["tas2", "treat", "tas1", "treat", "none"]
    assert with_model.units["prev_mean"].isna().tolist() == [False, False, False, True, False]


@pytest.fixture(scope="module")
def standings():
    surveys, history = random_programme(np.random.default_rng(3))
    options = AssessOptions(surveys, history=history, forecaster="none", as_of=2016).checked()
    return inputs.read(options, silent_log())[0].standings


CHANCES = st.builds(Chances, *[st.booleans()] * 3, *[st.floats(0, 1)] * 4)


@settings(max_examples=15)
@given(chances=CHANCES)
def test_no_forecast_overrules_a_failed_survey_or_hides_one_that_is_due(standings, chances):
    failed = [each for each in standings if each.records.failed_year]
    assert {each.stage for each in failed} >= {Stage.TAS_FAILED, Stage.NO_TAS, Stage.TAS1_PASSED}
    assert Advice.KEEP_WATCHING not in {advise(each, chances)[0] for each in failed}
    due = [each for each in standings if each.next_step.is_survey and each.due_year <= 2016]
    assert {advise(each, chances)[0] for each in due} == {Advice.SURVEY_NOW}


@settings(max_examples=15)
@given(chances=CHANCES)
def test_infection_that_could_not_be_used_is_always_looked_into(standings, chances):
    unused = [UnusedInfection("2", np.nan)]
    doubted = [standing_of(replace(each.records, unused=unused), 2016) for each in standings]
    not_due = [each for each in doubted if not (each.next_step.is_survey and each.due_year <= 2016)]
    assert {advise(each, chances)[0] for each in not_due} == {Advice.LOOK_AGAIN}
