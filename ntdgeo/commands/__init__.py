"""A package for each command, and beside them what they share."""

from importlib import import_module

from ntdgeo.options.declaration import Options

COMMANDS = (
    "demo", "assess", "project", "simulate", "geostat", "breakpoints", "freedom", "plan",
    "feasibility", "schisto", "microfoci", "followup", "inspect",
)  # fmt: skip


def options_of(command: str) -> type[Options]:
    """A command's declaration, without loading the command itself."""
    return getattr(import_module(f"{__name__}.{command}.options"), f"{command.title()}Options")
