"""The number of villages in each unit and in the whole area, where the user gives it."""

from collections.abc import Sequence

import pandas as pd

from ntdgeo.commands.freedom.options import FreedomOptions
from ntdgeo.errors import InputError
from ntdgeo.io.units.boundaries import Boundaries


def area_sizes(
    options: FreedomOptions, boundaries: Boundaries | None, surveyed: Sequence[int]
) -> list[int | None]:
    """Like `surveyed`, a number for each unit and then one for the whole area. None is unknown."""
    *in_units, in_all = surveyed
    sizes: list[int | None] = [None] * len(in_units)
    whole = options.area_size
    if whole and whole < in_all:
        raise InputError(
            f"--area-size is {whole:,}, but {in_all:,} villages were surveyed. Give the number of "
            "all the area's villages, or look for one village under two names."
        )
    if boundaries is not None and options.area_size_field:
        sizes = _from_field(boundaries, options.area_size_field, in_units)
        if whole is None and None not in sizes:
            whole = sum(filter(None, sizes)) + in_all - sum(in_units)
    elif whole == in_all:
        sizes = [count or None for count in in_units]
    elif len(in_units) == 1:
        sizes = [whole]
    return [*sizes, whole]


def _from_field(boundaries: Boundaries, field: str, surveyed: Sequence[int]) -> list[int | None]:
    fields = boundaries.fields
    column = fields.require(field, remedy="Check --area-size-field.")
    sizes = fields.numbers(column, whole=True)
    if (is_wrong := (sizes < 0) | (sizes % 1 > 0)).any():
        raise fields.error(column, is_wrong, "must be a whole number of villages")
    if (is_short := sizes < pd.Series(surveyed, sizes.index)).any():
        raise fields.error(column, is_short, "is fewer than the villages surveyed in that unit")
    return [int(size) if size > 0 else None for size in sizes]
