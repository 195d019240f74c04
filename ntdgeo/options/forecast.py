"""The options of the forecast by simulation."""

from collections.abc import Sequence
from typing import Any

from ntdgeo.io.files.sources import Assignments, RasterSource, TableSource
from ntdgeo.models.transfil.constants import DEFAULT_SCENARIOS
from ntdgeo.options import kinds, shared
from ntdgeo.options.declaration import (
    absent,
    advanced,
    given,
    option,
    required_input,
)
from ntdgeo.options.shared import DEFAULT_RESOLUTION_KM
from ntdgeo.options.simulation import DEFAULT_VECTOR
from ntdgeo.programme.regimens import DRUG_WORDS
from ntdgeo.runtime.run_log import FilePath

_YEAR = kinds.whole_number(1900, 2200)
_MAP = required_input("prevalence")
_VILLAGES = required_input("villages")


class ForecastOptions(
    shared.PopulationOptions,
    shared.BoundaryOptions,
    shared.MapOptions,
    shared.SeedOptions,
    shared.ClusterOptions,
    needs={shared.MapOptions: _MAP},
):
    nets: TableSource | None = option(None, kinds.TABLE)
    """Net use by year, and by unit or region."""
    hindcast: int | None = advanced(None, _YEAR)
    """The last year whose surveys are used. Later ones are predicted and scored."""
    prevalence: RasterSource | None = advanced(
        None, kinds.raster("prevalence_crs", "variable"), unset="made from the surveys"
    )
    """Your own map of prevalence before treatment. It needs --start-year."""
    start_year: int | None = advanced(None, _YEAR, _MAP)
    """The year of that map."""
    map_indicator: str | None = advanced(
        None, kinds.choice(shared.FILARIAL_TESTS), given("prevalence"), unset="its tag, or mf"
    )
    """What the map measures."""
    resolution_km: float | None = advanced(
        None, kinds.number(0.5, 500), absent("prevalence"), unset=DEFAULT_RESOLUTION_KM
    )
    """The side of a pixel in km."""
    vector: str = option(DEFAULT_VECTOR, shared.MOSQUITO)
    """The mosquito."""
    scenario: FilePath | Sequence[FilePath] | None = option(
        None, kinds.repeated(kinds.text("NAME|FILE")), unset=", ".join(DEFAULT_SCENARIOS)
    )
    """Treatment from now on. Each is a name of the usual pattern, or a TOML file. Coverage is as
    the programme would report it, of the total population. The scenario current is always added."""
    drug: str | None = advanced(None, kinds.choice(DRUG_WORDS), unset="each unit's last")
    """The drugs of the scenarios."""
    years: int = option(10, kinds.whole_number(1, 30))
    """Years to look ahead."""
    villages: TableSource | None = option(None, kinds.TABLE)
    """Villages from which to choose the next sites. Without them, sites are inhabited pixels."""
    villages_column: Assignments | None = advanced(
        None, kinds.repeated(kinds.text("ROLE=NAME")), _VILLAGES
    )
    """Which column of the villages is which. The roles are village, longitude, latitude and
    village_size."""
    villages_crs: Any = advanced(None, kinds.CRS, _VILLAGES)
    """The CRS of the villages' coordinates, if the file has none."""
    sites_per_unit: int = advanced(4, kinds.whole_number(1, 1000))
    """Next sites to list in each unit."""
    site_spacing_km: float = advanced(10.0, kinds.number(0, 1000))
    """The least distance between them."""
    threshold: float = advanced(0.01, kinds.OPEN_FRACTION)
    """Elimination is mf prevalence below this fraction."""
    confidence: float = advanced(0.9, kinds.OPEN_FRACTION)
    """The probability at which elimination counts as reached."""
    draws: int = advanced(400, kinds.whole_number(20, 10_000))
    """Draws from the posterior."""
    families: int = advanced(12, kinds.whole_number(1, 200))
    """Simulated communities for each level of baseline. Time grows in proportion."""
