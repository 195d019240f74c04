"""Arrays that are slow to make, kept in the user's cache folder."""

import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ntdgeo.errors import InputError
from ntdgeo.io.formats.whole_files import whole_file
from ntdgeo.runtime.cache import cache_path
from ntdgeo.runtime.run_log import RunLog

_ENTRY = "answer"


def cached_array(
    kind: str, settings: Mapping[str, Any], make: Callable[[], np.ndarray], log: RunLog
) -> np.ndarray:
    """From the cache, or else from `make`. `settings` must hold all that decides the numbers."""
    path = cache_path(kind, settings).with_suffix(".npz")
    if (values := load_array(path)) is None:
        values = make()
        if not save_array(path, values):
            log.note(f"{path.parent} cannot be written, so nothing is cached (NTDGEO_CACHE_DIR).")
    return values


def save_array(path: Path, values: np.ndarray) -> bool:
    """Whether it could be written."""
    try:
        with (
            whole_file(path) as partial,
            zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
            archive.open(f"{_ENTRY}.npy", "w", force_zip64=True) as file,
        ):
            np.lib.format.write_array(file, values, allow_pickle=False)
    except (InputError, OSError):
        return False
    return True


def load_array(path: Path) -> np.ndarray | None:
    """None if it is missing or damaged."""
    try:
        with path.open("rb") as opened, np.lib.npyio.NpzFile(opened) as archive:
            return np.asarray(archive[_ENTRY])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        return None
