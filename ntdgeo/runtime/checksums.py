"""The checksums of a run's files. Large inputs are hashed while the run does its other work."""

import hashlib
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

_LARGE_FILE_BYTES = 1 << 24
_BYTES_AT_ONCE = 1 << 22  # so that the thread seldom waits for the GIL


def file_sha256(path: Path, is_given_up: Callable[[], bool] = lambda: False) -> str:
    """One file's checksum."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while part := file.read(_BYTES_AT_ONCE):
            if is_given_up():
                raise InterruptedError(f"The run ended before {path.name} was hashed.")
            digest.update(part)
    return digest.hexdigest()


class Checksums:
    """Nothing is hashed ahead until `work_ahead` is called."""

    def __init__(self) -> None:
        self._thread: ThreadPoolExecutor | None = None
        self._ahead: dict[Path, Future[str]] = {}
        self._is_closed = False

    def work_ahead(self) -> None:
        """From now on, start on each large file that is expected."""
        self._thread = ThreadPoolExecutor(1)

    def expect(self, path: Path) -> None:
        """Say that this file's checksum will be asked for."""
        is_new = path not in self._ahead
        if self._thread is not None and is_new and path.stat().st_size >= _LARGE_FILE_BYTES:
            self._ahead[path] = self._thread.submit(file_sha256, path, lambda: self._is_closed)

    def sha256_of(self, path: Path) -> str:
        """The file's checksum."""
        return self._ahead[path].result() if path in self._ahead else file_sha256(path)

    def close(self) -> None:
        """Give up on any that are unfinished."""
        self._is_closed = True
        if self._thread is not None:
            self._thread.shutdown(cancel_futures=True)
            self._thread = None
