"""Output that appears whole or not at all, and never costs the user a file of their own."""

import json
import os
import shutil
import stat
import sys
from collections.abc import Collection
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from ntdgeo.errors import InputError
from ntdgeo.io.files.open_files import Holder, described, refuse_if_open
from ntdgeo.io.files.whole_files import (
    hidden_sibling,
    hidden_siblings,
    make_parents,
    patiently,
    set_aside,
    unpublished,
    writing,
)
from ntdgeo.products.earlier_run import RUN_FILE, clear_out, files_in, recorded_files
from ntdgeo.runtime.checksums import file_sha256
from ntdgeo.runtime.progress import Listener
from ntdgeo.runtime.run_log import FilePath
from ntdgeo.runtime.wording import say

RUN_FORMAT_VERSION = 1


class OutputFolder:
    """A run's folder. It is built beside its target, and `publish` renames it into place."""

    def __init__(self, out: FilePath, overwrite: bool, listener: Listener | None = None) -> None:
        self.target = Path(out).expanduser().resolve()
        self._overwrite, self._listener = overwrite, listener or Listener()
        self._is_finished = False
        for replaced in hidden_siblings(self.target, "replaced"):  # left by a killed run
            self._retire(replaced)
        self._replaced_files = self.earlier_files()
        self._refuse_if_read_only()
        if readers := self._refuse_if_open(self._replaced_files):  # now, not after the work
            self._listener.warning(
                f"{described(readers)}. That program will go on showing the earlier run until "
                "you close the file and open it again."
            )
        self.staging = hidden_sibling(self.target, "partial")
        self._new_parents = make_parents(self.target)
        with writing(self.target):
            self.staging.mkdir()
        self._inherit_access()
        self._claim = ExitStack()
        _claim(self.staging, self._claim)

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
        files = set(recorded_files(self.target))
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

    def refuse_to_replace(self, inputs: Collection[Path]) -> None:
        """Raise if the earlier run wrote one of this run's inputs."""
        if lost := [path for path in self._replaced_files if path in inputs]:
            raise InputError(
                f"--out: replacing this folder would delete the input {min(lost)}. "
                "Copy it out of the folder, or choose another --out."
            )

    def publish(self, record: dict[str, Any], inputs: Collection[Path] = ()) -> None:
        """Write run.json and put the folder in place or, if that fails, beside its place."""
        self._write_record(record)
        self._is_finished = True
        replaced, working = hidden_sibling(self.target, "replaced"), self._working_folder()
        try:
            self._check_replaceable(inputs)
            if self.target.exists():
                patiently(self.target.rename, replaced)
            patiently(self.staging.rename, self.target)
        except (InputError, OSError) as error:
            raise unpublished(self.target, self._keep(), error) from error
        except BaseException:  # such as Ctrl-C, which may come just after the rename
            self._listener.wrote(self._keep() if self.staging.exists() else self.target)
            raise
        else:
            self._listener.wrote(self.target)
        finally:
            if replaced.exists():
                self._retire(replaced)
        if working is not None:  # it has followed the earlier folder, and would read its files
            os.chdir(working := working if working.is_dir() else self.target)
            self._listener.warning(
                "The folder that you are working in was replaced, and a terminal that is in it "
                f'still shows the earlier one. There, type: cd "{working}"'
            )
        for abandoned in hidden_siblings(self.target, "partial"):
            with suppress(OSError), ExitStack() as held:
                if not (abandoned / RUN_FILE).exists() and _claim(abandoned, held):
                    shutil.rmtree(abandoned.rename(hidden_sibling(self.target, "partial")))

    def discard(self) -> None:
        """Remove whatever was not finished."""
        self._claim.close()
        if not self._is_finished:
            shutil.rmtree(self.staging, ignore_errors=True)
        for parent in self._new_parents:
            with suppress(OSError):
                parent.rmdir()

    def _write_record(self, record: dict[str, Any]) -> None:
        names = sorted(file.relative_to(self.staging).as_posix() for file in files_in(self.staging))
        # By these a later run tells what was edited.
        sums = {name: file_sha256(self.staging / name) for name in names}
        record = {"format_version": RUN_FORMAT_VERSION, **record, "files": names, "sha256": sums}
        text = json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False)
        self.path(RUN_FILE).write_text(text + "\n", encoding="utf-8")

    def _check_replaceable(self, inputs: Collection[Path]) -> None:
        earlier = self._replaced_files = self.earlier_files()  # another run may have finished
        self.refuse_to_replace(inputs)
        for file in set(files_in(self.target)) - earlier:
            if (self.staging / file.relative_to(self.target)).exists():
                raise InputError(
                    f"--out: {file} was not written by ntdgeo, and this run has a file of the "
                    "same name. Move it, or choose another folder."
                )
        self._refuse_if_open(earlier)

    def _refuse_if_open(self, earlier: set[Path]) -> list[Holder]:
        if not self.target.exists():
            return []
        inside = list(self.target.rglob("*"))
        # Windows renames no folder in which anything is open, even a file of the user's own.
        affected = [self.target, *inside] if os.name == "nt" else earlier.intersection(inside)
        return refuse_if_open(affected, "--out")

    def _refuse_if_read_only(self) -> None:
        for folder in sorted({self.target, *(file.parent for file in self._replaced_files)}):
            if folder.is_dir() and not os.access(folder, os.W_OK):
                raise InputError(f"--out: {folder} is read-only. Choose another --out.")

    def _inherit_access(self) -> None:
        """A private folder stays private, and a team's stays the team's."""
        if sys.platform != "win32" and self.target.is_dir():
            with suppress(OSError):
                os.chown(self.staging, -1, self.target.stat().st_gid)
            with suppress(OSError):
                shutil.copystat(self.target, self.staging)  # on Linux, access lists too
                self.staging.chmod(self.staging.stat().st_mode | stat.S_IRWXU)

    def _working_folder(self) -> Path | None:
        """The working directory, if it is to be replaced."""
        with suppress(OSError):
            if Path.cwd().is_relative_to(self.target):
                return Path.cwd()
        return None

    def _keep(self) -> Path:
        return set_aside(self.staging, self.target.with_name(f"{self.target.name}-new"))

    def _retire(self, replaced: Path) -> None:
        """Put the earlier folder back if nothing took its place, or else clear it out."""
        if not self.target.exists():
            try:
                patiently(replaced.rename, self.target)
            except OSError:
                self._listener.warning(f"The earlier run is whole, but is now in {replaced}.")
        elif left := clear_out(replaced, self.target):
            kept = set_aside(replaced, self.target.with_name(f"{self.target.name}-edited"))
            if not any(recorded_files(kept).values()):
                self._listener.warning(
                    f"The earlier run has no checksums, so edits to it cannot be seen. Its files "
                    f"are kept in {kept}. Delete that folder if you edited none."
                )
                return
            self._listener.warning(
                say(
                    "Files of the earlier run were changed since it was made, or could not be "
                    "removed: {names:listed}. They are kept in {kept}, and are no part of the "
                    "new run.",
                    names=[file.relative_to(replaced).as_posix() for file in left],
                    kept=str(kept),
                )
            )


def _claim(folder: Path, held: ExitStack) -> bool:
    """False if a live run has this folder. The system lifts the lock however a run ends."""
    if sys.platform != "win32":  # which locks no folder
        import fcntl

        with suppress(OSError):  # nor do some network disks
            descriptor = os.open(folder, os.O_RDONLY)
            held.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return False
    return True
