"""Finding the ntdgeo package, and starting it clear of QGIS's own Python, GDAL and PROJ."""

from __future__ import annotations

import configparser
import os
import re
import shutil
import subprocess
from pathlib import Path

FOLDER_SETTING = "NTDGEO_ENVIRONMENT"  # a Processing setting, and also an environment variable
_USUAL_FOLDER = "ntdgeo-env"
_SCRUBBED = re.compile(
    r"PYTHON|__PYVENV|PROJ_|GDAL_|OGR_|GEOTIFF_|QT_|MPLBACKEND|(DY)?LD_LIBRARY_PATH"
)
_QGIS_PATH = re.compile(r"qgis|osgeo4w", re.IGNORECASE)


class NotInstalledError(Exception):
    """ntdgeo is missing, broken or too old. The message says what to do."""


def start(python: Path, arguments: list[str]) -> subprocess.Popen[str]:
    """Start `ntdgeo ARGUMENTS`, with both of its output streams in one pipe."""
    environment = {k: v for k, v in os.environ.items() if not _SCRUBBED.match(k.upper())}
    entries = environment.get("PATH", "").split(os.pathsep)
    environment["PATH"] = os.pathsep.join(e for e in entries if not _QGIS_PATH.search(e))
    return subprocess.Popen(
        [str(python), "-I", "-u", "-X", "utf8", "-m", "ntdgeo", *arguments],
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def find_python(chosen: str | None) -> Path:
    """The Python of a new enough ntdgeo: where the user said, or else in the usual places."""
    chosen = chosen or os.environ.get(FOLDER_SETTING)
    folders = [Path(chosen).expanduser()] if chosen else [Path.home() / _USUAL_FOLDER]
    command = shutil.which("ntdgeo")
    if command and not chosen:
        folders.append(Path(command).resolve().parent)
    problems = []
    for folder in folders:
        python = _python_in(folder)
        problem = (
            f"There is no Python environment in {folder}."
            if python is None
            else _problem_with(python)
        )
        if python is not None and not problem:
            return python
        problems.append(problem)
    raise NotInstalledError(" ".join(problems) + "\n\n" + _how_to_install())


def _python_in(folder: Path) -> Path | None:
    """Never resolved: an environment's Python is a link to one that lacks its packages."""
    if folder.is_file():
        return folder if folder.name.lower().startswith("python") else _python_in(folder.parent)
    names = ("bin/python", "Scripts/python.exe", "python.exe", "python", "python3")
    return next((folder / name for name in names if (folder / name).is_file()), None)


def _problem_with(python: Path) -> str:
    try:
        said = start(python, ["--version"]).communicate()[0].strip()
    except OSError as error:
        return f"{python} does not start: {error}."
    found = re.search(r"^ntdgeo (\d\S*)", said, re.MULTILINE)
    if found is None:
        return f"{python} has no working ntdgeo ({said[-300:]})."
    if _numbers(found[1]) < _numbers(plugin_version()):
        return f"{python} has ntdgeo {found[1]}, and this plugin needs {plugin_version()} or newer."
    return ""


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


def plugin_version() -> str:
    """The plugin's version, which is also the oldest ntdgeo that has all of its options."""
    metadata = configparser.ConfigParser()
    metadata.read(Path(__file__).with_name("metadata.txt"), encoding="utf-8")
    return metadata["general"]["version"]


def _how_to_install() -> str:
    folder = Path.home() / _USUAL_FOLDER
    python, pip = (
        ("py -3", folder / "Scripts" / "pip")
        if os.name == "nt"
        else ("python3", folder / "bin" / "pip")
    )
    return (
        "To install ntdgeo, get Python 3.11 or newer, open a terminal in ntdgeo's source folder "
        f'and run:\n    {python} -m venv "{folder}"\n    "{pip}" install --upgrade .\n'
        "If it is installed somewhere else, give that folder under "
        "Settings > Options > Processing > Providers > ntdgeo."
    )
