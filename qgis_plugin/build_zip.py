"""Build the zip that QGIS installs: `python qgis_plugin/build_zip.py`."""

from __future__ import annotations

import argparse
import re
import runpy
import tempfile
import zipfile
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
PLUGIN_NAME = "ntdgeo_qgis"  # not ntdgeo, which would hide the package from QGIS's own Python
_FOR_BUILDING = ("build_zip.py", "wheels.py")


def build(target: Path, repository: str | None, email: str | None) -> None:
    """Write the zip. QGIS's plugin site needs a real repository and email in the metadata."""
    metadata = (FOLDER / "metadata.txt").read_text(encoding="utf-8")
    if repository:
        metadata = metadata.replace("https://example.org/ntdgeo", repository.rstrip("/"))
    if email:
        metadata = re.sub(r"(?m)^email=.*", lambda _: f"email={email}", metadata)
    declared = runpy.run_path(str(FOLDER / "declared.py"))  # a script has no relative imports
    dialogs = declared["dialogs_json"]()
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{PLUGIN_NAME}/metadata.txt", metadata)
        archive.writestr(f"{PLUGIN_NAME}/{declared['FILE_NAME']}", dialogs)
        for file in (FOLDER.parent / "LICENSE", *sorted(FOLDER.glob("*.py"))):
            if file.name not in _FOR_BUILDING:
                archive.write(file, f"{PLUGIN_NAME}/{file.name}")
        with tempfile.TemporaryDirectory() as scratch:
            write = runpy.run_path(str(FOLDER / "wheels.py"))["ntdgeo_wheel"]
            wheel = write(FOLDER.parent, Path(scratch))
            archive.write(wheel, f"{PLUGIN_NAME}/{wheel.name}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("dist") / f"{PLUGIN_NAME}.zip")
    parser.add_argument("--repository", help="the URL of the published source")
    parser.add_argument("--email", help="the maintainers' address")
    given = parser.parse_args()
    build(given.out, given.repository, given.email)
    print(f"Wrote {given.out}")
