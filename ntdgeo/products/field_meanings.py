"""What the fields of the output files mean, from the `fields.toml` of a command or a product."""

import tomllib
from functools import cache
from importlib.resources import files


@cache
def field_meanings(owner: str) -> dict[str, dict[str, str]]:
    """By section and field, in the file's order. The result is shared, and is not to be changed."""
    paths = (files("ntdgeo") / layer / owner / "fields.toml" for layer in ("commands", "products"))
    return tomllib.loads(next(path for path in paths if path.is_file()).read_text(encoding="utf-8"))
