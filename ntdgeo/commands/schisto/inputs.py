"""The parameters of `schisto`, and the surveys to fit them to."""

from ntdgeo.commands.schisto.options import SchistoOptions
from ntdgeo.io.schisto_files import read_history, read_parameters
from ntdgeo.models.schisto.fitting import History
from ntdgeo.models.schisto.parameters import Parameters
from ntdgeo.runtime.run_log import RunLog


def read(options: SchistoOptions, log: RunLog) -> tuple[Parameters, History | None]:
    """`--coverage` and `--efficacy` take the place of the file's."""
    p = read_parameters(options.parameters, log)
    if options.coverage is not None:
        p = p._replace(coverage=options.coverage)
    if options.efficacy is not None:
        p = p._replace(efficacy=options.efficacy)
    if options.surveys is not None:
        return p, read_history(options.surveys, p, options.reading, log)
    if options.parameters is None:
        log.note(
            "The parameters are those of the paper's low-transmission example. For your own "
            "setting give --parameters or --surveys."
        )
    return p, None
