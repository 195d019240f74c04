"""The options of the commands that simulate a bank."""

from collections.abc import Sequence

from ntdgeo.engine.projection import MAX_YEARS
from ntdgeo.models.transfil.constants import DEFAULT_SCENARIOS
from ntdgeo.options.declaration import (
    Options,
    advanced,
    option,
)
from ntdgeo.options.kinds import FILE, SWITCH, choice, number, repeated, text, whole_number
from ntdgeo.options.shared import MOSQUITO, ClusterOptions, GuidelineOptions, SeedOptions
from ntdgeo.programme.regimens import DRUG_WORDS
from ntdgeo.runtime.run_log import FilePath

DEFAULT_SIMULATIONS, MOST_SIMULATIONS = 10_000, 2_000_000
BANK_SIZE = whole_number(1, MOST_SIMULATIONS)
DEFAULT_DRUG, DEFAULT_VECTOR, DEFAULT_IMPORTATION = "IA", "anopheles", "declining"


class TransfilOptions(Options):
    drug: str | None = option(None, choice(DRUG_WORDS), unset=DEFAULT_DRUG)
    """The drugs."""
    vector: str | None = option(None, MOSQUITO, unset=DEFAULT_VECTOR)
    """The mosquito."""
    simulations: int | None = advanced(None, BANK_SIZE, unset=DEFAULT_SIMULATIONS)
    """Simulations to draw from the prior."""
    importation: str | None = advanced(
        None,
        choice({"declining": "falls with prevalence", "constant": "stays as it was"}),
        unset=DEFAULT_IMPORTATION,
    )
    """What imported infection does."""
    prior: FilePath | None = advanced(None, FILE)
    """A TOML file that changes the prior."""


class SimulationOptions(TransfilOptions, GuidelineOptions, SeedOptions, ClusterOptions):
    scenario: FilePath | Sequence[FilePath] | None = option(
        None, repeated(text("NAME|FILE")), unset=", ".join(DEFAULT_SCENARIOS)
    )
    """Treatment scenarios. Each is a name of the usual pattern, or a TOML file."""
    years: int = option(5, whole_number(1, MAX_YEARS))
    """Years to project."""
    stopping: bool = option(False, SWITCH)
    """Follow WHO's rule for stopping. It gives when each unit passes its surveys, and whether
    infection returns. A section [stopping] in a scenario file does so too, and changes the rule."""
    start_year: int | None = advanced(None, whole_number(1900, 2200))
    """The calendar year of the map and of the first round."""
    population_sd: float = advanced(0.5, number(0.01, 10))
    """The SD of log community size about a pixel's people."""
