"""Results that are slow to make, kept in the user's cache folder."""

import os
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ntdgeo.errors import InputError
from ntdgeo.io.files.whole_files import whole_file
from ntdgeo.runtime.cache import cache_path, fingerprint
from ntdgeo.runtime.run_log import RunLog

Value = TypeVar("Value")

_ENTRY = "answer"


def load_or_make(
    path: Path,
    load: Callable[[Path], Value | None],
    make: Callable[[], Value],
    save: Callable[[Path, Value], None],
    log: RunLog,
) -> Value:
    """`load` gives None for a file that will not do. A cache that fails costs only time."""
    if os.path.exists(path):  # noqa: PTH110 - unlike Path.exists, it survives a forbidden folder
        if (value := load(path)) is not None:
            return value
        log.note(f"The cached {path.name} is damaged or outdated, so it is made again.")
    value = make()
    try:
        save(path, value)
    except (InputError, OSError):
        log.note(f"{path.parent} cannot be written, so nothing is cached (NTDGEO_CACHE_DIR).")
    return value


def cached_array(
    kind: str, settings: Mapping[str, Any], make: Callable[[], np.ndarray], log: RunLog
) -> np.ndarray:
    """From the cache, or else from `make`. `settings` must hold all that decides the numbers."""
    path = cache_path(kind, settings).with_suffix(".npz")
    return load_or_make(path, load_array, make, save_array, log)


@dataclass(frozen=True)
class ArrayCache:
    """Cached arrays of labelled parts. A part depends on `settings` and its label alone."""

    kind: str
    settings: Mapping[str, Any]

    def array(self, labels: np.ndarray, make: Callable[[], np.ndarray], log: RunLog) -> np.ndarray:
        """The array of just these parts, from the cache or else from `make`."""

        def save(path: Path, values: np.ndarray) -> None:
            save_array(path, values)
            save_array(self._folder_of_labels / path.name, labels)

        return load_or_make(self._path(labels), load_array, make, save, log)

    def most_alike(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The labels and the array that have most of these parts, of those at least half wanted."""
        try:
            files = sorted(self._folder_of_labels.glob("*.npz"))
        except OSError:
            return None
        shelved = [each for each in map(load_array, files) if each is not None]
        shared = [np.isin(each, labels).sum() for each in shelved]
        for index in np.argsort(shared)[::-1]:
            held = shelved[index]
            if (
                2 * shared[index] >= held.size
                and (values := load_array(self._path(held))) is not None
            ):
                return held, values
        return None

    @property
    def _folder_of_labels(self) -> Path:
        return cache_path(f"{self.kind}_labels", self.settings)

    def _path(self, labels: np.ndarray) -> Path:
        parts = {"labels": fingerprint(labels.tobytes())}
        return cache_path(self.kind, {**self.settings, **parts}).with_suffix(".npz")


def save_array(path: Path, values: np.ndarray, compression: int = zipfile.ZIP_DEFLATED) -> None:
    """Write it whole or not at all, with a checksum."""
    with (
        whole_file(path) as partial,
        zipfile.ZipFile(partial, "w", compression, compresslevel=1) as archive,
        archive.open(f"{_ENTRY}.npy", "w", force_zip64=True) as file,
    ):
        np.lib.format.write_array(file, values, allow_pickle=False)


def load_array(path: Path) -> np.ndarray | None:
    """None if it is missing or damaged."""
    try:
        with path.open("rb") as opened, np.lib.npyio.NpzFile(opened) as archive:
            return np.asarray(archive[_ENTRY])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        return None
