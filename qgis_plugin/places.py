"""Where programs are, given that QGIS starts with a PATH of its own on Windows and macOS."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from pathlib import Path

_USUAL_FOLDERS = (".local/bin", ".pyenv/versions/*/bin", "mini*3/bin", "anaconda3/bin")
_USUAL_ON_WINDOWS = (".local/bin", "AppData/Local/Programs/Python/Python3*", "mini*3", "anaconda3")
_USUAL_ON_MACOS = (
    "Library/Frameworks/Python.framework/Versions/3*/bin",
    "opt/homebrew/bin",
    "usr/local/bin",
    "opt/local/bin",
)
_SAVED_PATHS = (
    ("HKEY_CURRENT_USER", "Environment"),
    ("HKEY_LOCAL_MACHINE", r"SYSTEM\CurrentControlSet\Control\Session Manager\Environment"),
)


def program_folders() -> list[Path]:
    """The PATH, the one that a terminal would have, and the folders that installers use."""
    saved = [_registry_value(hive, key, "Path") for hive, key in _SAVED_PATHS]
    entries = os.pathsep.join([os.environ.get("PATH", ""), *saved]).split(os.pathsep)
    folders = [Path(os.path.expandvars(entry.strip('"'))) for entry in entries]
    for pattern in _USUAL_ON_WINDOWS if sys.platform == "win32" else _USUAL_FOLDERS:
        folders += sorted(Path.home().glob(pattern))
    for pattern in _USUAL_ON_MACOS if sys.platform == "darwin" else ():
        folders += sorted(Path("/").glob(pattern))
    folders += [python.parent for python in registered_pythons()]
    return [folder for folder in dict.fromkeys(folders) if folder.is_absolute()]


def is_file(path: Path) -> bool:
    """False also where the PATH names a folder that may not be read."""
    with suppress(OSError):
        return path.is_file()
    return False


def registered_pythons() -> list[Path]:
    """Windows's list of Pythons (PEP 514), which is what the `py` launcher chooses from."""
    found = []
    for hive, _ in _SAVED_PATHS:
        for company in _registry_keys(hive, r"Software\Python"):
            for tag in _registry_keys(hive, company):
                key = rf"{tag}\InstallPath"
                folder = _registry_value(hive, key, "")
                found.append(_registry_value(hive, key, "ExecutablePath") or f"{folder}/python.exe")
    return [Path(each) for each in found]


def _registry_value(hive: str, key: str, name: str) -> str:
    if sys.platform == "win32":
        import winreg

        with suppress(OSError), winreg.OpenKey(getattr(winreg, hive), key) as opened:
            return str(winreg.QueryValueEx(opened, name)[0])
    return ""


def _registry_keys(hive: str, key: str) -> list[str]:
    if sys.platform == "win32":
        import winreg

        with suppress(OSError), winreg.OpenKey(getattr(winreg, hive), key) as opened:
            count = winreg.QueryInfoKey(opened)[0]
            return [rf"{key}\{winreg.EnumKey(opened, index)}" for index in range(count)]
    return []
