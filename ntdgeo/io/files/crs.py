"""The CRS of an input: the file's own, or the one that the user declares. It is never guessed."""

from typing import Any

from pyproj import CRS
from pyproj.exceptions import CRSError

from ntdgeo.errors import InputError
from ntdgeo.runtime.run_log import RunLog


def resolve_crs(own: Any, declared: Any, name: str, crs_option: str, log: RunLog) -> CRS:
    """The CRS to use for the input `name`. `crs_option` is the flag that declares one."""
    if declared is None and not own:
        raise InputError(
            f"{name} has no coordinate reference system (CRS), so it cannot be placed on Earth. "
            f"Declare it, for example with {crs_option} EPSG:4326 for longitude and latitude."
        )
    try:
        crs = CRS.from_user_input(own if declared is None else declared)
    except CRSError as error:
        raise InputError(
            f"{crs_option}: {declared or own!r} is not a CRS. Give a code such as EPSG:4326."
        ) from error
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(
            f"The CRS of {name} ({crs.name}) is not tied to the Earth. "
            f"Declare the true one with {crs_option}."
        )
    if declared is not None and own and not crs.equals(own, ignore_axis_order=True):
        log.warn(f"{name} has a CRS of its own, which {crs_option} overrides with {crs.name}.")
    return crs.to_2d()


def check_extent(crs: CRS, bounds: Any, name: str, crs_option: str) -> None:
    """Refuse (west, south, east, north) bounds that are said to be degrees and cannot be."""
    west, south, east, north = bounds
    if crs.is_geographic and (max(abs(south), abs(north)) > 91 or max(abs(west), abs(east)) > 541):
        raise InputError(
            f"{name} is said to be in degrees, but reaches x = {east:,.0f}, y = {north:,.0f}. "
            f"Declare its true CRS with {crs_option}."
        )
