"""The options of `feasibility`."""

import math

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import RasterSource, TableSource
from ntdgeo.models.schisto.parameters import WORM_LIFESPAN_YEARS
from ntdgeo.options import shared
from ntdgeo.options.declaration import Need, Options, advanced, main_input, option
from ntdgeo.options.kinds import MAIN_TABLE, number, whole_number

FILARIAL_LIFESPAN_YEARS = 8.0  # as in TRANSFIL
TABLES = Need("to tables", refusal="{flag} applies only to tables. Leave it out.")
RASTERS = Need("to rasters", refusal="{flag} applies only to rasters. Leave it out.")
PREVALENCE = Need("to prevalence")


class TrendOptions(Options):
    coverage: float | None = option(None, number(0, 1))
    """The share of all people treated in a round. With --efficacy, it gives the values after
    treatment that were not measured."""
    efficacy: float | None = option(None, number(0, 1))
    """The share of a treated person's worms that are removed."""
    rounds_per_year: int | None = advanced(
        None, whole_number(0, 12), unset="1; 0 if the table lists its rounds"
    )
    """Rounds a year between surveys too."""
    never_treated: float = advanced(0.0, number(0, 0.99))
    """The share of people whom every round misses. It can change the sign of a derived epsilon, so
    try a likely value."""
    kappa: float = advanced(0.08, number(0.001, 100), PREVALENCE)
    """The aggregation of worms. It links prevalence to burden, and the default suits prevalence
    under about 45%."""
    worms_to_detect: int = advanced(1, whole_number(1, 2), PREVALENCE)
    """Worms that make a person positive."""
    worm_lifespan_years: float | None = advanced(
        None,
        number(0.01, 50),
        unset=f"{FILARIAL_LIFESPAN_YEARS:g} for filarial tests, or {WORM_LIFESPAN_YEARS:g}",
    )
    """The worms' lifespan in years. It turns a rate into R_eff, and changes epsilon only with
    --never-treated."""
    confidence: float = advanced(0.95, number(0.5, 1, exclusive=True))
    """The confidence of the interval and the one-sided tests."""

    @property
    def killed(self) -> float:
        """The share of all worms that a round removes; NaN unless both its parts were given."""
        return (
            math.nan
            if self.coverage is None or self.efficacy is None
            else self.coverage * self.efficacy
        )

    def check_together(self) -> None:
        self.check_coverage(self.coverage or 0)

    def check_coverage(self, highest: float) -> None:
        """The treated and the never treated cannot be more than everyone."""
        if highest + self.never_treated > 1 + 1e-9:
            raise InputError(
                f"A coverage of {highest:g} and --never-treated {self.never_treated:g} add up to "
                "more than everyone. Both are shares of the whole community."
            )

    def require_treatment(self, why: str) -> None:
        """Stop unless both `--coverage` and `--efficacy` were given."""
        if math.isnan(self.killed):
            raise InputError(
                f"{why}. Give --coverage and --efficacy, such as --coverage 0.65 --efficacy 0.9."
            )


class FeasibilityOptions(
    TrendOptions,
    shared.TableOptions,
    shared.PrevalenceOptions,
    shared.BoundaryOptions,
    shared.WorkerOptions,
    shared.ReportOptions,
    needs={
        shared.TableOptions: TABLES,
        "variable": RASTERS,
        "prevalence_crs": RASTERS,
        "prevalence_nodata": RASTERS,
        "prevalence_scale": PREVALENCE,
    },
):
    """Is this campaign heading for elimination?

    Find how fast infection bounces back after treatment, and whether that is slowing.

    ntdgeo feasibility surveys.csv --coverage 0.65 --efficacy 0.9 --out trends
    """

    series: TableSource | RasterSource = main_input(MAIN_TABLE, kw_only=False)
    """Repeated surveys. A table of sites and dates with burden, eggs or prevalence; a survey
    export; or yearly prevalence rasters, as bands or as a folder."""
    start_year: int | None = option(None, whole_number(0), RASTERS)
    """The year of the first band, if bands are not named."""
