"""Keeping the finished chunks of a long simulation, so that a killed run resumes."""

import hashlib
import pickle
import shutil
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np

from ntdgeo.errors import InputError
from ntdgeo.io.files.cached_arrays import load_array, save_array
from ntdgeo.runtime.cache import cache_path
from ntdgeo.runtime.parallel import map_chunks
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.version import __version__

Chunk = TypeVar("Chunk")


@dataclass
class Checkpoints:
    """A run's finished chunks, in the cache folder. Where that cannot be written, none are kept."""

    log: RunLog
    _folders: list[Path] = field(default_factory=list)

    def map_chunks(
        self, function: Callable[[Chunk], np.ndarray], chunks: Sequence[Chunk], workers: int | None
    ) -> Iterator[np.ndarray]:
        """`parallel.map_chunks`, skipping chunks that an earlier run of this work finished."""
        folder = cache_path(
            "unfinished", {"work": _digest(function, chunks), "version": __version__}
        )
        self._folders.append(folder)
        files = [folder / f"{index}.npz" for index in range(len(chunks))]
        kept = [load_array(file) for file in files]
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
                with suppress(InputError, OSError):
                    save_array(file, answer, zipfile.ZIP_STORED)
            yield answer

    def clear(self) -> None:
        """Forget the chunks, once their results are safely stored."""
        while self._folders:
            shutil.rmtree(self._folders.pop(), ignore_errors=True)


def _digest(*work: Any) -> str:
    """Of the values alone: which objects happen to be shared differs from run to run."""
    digest = hashlib.sha256()
    pickler = pickle.Pickler(SimpleNamespace(write=digest.update), pickle.HIGHEST_PROTOCOL)
    pickler.fast = True
    pickler.dump(work)
    return digest.hexdigest()
