"""The options of `demo`."""

from ntdgeo.commands.declaration import option
from ntdgeo.commands.kinds import FOLDER
from ntdgeo.commands.shared_options import OutputOptions, SeedOptions, WorkerOptions
from ntdgeo.runtime.run_log import FilePath


class DemoOptions(SeedOptions, WorkerOptions, OutputOptions):
    """What does this do? Run every job on a synthetic country.

    Write a small synthetic country, run every job on it, and name one page to open.
    """

    out: FilePath | None = option(None, FOLDER, in_dialog=False, cli_default="ntdgeo-demo")
    """The folder to write."""
