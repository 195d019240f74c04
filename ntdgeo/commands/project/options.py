"""The options of `project`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Union

from ntdgeo.io.files.sources import RasterSource, TableSource
from ntdgeo.options import kinds, shared
from ntdgeo.options.declaration import absent, advanced, given, main_input, required_input
from ntdgeo.options.simulation import BANK_SIZE, SimulationOptions, TransfilOptions
from ntdgeo.runtime.checks import check_number, check_whole_number, number_in, several

if TYPE_CHECKING:
    from ntdgeo.engine.projection.bank import Bank

_NEW_BANK = absent(
    "bank",
    "{flag} shapes new simulations, and cannot change those of --bank. Leave out one or the other.",
)
_ESTIMATORS = {
    "distance": "those within a window",
    "histogram": "those in the same bin",
    "discrepancy": "the nearest",
    "tapered": "those within a window that narrows towards zero",
}
_REMEDIES = {"nearest": "move them to the nearest", "drop": "drop them", "mask": "mask the pixel"}


def _width_or_auto(flag: str, value: object) -> float | str:
    if str(value).lower() == "auto":
        return "auto"
    return check_number(f"{flag} (or auto)", number_in(value), 1e-6, 1)


class ProjectOptions(
    shared.MapOptions,
    shared.StudyAreaOptions,
    SimulationOptions,
    shared.CoEndemicityOptions,
    shared.ReportOptions,
    needs={
        TransfilOptions: _NEW_BANK,
        "population_sd": given("population"),
        "coendemicity": required_input("boundaries"),
    },
):
    """Where will treatment reach elimination, and when?

    Map the probability that treatment brings prevalence below a threshold.

    ntdgeo project --prevalence draws.tif --population worldpop.tif
        --boundaries districts.shp --out results
    """

    prevalence: RasterSource | TableSource = main_input(
        kinds.raster("prevalence_crs", "variable"), kw_only=False, is_flag=True
    )
    """Prevalence before treatment. A band or a file for each draw, a table of coordinates and
    draws, or a mean: alone, with --sd, or with bounds."""
    indicator: str | None = advanced(
        None, kinds.choice(shared.FILARIAL_TESTS), unset="its tag, or mf"
    )
    """What the map measures. An antigen map is matched on antigen, and mf is still projected."""
    map_year: int | Sequence[int] | None = advanced(None, kinds.repeated(kinds.whole_number(1)))
    """Further years in which to map prevalence."""
    threshold: float = advanced(0.01, kinds.OPEN_FRACTION)
    """Elimination is prevalence below this fraction."""
    confidence: float = advanced(0.9, kinds.OPEN_FRACTION)
    """The probability at which elimination counts as reached."""
    bank: Union[TableSource, "Bank", None] = advanced(
        None, kinds.FILE, unset="TRANSFIL, simulated and cached"
    )
    """A bank of simulations, from any model."""
    target_ess: float | None = advanced(None, kinds.number(1), _NEW_BANK)
    """The effective sample size wanted in every supported pixel. Simulations are added until it is
    reached, and kept as bank.npz."""
    max_simulations: int = advanced(200_000, BANK_SIZE, given("target_ess"))
    """The most simulations to add up to."""
    estimator: str = advanced("tapered", kinds.choice(_ESTIMATORS))
    """Which simulations match a draw. The paper's method is distance."""
    delta: float | str = advanced(0.01, kinds.Kind("text", "WIDTH|auto", _width_or_auto))
    """The width of the estimator's window or bins, or auto. Tapered windows are at most this."""
    shared_error: float = advanced(1.0, kinds.number(0, 1))
    """The share of the model's uncertainty that pixels have in common. With less than 1, a finer
    grid makes a unit's average more certain; with 0, pixels respond independently."""
    unsupported: str = advanced("nearest", kinds.choice(_REMEDIES))
    """What to do with draws that no simulation is near."""
    dense: str = advanced(
        "cap",
        kinds.choice({"cap": "model them as 10,000", "exclude": "leave them out"}),
        given("population"),
    )
    """What to do with pixels of over 10,000 people."""

    def map_years(self) -> tuple[int, ...]:
        """Counted from the map's date. The last year is always among them."""
        years, start = {self.years}, self.start_year
        for year in several(self.map_year):
            first = start if start is not None and year >= start else 0
            years.add(check_whole_number("--map-year", year, first + 1, first + self.years) - first)
        return tuple(sorted(years))

    def check_together(self) -> None:
        self.map_years()
