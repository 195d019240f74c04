"""Elimination maps and surveillance plans for neglected tropical diseases.

There is one function for each command, with the same name and the same options. Each takes paths
or objects in memory, returns a typed result, and writes files only when given `out=`. Whatever is
not in `__all__` is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ntdgeo.errors import InputError, NtdgeoError, NtdgeoWarning
from ntdgeo.version import __version__

if TYPE_CHECKING:
    from ntdgeo.commands.assess.command import AssessResult, assess
    from ntdgeo.commands.breakpoints.command import BreakpointsResult, breakpoints
    from ntdgeo.commands.demo.command import demo
    from ntdgeo.commands.feasibility.command import FeasibilityResult, feasibility
    from ntdgeo.commands.followup.command import FollowupResult, followup
    from ntdgeo.commands.freedom.command import FreedomResult, freedom
    from ntdgeo.commands.geostat.command import GeostatResult, geostat
    from ntdgeo.commands.inspect.command import InspectResult, inspect
    from ntdgeo.commands.microfoci.command import MicrofociResult, microfoci
    from ntdgeo.commands.plan.command import PlanResult, plan
    from ntdgeo.commands.project.command import ProjectResult, project
    from ntdgeo.commands.results import RasterLayer, Result
    from ntdgeo.commands.schisto.command import SchistoResult, schisto
    from ntdgeo.commands.simulate.command import simulate
    from ntdgeo.engine.projection.bank import Bank

__all__ = [
    "AssessResult",
    "Bank",
    "BreakpointsResult",
    "FeasibilityResult",
    "FollowupResult",
    "FreedomResult",
    "GeostatResult",
    "InputError",
    "InspectResult",
    "MicrofociResult",
    "NtdgeoError",
    "NtdgeoWarning",
    "PlanResult",
    "ProjectResult",
    "RasterLayer",
    "Result",
    "SchistoResult",
    "__version__",
    "assess",
    "breakpoints",
    "demo",
    "feasibility",
    "followup",
    "freedom",
    "geostat",
    "inspect",
    "microfoci",
    "plan",
    "project",
    "schisto",
    "simulate",
]

# Imported on first use, so that `ntdgeo --help` loads neither numba nor GDAL. A command `name`
# and its `NameResult` are in `commands.name.command`; these are the rest.
_OTHER_HOMES = {
    "Bank": "engine.projection.bank",
    "RasterLayer": "commands.results",
    "Result": "commands.results",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'ntdgeo' has no attribute {name!r}")
    home = _OTHER_HOMES.get(name, f"commands.{name.removesuffix('Result').lower()}.command")
    return getattr(import_module(f"ntdgeo.{home}"), name)


def __dir__() -> list[str]:
    return list(__all__)
