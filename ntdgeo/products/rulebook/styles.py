"""The legends of stages and next steps."""

from ntdgeo.products import legends
from ntdgeo.programme.next_steps import NextStep
from ntdgeo.programme.stages import Stage

STAGE_LEGEND = legends.categorical(
    "Stage",
    {
        Stage.TAS3_PASSED: ("TAS 3 passed", legends.COOL_RAMP[4]),
        Stage.TAS2_PASSED: ("TAS 2 passed", legends.COOL_RAMP[2]),
        Stage.TAS1_PASSED: ("TAS 1 passed", legends.COOL_RAMP[0]),
        Stage.NO_TAS: ("No TAS result, in all or part of it", legends.NO_ESTIMATE_COLOUR),
        Stage.TAS_FAILED: ("TAS failed", legends.BAD),
    },
)
NEXT_STEP_LEGEND = legends.categorical(
    "Next step",
    {
        NextStep.REVIEW: ("Review", "#882255"),
        NextStep.MAPPING: ("Mapping", "#cc79a7"),
        NextStep.TREAT: ("MDA", legends.BAD),
        NextStep.PRE_TAS: ("Pre-TAS", legends.DOUBTFUL),
        NextStep.TAS1: ("TAS 1", legends.COOL_RAMP[1]),
        NextStep.IIS: ("IDA impact survey", "#009e73"),
        NextStep.TAS2: ("TAS 2", legends.COOL_RAMP[3]),
        NextStep.TAS3: ("TAS 3", legends.COOL_RAMP[5]),
        NextStep.SURVEILLANCE: ("Surveillance", "#c6dbef"),
        NextStep.NONE: ("None: not endemic", "#efe9dc"),
    },
)
