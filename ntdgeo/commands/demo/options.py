"""The options of `demo`."""

from ntdgeo.options.declaration import option
from ntdgeo.options.kinds import FOLDER
from ntdgeo.options.shared import OutputOptions, SeedOptions, WorkerOptions
from ntdgeo.runtime.run_log import FilePath


class DemoOptions(SeedOptions, WorkerOptions, OutputOptions):
    """What does this do? Run every job on a synthetic country.

    Write a small synthetic country, run every job on it, and name one page to open.
    """

    out: FilePath | None = option(None, FOLDER, in_dialog=False, cli_default="ntdgeo-demo")
    """The folder to write."""
