"""Keeping the finished chunks of a long simulation, so that a killed run resumes."""

import shutil
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ntdgeo.errors import InputError
from ntdgeo.io.cache import cache_path
from ntdgeo.io.output_folder import whole_file
from ntdgeo.io.run_log import RunLog
from ntdgeo.parallel import map_chunks

Chunk = TypeVar("Chunk")


@dataclass
class Checkpoints:
    """A run's finished chunks, in the cache folder. Where that cannot be written, none are kept."""

    log: RunLog
    _folders: list[Path] = field(default_factory=list)

    def map_chunks(
        self,
        settings: Mapping[str, Any],
        function: Callable[[Chunk], np.ndarray],
        chunks: Sequence[Chunk],
        workers: int | None,
    ) -> Iterator[np.ndarray]:
        """`parallel.map_chunks`, skipping the chunks that a run with these `settings` finished."""
        folder = cache_path("unfinished", {**settings, "chunks": len(chunks)})
        self._folders.append(folder)
        files = [folder / f"{index}.npz" for index in range(len(chunks))]
        kept = [_load(file) for file in files]
        missing = [chunk for chunk, answer in zip(chunks, kept, strict=True) if answer is None]
        if len(missing) < len(chunks):
            self.log.note(
                f"Resuming: an earlier run finished {len(chunks) - len(missing):,} of "
                f"{len(chunks):,} chunks."
            )
        answers = map_chunks(function, missing, workers)
        for file, answer in zip(files, kept, strict=True):
            if answer is None:
                answer = next(answers)
                with (
                    suppress(InputError, OSError),
                    whole_file(file) as partial,
                    partial.open("wb") as opened,
                ):
                    np.savez(opened, answer=answer)
            yield answer

    def clear(self) -> None:
        """Forget the chunks, once their results are safely stored."""
        while self._folders:
            shutil.rmtree(self._folders.pop(), ignore_errors=True)


def _load(file: Path) -> np.ndarray | None:
    try:
        with file.open("rb") as opened, np.lib.npyio.NpzFile(opened) as archive:
            return np.asarray(archive["answer"])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
