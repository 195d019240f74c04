"""Each command's fields, as ntdgeo declares its options."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
FILE_NAME = "dialogs.json"


def dialogs_json() -> str:
    """The copy in the plugin's zip or, in the source folder, what the ntdgeo beside it says."""
    if (FOLDER / FILE_NAME).is_file():
        return (FOLDER / FILE_NAME).read_text(encoding="utf-8")
    command = [sys.executable, "-m", "ntdgeo.cli.reference"]
    return subprocess.check_output(command, cwd=FOLDER.parent, encoding="utf-8")
