"""The parameters of `schisto`, and the surveys to fit them to."""

from ntdgeo.commands.schisto.options import SchistoOptions
from ntdgeo.io.model_files.schisto_files import read_history, read_parameters
from ntdgeo.io.model_files.schisto_rounds import SHARES
from ntdgeo.models.schisto.fitting import History
from ntdgeo.models.schisto.parameters import Parameters
from ntdgeo.runtime.run_log import RunLog


def read(options: SchistoOptions, log: RunLog) -> tuple[Parameters, History | None]:
    """`--coverage` and `--efficacy` take the place of the file's.

    Where neither sets one, the campaign goes on as the rounds of `--surveys` did on average.
    """
    values = read_parameters(options.parameters, log)
    set_by = {name: "--parameters" for name in SHARES if name in values}
    for name in SHARES:
        if (value := getattr(options, name)) is not None:
            values[name], set_by[name] = value, f"--{name}"
    p = Parameters(**values)
    if options.surveys is not None:
        history = read_history(options.surveys, p, set_by, options.reading, log)
        for name in SHARES:
            past = getattr(history, name)[history.is_round]
            if name not in set_by and (past != getattr(p, name)).any():
                values[name] = round(float(past.mean()), 12)
                log.note(
                    "The projected campaign has the mean {name} of the rounds in --surveys, "
                    "{share:percent} (--{name}).",
                    name=name,
                    share=values[name],
                )
        return Parameters(**values), history
    if options.parameters is None:
        log.note(
            "The parameters are those of the paper's low-transmission example. For your own "
            "setting give --parameters or --surveys."
        )
    return p, None
