"""The options of `breakpoints`."""

from collections.abc import Sequence

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import TableSource
from ntdgeo.models.epifil import AGE_DECAY_PER_YEAR, MAX_AGE_YEARS
from ntdgeo.options import shared
from ntdgeo.options.declaration import Need, advanced, given, main_input, option
from ntdgeo.options.kinds import MAIN_TABLE, TABLE, number, repeated, whole_number

MISSING_MF = Need("to the breakpoints of villages without a baseline mf survey")
_SURVEYS = given("surveys", spelling="SURVEYS")
_ONLY_SURVEYS = given("surveys", "{flag} is for SURVEYS, not for --parameters.", "SURVEYS")
_PROJECTED = _SURVEYS, given("interventions")


class OutlookOptions(shared.ClusterOptions):
    interventions: TableSource | None = option(None, TABLE)
    """Coverage by year: mda, itn and irs. It adds paths and projected surveys."""
    survey_year: int | Sequence[int] | None = advanced(
        None,
        repeated(whole_number(1950, 2100)),
        _ONLY_SURVEYS,
        given("interventions", "{flag} needs --interventions, from which surveys are projected."),
        unset="2, 4 and 6 years after the last",
    )
    """Years of projected surveys."""
    sensitivity: float = advanced(0.95, number(0.01, 1), *_PROJECTED)
    """The sensitivity of projected surveys' tests."""
    specificity: float = advanced(1.0, number(0.5, 1), *_PROJECTED)
    """The specificity of projected surveys' tests."""


class BreakpointsOptions(
    OutlookOptions,
    shared.TableOptions,
    shared.BoundaryOptions,
    shared.SeedOptions,
    shared.ReportOptions,
    needs={shared.TableOptions: _ONLY_SURVEYS, "boundaries": _ONLY_SURVEYS, "seed": _SURVEYS},
):
    """Below what prevalence does transmission die here?

    Fit EPIFIL to each village's baseline survey, for `freedom --breakpoints`. Boundaries are only
    outlined on the map.

    ntdgeo breakpoints surveys.csv --interventions coverage.csv --out breakpoints
    """

    surveys: TableSource | None = main_input(MAIN_TABLE, kw_only=False, default=None)
    """Surveys, as points or a table. A village's first year is its baseline, of mf or antigen, and
    must be before treatment."""
    parameters: TableSource | None = option(None, TABLE, in_dialog=False)
    """Rows of EPIFIL parameters to solve, in place of SURVEYS."""
    vector: str = option("anopheles", shared.MOSQUITO)
    """The mosquito. It changes the breakpoints."""
    pairs: TableSource | None = advanced(
        None, TABLE, _ONLY_SURVEYS, MISSING_MF, unset="six published sites"
    )
    """Sites with both tests, to predict baseline mf from antigen. They are from before treatment,
    with mf_positive, mf_examined, cfa_positive and cfa_examined."""
    max_age_years: int = advanced(69, whole_number(*MAX_AGE_YEARS))
    """The oldest age in the model."""
    age_decay_per_year: float = advanced(0.04046, number(*AGE_DECAY_PER_YEAR))
    """How fast the number of people falls with age. It is proportional to exp(−decay × age), and
    the default is Malawi's."""
    draws: int = advanced(200_000, whole_number(1000, 10_000_000), _SURVEYS)
    """Prior draws to try. They are solved once, cached, and shared by all villages. Raise it if
    villages get too few."""

    def check_together(self) -> None:
        if (self.surveys is None) == (self.parameters is None):
            raise InputError("Give either SURVEYS to fit, or --parameters to solve, and not both.")
