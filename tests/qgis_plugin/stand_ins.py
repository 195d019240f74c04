"""Small synthetic wheels, and environments that take no time to make."""

import os
import shlex
import sysconfig
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import ntdgeo
from qgis_plugin.installation import python_in
from qgis_plugin.wheels import write_wheel
from tests.builders import run_cli
from tests.places import ROOT


def toy_wheel(folder, needs="toy_library", code="import toy_library", version=ntdgeo.__version__):
    """An ntdgeo that only imports a library, whose wheel is put beside it."""
    folder.mkdir(exist_ok=True)
    write_wheel(folder, "toy_library", "1.0", {"toy_library.py": b""})
    files = {
        "ntdgeo/__init__.py": f"__version__, __all__ = {version!r}, []".encode(),
        "ntdgeo/__main__.py": code.encode(),
    }
    return write_wheel(folder, "ntdgeo", version, files, [f"Requires-Dist: {needs}"])


def environment_of(folder, *paths):
    """The Python of a real environment, which imports from `paths`."""
    venv.create(folder, symlinks=os.name != "nt")
    (packages,) = folder.glob("[Ll]ib/**/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(map(str, paths)), encoding="utf-8")
    return python_in(folder)


def this_checkout(folder):
    """The Python of an environment with the ntdgeo that is under test."""
    return environment_of(folder, ROOT, sysconfig.get_path("purelib"))


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n", encoding="utf-8")
    path.chmod(0o755)
    return path


class Relay:
    """An environment whose jobs run in this process, which has its libraries and kernels loaded."""

    def __init__(self, folder: Path, python: Path):
        self._asked, self._answered = folder / "asked", folder / "answered"
        real, asked, answered = (shlex.quote(str(p)) for p in (python, self._asked, self._answered))
        script(
            folder / "bin" / "python",
            f'[ "$5" = -m ] || exec {real} "$@"\n'
            f"shift 6; printf '%s\\0' \"$@\" >{asked}; exec cat {answered}",
        )
        os.mkfifo(self._asked)
        os.mkfifo(self._answered)

    def serve_during(self, call):
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(self._then_hang_up, call)
            while arguments := self._asked.read_text(encoding="utf-8").split("\0")[:-1]:
                self._answered.write_text(run_cli(*arguments).output, encoding="utf-8")
        return future.result()

    def _then_hang_up(self, call):
        try:
            return call()
        finally:
            self._asked.write_text("")
