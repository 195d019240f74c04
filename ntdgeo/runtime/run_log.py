"""What a run read, assumed and warned of: told to the user at once, and kept for run.json."""

import os
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from ntdgeo.errors import InputError
from ntdgeo.runtime.checksums import Checksums
from ntdgeo.runtime.progress import Advance, Listener
from ntdgeo.runtime.wording import say, translated

FilePath: TypeAlias = str | os.PathLike[str]

_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")


@dataclass
class RunLog:
    """Every reader takes one of these."""

    listener: Listener = field(default_factory=Listener)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    inputs: dict[Path, str] = field(default_factory=dict)  # the option that named each file
    checksums: Checksums = field(default_factory=Checksums)

    def note(self, message: str, /, **facts: object) -> None:
        """Say in one line what was assumed, with the flag that overrides it; see `say`."""
        message = say(message, **facts) if facts else translated(message)
        if message not in self.notes:
            self.notes.append(message)
            self.listener.note(message)

    def warn(self, message: str, /, **facts: object) -> None:
        """Say why the result needs care, and what to do; see `say`."""
        message = say(message, **facts) if facts else translated(message)
        if message not in self.warnings:
            self.warnings.append(message)
            self.listener.warning(message)

    def stage(self, title: str, total: float = 1) -> AbstractContextManager[Advance]:
        """Show progress through a piece of work."""
        return self.listener.stage(title, total)

    def input_path(self, source: FilePath, option: str) -> Path:
        """Check that an input exists, and remember it."""
        path = Path(source).expanduser()
        if not path.exists():
            raise InputError(f"{option}: there is no file {path}. Check its name and folder.")
        companions = _SHAPEFILE_PARTS if path.suffix.lower() == ".shp" else ()
        for file in (path, *(path.with_suffix(suffix) for suffix in companions)):
            if file.is_file():
                self.inputs.setdefault(file.resolve(), option)
                self.checksums.expect(file.resolve())
        return path


class _Deaf(Listener):
    def warning(self, message: str) -> None:
        pass


def silent_log() -> RunLog:
    """For reading again what has already been spoken of."""
    return RunLog(_Deaf())
