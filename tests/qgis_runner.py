"""Running a script in real QGIS, whose Python is not the one that runs the tests."""

import json
import os
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import pytest

QGIS_PYTHON = os.environ.get("NTDGEO_QGIS_PYTHON", "/usr/bin/python3")


@cache
def _has_qgis():
    command = [QGIS_PYTHON, "-I", "-c", "import qgis.core"]
    return (
        Path(QGIS_PYTHON).exists() and subprocess.run(command, capture_output=True).returncode == 0
    )


def run_in_qgis(script, *arguments):
    """Run a script offscreen with a scratch home, and return the JSON of its last line."""
    if not _has_qgis():
        pytest.skip("needs QGIS's Python (Debian: python3-qgis), or NTDGEO_QGIS_PYTHON")
    with tempfile.TemporaryDirectory() as home:
        scratch = {"HOME": home, "XDG_RUNTIME_DIR": home, "QT_QPA_PLATFORM": "offscreen"}
        command = [QGIS_PYTHON, "-I", "-B", str(script), *map(str, arguments)]
        done = subprocess.run(
            command, capture_output=True, text=True, env=os.environ | scratch, timeout=400
        )
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def load_run(folder, x=0.0, y=0.0):
    """What QGIS makes of a run's layers.qlr, and each layer's rendered colour at a point."""
    return run_in_qgis(Path(__file__).with_name("qgis_load_run.py"), folder, x, y)


def load_project(folder, png):
    """What QGIS makes of project.qgs and of layers.qlr. The layout's first page goes to `png`."""
    return run_in_qgis(Path(__file__).with_name("qgis_load_run.py"), folder, "--project", png)
