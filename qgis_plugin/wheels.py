"""Writing ntdgeo's wheel with the standard library, so that the zip is built without a network."""

from __future__ import annotations

import base64
import hashlib
import runpy
import tomllib
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path


def ntdgeo_wheel(source: Path, folder: Path) -> Path:
    """The package as pyproject.toml describes it, without its extras."""
    described = tomllib.loads((source / "pyproject.toml").read_text(encoding="utf-8"))
    project, data = described["project"], described["tool"]["setuptools"]["package-data"]
    patterns = ["*.py", *(pattern for patterns in data.values() for pattern in patterns)]
    files = {
        file.relative_to(source).as_posix(): file.read_bytes()
        for pattern in patterns
        for file in (source / "ntdgeo").rglob(pattern)
    }
    version = runpy.run_path(str(source / "ntdgeo" / "version.py"))["__version__"]
    scripts = "".join(f"{name} = {target}\n" for name, target in project["scripts"].items())
    about = f"ntdgeo-{version}.dist-info"
    files[f"{about}/entry_points.txt"] = f"[console_scripts]\n{scripts}".encode()
    files[f"{about}/LICENSE"] = (source / "LICENSE").read_bytes()
    headers = [f"Requires-Python: {project['requires-python']}"]
    headers += [f"Requires-Dist: {library}" for library in project["dependencies"]]
    return write_wheel(folder, "ntdgeo", version, files, headers)


def write_wheel(
    folder: Path, name: str, version: str, files: Mapping[str, bytes], headers: Sequence[str] = ()
) -> Path:
    """A wheel of pure Python. `headers` are further lines of its metadata."""
    about = f"{name}-{version}.dist-info"
    metadata = ["Metadata-Version: 2.1", f"Name: {name}", f"Version: {version}", *headers]
    contents = {
        **dict(sorted(files.items())),
        f"{about}/METADATA": "\n".join([*metadata, ""]).encode(),
        f"{about}/WHEEL": b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    }
    record = [f"{file},sha256={_digest(data)},{len(data)}\n" for file, data in contents.items()]
    contents[f"{about}/RECORD"] = "".join([*record, f"{about}/RECORD,,\n"]).encode()
    path = folder / f"{name}-{version}-py3-none-any.whl"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file, data in contents.items():
            archive.writestr(file, data)
    return path


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
