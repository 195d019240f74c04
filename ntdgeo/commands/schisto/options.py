"""The options of `schisto`."""

from collections.abc import Mapping, Sequence

from ntdgeo.engine.projection import MAX_YEARS
from ntdgeo.io.files.sources import TableSource
from ntdgeo.models.schisto.parameters import Parameters
from ntdgeo.models.transfil.constants import DEFAULT_SCENARIOS
from ntdgeo.options import kinds, shared
from ntdgeo.options.declaration import Need, advanced, given, option
from ntdgeo.options.simulation import BANK_SIZE, DEFAULT_SIMULATIONS
from ntdgeo.runtime.run_log import FilePath

DEFAULT_LIKELIHOOD = "negative-binomial"
_ELSEWHERE = "that of --parameters, the mean in --surveys"
_SURVEYS = given("surveys", "{flag} applies only to --surveys. Leave it out.")
_BANK = given("bank", "{flag} applies only to --bank. Leave it out.")
_RUNS = Need(
    "with --runs above 0",
    lambda options: options.runs,
    "{flag} needs stochastic runs. Raise --runs.",
)
_CHANCE = Need("to stochastic runs or a bank", lambda options: options.runs or options.bank)
_FILES = Need("with --out or --bank", lambda options: options.out or options.bank)


class SchistoOptions(
    shared.SheetOptions,
    shared.SeedOptions,
    shared.ClusterOptions,
    shared.OptionalReportOptions,
    needs={shared.SheetOptions: _SURVEYS, "seed": _CHANCE},
):
    """What does the schistosomiasis model predict?

    Run the schistosomiasis model through a campaign of yearly treatment.

    ntdgeo schisto --parameters village.toml --out model
    ntdgeo schisto --bank schisto.npz
    """

    parameters: FilePath | Mapping[str, float] | None = option(None, kinds.FILE)
    """Flat TOML with lambda, kappa and so on. Rates are per day. In Python, also a dictionary."""
    coverage: float | None = option(
        None, kinds.number(0, 1), unset=f"{_ELSEWHERE}, or {Parameters().coverage}"
    )
    """The share of people treated. Rounds in --surveys keep any coverage of their own."""
    efficacy: float | None = option(
        None, kinds.number(0, 1), unset=f"{_ELSEWHERE}, or {Parameters().efficacy}"
    )
    """The share of their worms removed. Rounds in --surveys keep any efficacy of their own."""
    years: int = option(20, kinds.whole_number(1, MAX_YEARS))
    """Years of treatment, in the campaign and in the bank."""
    runs: int = option(200, kinds.whole_number(0, 1_000_000))
    """Stochastic runs of each parameter set, for the chance of extinction."""
    extinction_grid: int | None = advanced(None, kinds.whole_number(2, 100), _RUNS)
    """Relate that chance to epsilon, over so many lambdas by so many kappas."""
    surface: bool = advanced(False, kinds.SWITCH)
    """Find the deterministic epsilon over 50 lambdas by 50 kappas."""
    surveys: TableSource | None = option(None, kinds.TABLE)
    """One community's surveys and rounds. The rest of the run uses the lambda fitted to them."""
    likelihood: str | None = advanced(
        None,
        kinds.choice(
            {DEFAULT_LIKELIHOOD: "errors from the model's mean", "gaussian": "the paper's"}
        ),
        _SURVEYS,
        unset=DEFAULT_LIKELIHOOD,
    )
    """The likelihood of the fit."""
    bank: FilePath | None = option(None, kinds.FILE)
    """Write simulations for project to this .npz or .csv file."""
    simulations: int | None = option(None, BANK_SIZE, _BANK, unset=DEFAULT_SIMULATIONS)
    """Simulations in the bank."""
    scenario: str | Sequence[str] | None = option(
        None, kinds.repeated(kinds.text("NAME")), _BANK, unset=", ".join(DEFAULT_SCENARIOS)
    )
    """The bank's scenarios, such as annual75."""
    overwrite: bool = advanced(False, kinds.SWITCH, _FILES)
    """Replace an earlier folder or bank of that name."""
