"""How a job's dialog is described. It needs no QGIS."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

RASTER, RASTERS, POLYGONS, TABLE, COLUMN = "raster", "rasters", "polygons", "table", "column"
NUMBER, INTEGER, TEXT, LIST = "number", "integer", "text", "list"
CHOICE, SWITCH, FILE, FILES = "choice", "switch", "file", "files"
NEW_BANK = "new bank"
OUTPUT = "OUTPUT"

Arguments = list[tuple[str, "str | None"]]  # (flag, value)


@dataclass(frozen=True)
class Field:
    """One input of a dialog, and the option of the command that it becomes."""

    flag: str  # without dashes in front, it is the command's positional argument
    label: str
    kind: str
    default: Any = None
    is_required: bool = False
    is_advanced: bool = False
    help: str = ""
    choices: dict[str, str | None] = field(default_factory=dict)  # label: value
    needs: list[str] = field(default_factory=list)  # as in "to rasters"
    parent: str = ""  # for a COLUMN: the flag of its layer
    role: str = ""  # for a COLUMN: its role in --column
    layer_flag: str = ""  # the option that picks a layer within the file
    crs_flag: str = ""  # the option that declares a CRS

    @property
    def name(self) -> str:
        """The Processing parameter's name, which saved models and scripts rely on."""
        if self.flag == "--out":
            return OUTPUT
        return parameter_name(f"{self.role}-column" if self.role else self.flag)


def parameter_name(flag: str) -> str:
    """--name-field gives NAME_FIELD."""
    return flag.lstrip("-").replace("-", "_").upper()


@dataclass(frozen=True)
class Job:
    """One command, as an algorithm."""

    command: str
    title: str
    help: str
    fields: tuple[Field, ...]
    outputs: dict[str, tuple[str, str]] = field(default_factory=dict)  # name: (label, file)
    definitions: tuple[str, ...] = ("layers.qlr",)
    name: str = ""  # of the algorithm, where a command has two

    @property
    def has_folder(self) -> bool:
        """Whether it writes a folder with a report, and not just one file."""
        return all(field.name != OUTPUT for field in self.fields)
