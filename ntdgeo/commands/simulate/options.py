"""The options of `simulate`, and those that `project` shares with it."""

from collections.abc import Sequence

from ntdgeo.commands.declaration import (
    REQUIRED,
    Need,
    Options,
    absent,
    advanced,
    chosen,
    given,
    option,
)
from ntdgeo.commands.kinds import FILE, SWITCH, TABLE, choice, number, repeated, text, whole_number
from ntdgeo.commands.shared_options import MOSQUITO, ClusterOptions, OutputOptions, SeedOptions
from ntdgeo.engine.projection import MAX_YEARS
from ntdgeo.io.formats.sources import TableSource
from ntdgeo.models.transfil.constants import DEFAULT_SCENARIOS
from ntdgeo.runtime.run_log import FilePath

DEFAULT_SIMULATIONS, MOST_SIMULATIONS = 10_000, 2_000_000
BANK_SIZE = whole_number(1, MOST_SIMULATIONS)
DEFAULT_DRUG, DEFAULT_VECTOR, DEFAULT_IMPORTATION = "IA", "anopheles", "declining"
DRUG_WORDS = {
    "IA": "ivermectin and albendazole",
    "DA": "DEC and albendazole",
    "IDA": "ivermectin, DEC and albendazole",
    "A": "albendazole alone",
}
_PRIOR = absent(
    "parameters",
    "--parameters takes the place of the prior, so {flag} does not apply. "
    "To repeat its rows, use --replicates.",
)
_SCENARIO_FILE = Need(
    "with a scenario file",
    lambda options: any(str(each).lower().endswith(".toml") for each in options.scenario or ()),
)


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


class SimulationOptions(TransfilOptions, SeedOptions, ClusterOptions):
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


class SimulateOptions(
    SimulationOptions,
    OutputOptions,
    needs={
        "simulations": _PRIOR,
        "prior": _PRIOR,
        "start_year": _SCENARIO_FILE,
        "population_sd": chosen("population_proposal", "even-ess"),
    },
):
    """Build a bank of simulations for project.

    Simulate lymphatic filariasis with TRANSFIL, for `project --bank`.

    ntdgeo simulate --simulations 20000 --scenario annual65 --out bank.npz
    """

    out: FilePath | None = option(None, FILE, cli_default=REQUIRED)
    """The bank to write: a .npz or .csv file."""
    parameters: TableSource | None = option(None, TABLE)
    """Rows of v_to_h, k, importation and population, run in place of the prior. A column vector or
    species and a column weight are honoured, and others are copied."""
    replicates: int = option(
        1,
        BANK_SIZE,
        given("parameters", "--replicates repeats the rows of --parameters. Use --simulations."),
    )
    """Runs of each row."""
    population_proposal: str = advanced(
        "log-uniform",
        choice({"log-uniform": "evenly on the log scale", "even-ess": "to suit a later project"}),
        _PRIOR,
    )
    """How community sizes are drawn."""
