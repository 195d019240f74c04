"""The folder of an earlier run: which files are ours, which the user's, and which were edited."""

import json
import os
import shutil
from contextlib import suppress
from pathlib import Path

from ntdgeo.io.files.companions import companions, parts_of
from ntdgeo.runtime.checksums import file_sha256

RUN_FILE = "run.json"


def recorded_files(folder: Path) -> dict[Path, str | None]:
    """The files that ntdgeo wrote, each with any SHA-256; none if the folder is not one of ours."""
    try:
        record = json.loads((folder / RUN_FILE).read_text(encoding="utf-8"))
        names = [RUN_FILE, *record["files"]] if "ntdgeo" in record["versions"] else []
        return {folder / name: record.get("sha256", {}).get(name) for name in names}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def files_in(folder: Path) -> list[Path]:
    """At any depth. A link counts as a file."""
    return [path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir()]


def clear_out(earlier: Path, current: Path) -> list[Path]:
    """Delete what the earlier run wrote, and move the user's own files to the current one.

    What was edited stays, and is returned, with whatever could not be moved. If nothing does, the
    folder goes. It can be stopped at any point, and begun again.
    """
    ours, record = recorded_files(earlier), earlier / RUN_FILE
    files = sorted(set(files_in(earlier)) - {record})
    successors = [earlier / file.relative_to(current) for file in recorded_files(current)]
    attached = companions([file for file in files if file not in ours], [*ours, *successors])
    # The user's own go first, since hashing takes long enough for a run to be stopped.
    our_folders = {parent for file in ours for parent in file.parents}
    for path in sorted(set(earlier.rglob("*")) - {*ours, *attached, *our_folders, record}):
        _carry_over(path, current / path.relative_to(earlier))
    edited = {file for file in files if file in ours and _is_edited(file, ours[file])}
    for file, companion in attached.items():
        if not companion.is_cache:
            edited |= {file, companion.owner}
    for file in {*ours, *attached}.intersection(files).difference(*map(parts_of, edited)):
        with suppress(OSError):
            file.unlink()
    left = sorted(set(files_in(earlier)) - {record})
    if not left:
        shutil.rmtree(earlier, ignore_errors=True)
    for folder in sorted(earlier.rglob("*"), reverse=True):
        with suppress(OSError):
            folder.rmdir()  # only an empty one goes
    return left


def _carry_over(path: Path, moved: Path) -> None:
    """A folder goes whole if it can, and so keeps its permissions."""
    with suppress(OSError):
        if os.path.lexists(path) and not os.path.lexists(moved):
            moved.parent.mkdir(parents=True, exist_ok=True)
            path.rename(moved)


def _is_edited(file: Path, sha256: str | None) -> bool:
    """Without a checksum it may be. Its time cannot tell, since copying a folder resets that."""
    try:
        return sha256 is None or file_sha256(file) != sha256
    except OSError:
        return True
