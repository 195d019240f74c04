"""Output that appears whole or not at all, and never costs the user a file of their own."""

import json
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from ntdgeo.errors import InputError
from ntdgeo.io.formats.whole_files import hidden_sibling, hidden_siblings, make_parents, writing
from ntdgeo.runtime.run_log import FilePath

RUN_FORMAT_VERSION = 1
RUN_FILE = "run.json"


class OutputFolder:
    """A run's folder. It is built beside its target, and `publish` renames it into place."""

    def __init__(self, out: FilePath, overwrite: bool) -> None:
        self.target = Path(out).expanduser().resolve()
        self._overwrite = overwrite
        for replaced in hidden_siblings(self.target, "replaced"):  # left by a killed run
            self._retire(replaced)
        self.earlier_files()  # refuse now rather than after the work
        self.staging = hidden_sibling(self.target, "partial")
        self._new_parents = make_parents(self.target)
        with writing(self.target):
            self.staging.mkdir()

    def path(self, name: str) -> Path:
        """Where to write the file that will be `name` (with forward slashes) in the folder."""
        path = self.staging / name
        # Never the staging folder itself: if another run has swept it away, this one must fail.
        for parent in reversed(Path(name).parents[:-1]):
            (self.staging / parent).mkdir(exist_ok=True)
        return path

    def earlier_files(self) -> set[Path]:
        """The files of an earlier run that this one will replace."""
        if not self.target.exists() or (self.target.is_dir() and not any(self.target.iterdir())):
            return set()
        files = _recorded_files(self.target)
        if not files:
            raise InputError(
                f"--out: {self.target} already exists and is not an ntdgeo output folder, "
                "so it will not be replaced. Choose a new or empty folder."
            )
        if not self._overwrite:
            raise InputError(
                f"--out: {self.target} holds an earlier run. "
                "Add --overwrite to replace it, or choose another folder."
            )
        return files

    def publish(self, record: dict[str, Any]) -> None:
        """Write run.json and put the folder in place, keeping any files that the user added."""
        names = sorted(file.relative_to(self.staging).as_posix() for file in _files(self.staging))
        record = {"format_version": RUN_FORMAT_VERSION, **record, "files": names}
        text = json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False)
        self.path(RUN_FILE).write_text(text + "\n", encoding="utf-8")
        for file in set(_files(self.target)) - self.earlier_files():
            if (self.staging / file.relative_to(self.target)).exists():
                raise InputError(
                    f"--out: {file} was not written by ntdgeo, and this run has a file of the "
                    "same name. Move it, or choose another folder."
                )
        replaced = hidden_sibling(self.target, "replaced")
        try:
            if self.target.exists():
                self.target.rename(replaced)
            self.staging.rename(self.target)
        finally:
            if replaced.exists():
                self._retire(replaced)
        for abandoned in hidden_siblings(self.target, "partial"):
            with suppress(OSError):
                shutil.rmtree(abandoned.rename(hidden_sibling(self.target, "partial")))

    def _retire(self, replaced: Path) -> None:
        """Put the earlier folder back if nothing took its place, or else move the user's files."""
        if not self.target.exists():
            replaced.rename(self.target)
            return
        ours = _recorded_files(replaced)
        for file in sorted(_files(replaced), key=lambda file: file == replaced / RUN_FILE):
            moved = self.target / file.relative_to(replaced)
            if file in ours:
                file.unlink()
            elif not moved.exists():
                moved.parent.mkdir(parents=True, exist_ok=True)
                file.rename(moved)
        if not _files(replaced):
            shutil.rmtree(replaced, ignore_errors=True)

    def discard(self) -> None:
        """Remove whatever was not published."""
        shutil.rmtree(self.staging, ignore_errors=True)
        for parent in self._new_parents:
            with suppress(OSError):
                parent.rmdir()


def _recorded_files(folder: Path) -> set[Path]:
    """The files that ntdgeo wrote in a folder; none if it is not one of ours."""
    try:
        record = json.loads((folder / RUN_FILE).read_text(encoding="utf-8"))
        names = [RUN_FILE, *record["files"]] if "ntdgeo" in record["versions"] else []
        return {folder / name for name in names}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _files(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir()]
