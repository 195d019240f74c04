"""The ntdgeo that the plugin's zip carries. It needs no QGIS."""

from __future__ import annotations

import configparser
import zipfile
from pathlib import Path

FOLDER = Path(__file__).resolve().parent


def plugin_version() -> str:
    """The plugin's version, which is also the oldest ntdgeo that has all of its options."""
    metadata = configparser.ConfigParser()
    metadata.read(FOLDER / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def carried_wheel() -> Path | None:
    """None in the source folder."""
    return next(FOLDER.glob(f"ntdgeo-{plugin_version()}-*.whl"), None)


def differs_from(package: Path) -> bool:
    """Whether an installed package is another build, which its version alone may not show."""
    wheel = carried_wheel()
    if wheel is None:
        return False
    with zipfile.ZipFile(wheel) as archive:
        for name in (name for name in archive.namelist() if name.startswith("ntdgeo/")):
            file = package.parent / name
            if not file.is_file() or _lines(file.read_bytes()) != _lines(archive.read(name)):
                return True
    return False


def _lines(content: bytes) -> list[bytes]:
    """git may have changed their endings."""
    return content.splitlines()
