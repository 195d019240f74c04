"""Choosing a Python on which to build ntdgeo's environment. It needs no QGIS."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from . import places
from .processes import answer_of

OLDEST, NEWEST_TESTED = (3, 11), (3, 13)
_NAME = re.compile(r"python(3(\.\d+)?)?(\.exe)?", re.IGNORECASE)
_WITHOUT_WHEELS = {"win32": "32-bit Windows", "win-arm64": "Windows on ARM"}
_PROBE = """
import json, sys, sysconfig
if sys.version_info >= {oldest}:
    {prelude}
    import ctypes, ensurepip, sqlite3, ssl, venv
print(json.dumps([sys.version_info[:2], sysconfig.get_platform()]))
"""


@dataclass(frozen=True)
class Python:
    """An interpreter that can make an environment."""

    path: Path
    version: tuple[int, int]
    platform: str
    prelude: str = ""  # a line that it must run at each start

    def __str__(self) -> str:
        return f"Python {self.version[0]}.{self.version[1]} ({self.path})"

    @property
    def rank(self) -> tuple[bool, bool, int]:
        """Lowest first: a tested version, then one that outlives this QGIS, then the nearest."""
        distance = abs(self.version[1] - NEWEST_TESTED[1])
        return self.version > NEWEST_TESTED, bool(self.prelude), distance


class UnfitError(Exception):
    """The message says why a Python will not do."""


def candidates() -> Iterator[Path]:
    """Never `sys.executable`, which may be QGIS itself."""
    found = places.registered_pythons()
    for folder in places.program_folders():
        with suppress(OSError):
            named = sorted(file for file in folder.iterdir() if _NAME.fullmatch(file.name))
            found += [file for file in named if not _is_decoy(file)]
    own = [Path(sys.base_prefix, name) for name in ("python.exe", "bin/python3")]
    seen = set()
    for path in [*found, *(file for file in own if not _is_decoy(file))]:
        with suppress(OSError):
            if path.exists() and path.resolve() not in seen:
                seen.add(path.resolve())
                yield path


def _is_decoy(path: Path) -> bool:
    """Stubs that offer to install something, and those that cannot make an environment."""
    return (
        path.parent.name.lower() == "windowsapps"  # the Store's real Pythons are registered
        or (sys.platform == "darwin" and path.parent == Path("/usr/bin"))
        or bool(re.search(r"qgis[^/]*\.app/", path.as_posix(), re.IGNORECASE))
        or path.parent.name == "shims"
        or places.is_file(path.with_name("o4w_env.bat"))  # needs QGIS's PYTHONHOME
    )


def examined(path: Path) -> Python:
    """Start it as the environment would."""
    prelude = _osgeo4w_prelude(path)
    has_run, said = answer_of(path, _PROBE.format(oldest=OLDEST, prelude=prelude))
    if not has_run:
        advice = " On Debian or Ubuntu, install python3-venv." * (
            "ensurepip" in said and sys.platform != "win32"
        )
        raise UnfitError(f"{path} cannot be used ({said}).{advice}")
    try:
        (major, minor), platform = json.loads(said)
    except (ValueError, TypeError):
        raise UnfitError(f"{path} is not a Python.") from None
    python = Python(path, (major, minor), platform, prelude)
    if python.version < OLDEST:
        raise UnfitError(f"{python} is too old.")
    if platform in _WITHOUT_WHEELS:
        raise UnfitError(f"{python} is for {_WITHOUT_WHEELS[platform]}; use the x64 one.")
    return python


def _osgeo4w_prelude(path: Path) -> str:
    """QGIS's Python on Windows is in apps/, and some of its own libraries are in bin/.

    So are QGIS's GDAL and PROJ, so that folder is searched for no longer than this takes.
    """
    libraries = path.parent.parent.parent / "bin"
    if not places.is_file(libraries / "o4w_env.bat"):
        return ""
    return (
        f"import os; _bin = os.add_dll_directory({str(libraries)!a}); "
        "import bz2, ctypes, hashlib, lzma, pyexpat, sqlite3, ssl, zlib; _bin.close()"
    )
