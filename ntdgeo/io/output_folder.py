"""Output that appears whole or not at all, and never costs the user a file of their own."""

import json
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ntdgeo.errors import InputError
from ntdgeo.io.run_log import FilePath

RUN_FORMAT_VERSION = 1
RUN_FILE = "run.json"


class OutputFolder:
    """A run's folder. It is built beside its target, and `publish` renames it into place."""

    def __init__(self, out: FilePath, overwrite: bool) -> None:
        self.target = Path(out).expanduser().resolve()
        self._overwrite = overwrite
        self.earlier_files()  # refuse now rather than after the work
        self.staging = _hidden_sibling(self.target, "partial")
        self._new_parents = _make_parents(self.target)
        with _writing(self.target):
            self.staging.mkdir()

    def path(self, name: str) -> Path:
        """Where to write the file that will be `name` (with forward slashes) in the folder."""
        path = self.staging / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def earlier_files(self) -> set[Path]:
        """The files of an earlier run that this one will replace."""
        if not self.target.exists() or (self.target.is_dir() and not any(self.target.iterdir())):
            return set()
        try:
            record = json.loads((self.target / RUN_FILE).read_text(encoding="utf-8"))
            names = [RUN_FILE, *record["files"]] if "ntdgeo" in record["versions"] else None
        except (OSError, ValueError, KeyError, TypeError):
            names = None
        if names is None:
            raise InputError(
                f"--out: {self.target} already exists and is not an ntdgeo output folder, "
                "so it will not be replaced. Choose a new or empty folder."
            )
        if not self._overwrite:
            raise InputError(
                f"--out: {self.target} holds an earlier run. "
                "Add --overwrite to replace it, or choose another folder."
            )
        return {self.target / name for name in names}

    def publish(self, record: dict[str, Any]) -> None:
        """Write run.json and put the folder in place, keeping any files that the user added."""
        names = sorted(file.relative_to(self.staging).as_posix() for file in _files(self.staging))
        record = {"format_version": RUN_FORMAT_VERSION, **record, "files": names}
        text = json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False)
        self.path(RUN_FILE).write_text(text + "\n", encoding="utf-8")
        if not self.target.exists():
            self.staging.rename(self.target)
            return
        earlier = self.earlier_files()
        kept = [f.relative_to(self.target) for f in _files(self.target) if f not in earlier]
        for name in kept:
            if (self.staging / name).exists():
                raise InputError(
                    f"--out: {self.target / name} was not written by ntdgeo, and this run has a "
                    "file of the same name. Move it, or choose another folder."
                )
        self._replace_target(kept)

    def _replace_target(self, kept: list[Path]) -> None:
        replaced = _hidden_sibling(self.target, "replaced")
        self.target.rename(replaced)
        try:
            self.staging.rename(self.target)
        except BaseException:
            replaced.rename(self.target)
            raise
        for name in kept:
            (self.target / name).parent.mkdir(parents=True, exist_ok=True)
            (replaced / name).rename(self.target / name)
        shutil.rmtree(replaced, ignore_errors=True)

    def discard(self) -> None:
        """Remove whatever was not published."""
        shutil.rmtree(self.staging, ignore_errors=True)
        for parent in self._new_parents:
            with suppress(OSError):
                parent.rmdir()


def check_output_file(path: Path, overwrite: bool, is_ours: Callable[[Path], bool]) -> None:
    """Refuse, before any work, to replace a file unasked, or one of another kind."""
    if path.exists() and not (path.is_file() and is_ours(path)):
        raise InputError(
            f"--out: {path} already exists and was not written by this command, "
            "so it will not be replaced. Choose another name."
        )
    if path.exists() and not overwrite:
        raise InputError(f"--out: {path} exists. Add --overwrite to replace it.")


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Give a temporary name to write to, and rename it to `path` if the block succeeds."""
    _make_parents(path)
    partial = _hidden_sibling(path, "partial")
    try:
        with _writing(path):
            partial.touch()
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _hidden_sibling(path: Path, purpose: str) -> Path:
    return path.with_name(f".{path.name}.{purpose}-{secrets.token_hex(4)}")


def _files(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir()]


def _make_parents(path: Path) -> list[Path]:
    """Create the folders above `path`, and return the new ones, deepest first."""
    missing = [parent for parent in path.parents if not parent.exists()]
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    return missing


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another --out.") from error
