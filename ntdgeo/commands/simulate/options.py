"""The options of `simulate`."""

from ntdgeo.io.files.sources import TableSource
from ntdgeo.options.declaration import REQUIRED, Need, absent, advanced, chosen, given, option
from ntdgeo.options.kinds import FILE, TABLE, choice
from ntdgeo.options.shared import OutputOptions
from ntdgeo.options.simulation import BANK_SIZE, SimulationOptions
from ntdgeo.runtime.run_log import FilePath

_PRIOR = absent(
    "parameters",
    "--parameters takes the place of the prior, so {flag} does not apply. "
    "To repeat its rows, use --replicates.",
)
_SCENARIO_FILE = Need(
    "with a scenario file",
    lambda options: any(str(each).lower().endswith(".toml") for each in options.scenario or ()),
)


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
