"""`ntdgeo demo`."""

from typing import Any

import click

from ntdgeo.cli import options
from ntdgeo.cli.running import run


@click.command(short_help="What does this do? Run every job on a synthetic country.")
@options.seed
@options.workers
@options.output(default="ntdgeo-demo")
def command(**given: Any) -> None:
    """Write a small synthetic country, run every job on it, and name one page to open."""
    run("demo", given)
