"""Headings and words in each language, kept as data."""

import tomllib
from importlib.resources import files


def _read(name: str) -> dict[str, dict[str, list[str]]]:
    return tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8"))


HEADINGS = _read("headings")  # by kind of table and role
