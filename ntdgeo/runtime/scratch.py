"""Temporary folders that do not pile up, even when their runs are killed.

Each holds a file that its owner keeps locked. The system lifts that lock however the owner ends,
and the next run removes the folder.
"""

import os
import shutil
import sys
import tempfile
import weakref
from contextlib import suppress
from pathlib import Path

_PREFIX, _LOCK = "ntdgeo-scratch-", "owner.lock"


class ScratchFolder:
    """It lasts as long as this object. A copy owns nothing."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix=_PREFIX))
        lock = os.open(self.path / _LOCK, os.O_RDWR | os.O_CREAT)
        weakref.finalize(self, _remove, self.path, lock)
        with suppress(OSError):
            _take(lock)
            os.write(lock, b"1")  # until then, a sweep cannot tell that it has an owner


def sweep_scratch() -> None:
    """Remove the folders whose owners are dead."""
    with suppress(OSError):  # there may be no temporary folder
        for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
            if _is_abandoned(folder):
                shutil.rmtree(folder, ignore_errors=True)


def _is_abandoned(folder: Path) -> bool:
    with suppress(OSError):
        if (folder / _LOCK).stat().st_size:
            with (folder / _LOCK).open("r+b") as lock:
                _take(lock.fileno())
                return True
    return False


def _take(lock: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(lock, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _remove(folder: Path, lock: int) -> None:
    os.close(lock)
    shutil.rmtree(folder, ignore_errors=True)
