"""On Windows, GDAL opens NetCDF only by a path in the letters of the system's own language."""

import ctypes
import locale
import os
import re
import shutil
import sys
from functools import cache
from pathlib import Path

from ntdgeo.errors import InputError
from ntdgeo.runtime.scratch import ScratchFolder

_SUFFIXES = (".nc", ".nc4", ".cdf", ".grd")
_ADDRESS = re.compile(r'NETCDF:"?(.+?)"?:([^:]+)', re.IGNORECASE)
_LONGEST_PATH = 32_768


def reachable(source: str | Path) -> str | Path:
    """The same raster, by a name that GDAL can open. Any but such a NetCDF file is unchanged."""
    if os.name != "nt" or _is_spellable(source):
        return source
    if address := _ADDRESS.fullmatch(str(source)):
        return f'NETCDF:"{reachable(address[1])}":{address[2]}'
    path = Path(source)
    if path.suffix.lower() not in _SUFFIXES or not path.is_file():
        return source
    if _is_spellable(short := _short_name(path)):
        return short
    return _short_name(_copied(path, path.stat().st_mtime_ns).path) / f"copy{path.suffix}"


@cache
def _copied(path: Path, changed_ns: int) -> ScratchFolder:
    """For a drive that keeps no short names."""
    folder = ScratchFolder()
    if not _is_spellable(_short_name(folder.path)):
        raise InputError(
            f"{path}: on Windows, NetCDF cannot be opened by a path with these letters. "
            "Copy it to a folder such as C:\\data, with a name in Latin letters."
        )
    shutil.copyfile(path, folder.path / f"copy{path.suffix}")
    return folder


def _is_spellable(source: str | Path) -> bool:
    encoding = locale.getencoding()
    return str(source).encode(encoding, "replace").decode(encoding) == str(source)


def _short_name(path: Path) -> Path:
    """As in C:\\PROGRA~1."""
    name = ctypes.create_unicode_buffer(_LONGEST_PATH)
    if sys.platform == "win32":
        ctypes.windll.kernel32.GetShortPathNameW(str(path), name, len(name))
    return Path(name.value or path)
