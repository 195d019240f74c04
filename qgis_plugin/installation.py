"""Finding an installed ntdgeo. It needs no QGIS."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from . import places
from .carried import differs_from, plugin_version
from .processes import answer_of

FOLDER_SETTING = "NTDGEO_ENVIRONMENT"  # a Processing setting, and also an environment variable
SETUP_TITLE = "Set up or update ntdgeo"
SETUP_PLACE = f"Plugins > ntdgeo > {SETUP_TITLE}"
POINTER_FILE, POINTER_VERSION = "current.json", 1
_HAND_MADE_FOLDER = "ntdgeo-env"
_PROBE = "import json, ntdgeo; print(json.dumps([ntdgeo.__version__, ntdgeo.__path__[0]]))"


class NotInstalledError(Exception):
    """ntdgeo is missing, broken or too old. The message says what to do."""


@dataclass(frozen=True)
class Installation:
    """A new enough ntdgeo."""

    python: Path
    is_other_build: bool  # than the one that the plugin carries


def usual_home() -> Path:
    """Short, for Windows's limit on paths, and outside AppData, which the Store redirects."""
    return Path.home() / ".ntdgeo-qgis"


def current_environment(home: Path) -> Path | None:
    """The last one that was finished in a folder that the plugin set up."""
    try:
        return home / json.loads((home / POINTER_FILE).read_bytes())["environment"]
    except (OSError, ValueError, KeyError, TypeError):
        return None


def chosen_folder(setting: str | None) -> Path | None:
    """Where the user said that ntdgeo is."""
    chosen = (setting or os.environ.get(FOLDER_SETTING, "")).strip().strip('"')
    return Path(os.path.expandvars(chosen)).expanduser() if chosen else None


def find(setting: str | None) -> Installation:
    """Where the user said, or else in the usual places."""
    chosen = chosen_folder(setting)
    problems = []
    for folder in [chosen] if chosen else _usual_folders():
        if python := python_in(folder):
            try:
                return _examined(python)
            except NotInstalledError as error:
                problems.append(str(error))
        elif chosen:
            problems.append(f"There is no Python environment in {folder}.")
    raise NotInstalledError(
        f"{' '.join(problems) or 'ntdgeo is not set up yet.'}\n\n"
        f"To install it, choose {SETUP_PLACE}. If it is installed somewhere else, give that "
        "folder under Settings > Options > Processing > Providers > ntdgeo."
    )


def _usual_folders() -> Iterator[Path]:
    yield usual_home()
    yield Path.home() / _HAND_MADE_FOLDER
    for folder in places.program_folders():
        for name in ("ntdgeo", "ntdgeo.exe", "Scripts/ntdgeo.exe"):
            if places.is_file(folder / name):
                yield (folder / name).resolve().parent


def python_in(folder: Path) -> Path | None:
    """Never resolved: an environment's Python is a link to one that lacks its packages."""
    if places.is_file(folder):
        return folder if folder.name.lower().startswith("python") else python_in(folder.parent)
    folder = current_environment(folder) or folder
    names = ("bin/python", "Scripts/python.exe", "python.exe", "python", "python3", "bin/python3")
    found = [folder / name for name in names]
    if folder.name == "Scripts":  # of a whole Python or a conda environment
        found.append(folder.parent / "python.exe")
    return next(filter(places.is_file, found), None)


def _examined(python: Path) -> Installation:
    has_run, said = answer_of(python, _PROBE)
    if not has_run or not said.startswith('["'):
        raise NotInstalledError(f"{python} has no working ntdgeo ({said[-300:]}).")
    version, package = json.loads(said)
    if _numbers(version) < _numbers(plugin_version()):
        raise NotInstalledError(
            f"{python} has ntdgeo {version}, and this plugin needs {plugin_version()} or newer."
        )
    return Installation(python, differs_from(Path(package)))


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]
