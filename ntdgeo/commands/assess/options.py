"""The options of `assess`."""

from collections.abc import Sequence

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import TableSource
from ntdgeo.options import kinds, shared
from ntdgeo.options.declaration import (
    Need,
    advanced,
    main_input,
    option,
)
from ntdgeo.options.forecast import ForecastOptions
from ntdgeo.runtime.checks import several
from ntdgeo.runtime.run_log import FilePath

_BRIEFS = Need(
    "when briefs are written", lambda run: run.out is not None and run.report and run.briefs
)
LANGUAGES = {"en": "English", "fr": "French", "pt": "Portuguese"}
_FORECASTERS = {"simulation": "TRANSFIL, fitted to the surveys", "none": "records and rules alone"}
_FORECAST = Need("with a forecaster", lambda run: run.forecaster != "none")
_WITHOUT = "For WHO's rules alone, give --forecaster none."


class AssessOptions(
    shared.RecordOptions,
    ForecastOptions,
    shared.CoEndemicityOptions,
    shared.ReportOptions,
    needs=dict.fromkeys(ForecastOptions.__annotations__, _FORECAST),
):
    """Where is each district now, when can it stop, and where should we look?

    Give each unit its stage and next step by WHO's rules, from its records. Beside them, simulate
    it through its own history, and say how well earlier surveys predicted the latest ones.

    ntdgeo assess surveys.csv --history rounds.csv --boundaries districts.shp
        --forecaster none --out results
    """

    surveys: TableSource | Sequence[TableSource] | None = main_input(
        kinds.MAIN_TABLES, kw_only=False, default=None
    )
    """Surveys, before and since treatment began. Of mf, of antigen, and TASs, in one file or
    several."""
    forecaster: str = option("simulation", kinds.choice(_FORECASTERS))
    """The forecast shown beside the rules. With none, either surveys or a history is enough."""
    as_of: int | None = option(
        None, kinds.whole_number(1900, 2200), unset="the one after the last record"
    )
    """The assessment year. Nothing from it on is used, and scenarios start in it."""
    indicator: str | None = advanced(
        None, kinds.choice(shared.FILARIAL_TESTS), unset="none is assumed"
    )
    """The test of surveys that name none."""
    rule: FilePath | None = advanced(None, kinds.FILE)
    """A TOML file whose section [stopping] changes the guideline. It holds for the records, and in
    every scenario that has no section of its own."""
    briefs: bool = advanced(True, kinds.SWITCH)
    """Write briefs/: a one-page PDF for each unit, and a PDF for the country."""
    language: str = option("en", kinds.choice(LANGUAGES), _BRIEFS)
    """The language of the briefs. The translations are model-made and unreviewed."""

    def check_together(self) -> None:
        has_surveys, has_history = bool(several(self.surveys)), bool(several(self.history))
        if not (has_surveys or has_history):
            raise InputError("assess needs SURVEYS, or --history, or both.")
        if self.forecaster == "none":
            return
        if not has_surveys:
            raise InputError(f"A forecast needs SURVEYS, to be fitted to. {_WITHOUT}")
        if self.boundaries is None:
            raise InputError(f"A forecast needs --boundaries: the units to map. {_WITHOUT}")
        if not has_history:
            raise InputError(
                "A forecast needs --history, a table of unit, year and coverage. For a country "
                f"that has never treated, use geostat and project. {_WITHOUT}"
            )
        if self.prevalence is not None and self.start_year is None:
            raise InputError("--prevalence needs --start-year, the year that the map shows.")
        if self.hindcast and self.as_of and self.hindcast >= self.as_of - 1:
            raise InputError("--hindcast must leave a year to predict before --as-of.")
