"""The options of `plan`."""

from ntdgeo.engine.freedom import MOST_YEARS
from ntdgeo.io.files.sources import TableSource
from ntdgeo.options.declaration import given, main_input, option
from ntdgeo.options.freedom import DEFAULT_INDICATOR, INDICATOR, MOST_VILLAGES, DesignOptions
from ntdgeo.options.kinds import MAIN_TABLE, OPEN_FRACTION, whole_number
from ntdgeo.options.shared import OptionalReportOptions, TableOptions
from ntdgeo.runtime.checks import check_whole_number

_SURVEYS = given(
    "surveys", "{flag} needs SURVEYS. Name the survey file, or leave it out.", "SURVEYS"
)


class PlanOptions(
    DesignOptions,
    TableOptions,
    OptionalReportOptions,
    needs={
        TableOptions: _SURVEYS,
        "breakpoints": _SURVEYS,
        "periodicity": given("surveys", spelling="SURVEYS"),
    },
):
    """How many people, sites and years must I survey?

    Work out the people, sites and years that would show freedom from infection.

    ntdgeo plan --threshold 0.01 --village-size 1000 --sites 24 --out plan
    """

    surveys: TableSource | None = main_input(MAIN_TABLE, kw_only=False, default=None)
    """Surveys so far. They size each village's next survey, and show what more sites like them
    would add (Figure 6 of Smith et al. 2023)."""
    indicator: str | None = option(None, INDICATOR, unset=DEFAULT_INDICATOR)
    """The test to plan for, and that of rows that name none."""
    village_confidence: float | None = option(None, OPEN_FRACTION, unset="--confidence")
    """The confidence wanted in each village."""
    children: int | None = option(None, whole_number(1), unset="50,000 or more")
    """Children of 6 and 7 in the evaluation unit, for WHO's transmission assessment survey."""
    sites: int | None = option(None, whole_number(1, MOST_VILLAGES), unset="as many as in SURVEYS")
    """Villages that you can survey each year."""
    years: int = option(10, whole_number(1, MOST_YEARS))
    """The longest programme to tabulate."""

    def check_together(self) -> None:
        if self.sites and self.area_size:
            check_whole_number("--sites", self.sites, 1, self.area_size)
