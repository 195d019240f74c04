"""A forecast is shown beside the rule's step, and hides none. The records are synthetic."""

import pytest

from ntdgeo.engine.stopping.advice import Advice, Chances, advise
from ntdgeo.io.guidelines import default_guideline
from ntdgeo.programme.next_steps import standing_of
from ntdgeo.programme.stages import Stage, TasStanding
from ntdgeo.programme.tas import Tas
from ntdgeo.programme.units import UnitRecords
from ntdgeo.programme.verdicts import Verdict
from tests import five_districts

pytestmark = pytest.mark.filterwarnings("ignore::ntdgeo.errors.NtdgeoWarning")

GLOOMY = Chances(True, False, True, p_below=0.1, p_pass=0.1, p_stop_soon=0.1, p_return=0.9)


@pytest.mark.parametrize("as_of, advice", [(2021, Advice.LOOK_AGAIN), (2022, Advice.SURVEY_NOW)])
def test_a_models_doubt_cannot_hide_a_tas_that_is_due(as_of, advice):
    tas = Tas("Alto", "", "antigen", 2020, 1, 1600, 2, 0.02, 18, "", Verdict.PASSED, True)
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
