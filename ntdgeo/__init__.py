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
    from ntdgeo.engine.projection.bank import Bank
    from ntdgeo.workflows.breakpoints import BreakpointsResult, breakpoints
    from ntdgeo.workflows.demo import demo
    from ntdgeo.workflows.feasibility import FeasibilityResult, feasibility
    from ntdgeo.workflows.followup import FollowupResult, followup
    from ntdgeo.workflows.freedom import FreedomResult, freedom
    from ntdgeo.workflows.geostat import GeostatResult, geostat
    from ntdgeo.workflows.microfoci import MicrofociResult, microfoci
    from ntdgeo.workflows.plan import PlanResult, plan
    from ntdgeo.workflows.project import ProjectResult, project
    from ntdgeo.workflows.run import RasterLayer, Result
    from ntdgeo.workflows.schisto import SchistoResult, schisto
    from ntdgeo.workflows.simulate import simulate

__all__ = [
    "Bank",
    "BreakpointsResult",
    "FeasibilityResult",
    "FollowupResult",
    "FreedomResult",
    "GeostatResult",
    "InputError",
    "MicrofociResult",
    "NtdgeoError",
    "NtdgeoWarning",
    "PlanResult",
    "ProjectResult",
    "RasterLayer",
    "Result",
    "SchistoResult",
    "__version__",
    "breakpoints",
    "demo",
    "feasibility",
    "followup",
    "freedom",
    "geostat",
    "microfoci",
    "plan",
    "project",
    "schisto",
    "simulate",
]

# Imported on first use, so that `ntdgeo --help` loads neither numba nor GDAL. A command `name`
# and its `NameResult` are in `workflows.name`; these are the rest.
_OTHER_HOMES = {
    "Bank": "engine.projection.bank",
    "RasterLayer": "workflows.run",
    "Result": "workflows.run",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'ntdgeo' has no attribute {name!r}")
    home = _OTHER_HOMES.get(name, f"workflows.{name.removesuffix('Result').lower()}")
    return getattr(import_module(f"ntdgeo.{home}"), name)


def __dir__() -> list[str]:
    return list(__all__)
