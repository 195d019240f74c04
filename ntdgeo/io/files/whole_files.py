"""Writing under a hidden name, so that a file appears whole or not at all."""

import glob
import itertools
import os
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ntdgeo.errors import InputError, NtdgeoError, UnpublishedError
from ntdgeo.runtime.progress import Listener

# Windows refuses a rename while a virus scanner reads what was just written.
_PAUSES_SECONDS = (0.1, 0.4, 1.0, 2.0) if os.name == "nt" else ()
_ABANDONED_SECONDS = 60  # a file that is being written changes more often than this


@contextmanager
def whole_file(path: Path, listener: Listener | None = None) -> Iterator[Path]:
    """Give a temporary name to write to, and rename it to `path` if the block succeeds.

    With a `listener` the file is the user's result, so it is kept even if it cannot be renamed.
    """
    make_parents(path)
    for abandoned in hidden_siblings(path, "partial"):  # left by a killed run
        with suppress(OSError):
            if time.time() - abandoned.stat().st_mtime > _ABANDONED_SECONDS:
                abandoned.unlink()
    partial = hidden_sibling(path, "partial")
    try:
        with writing(path):
            partial.touch()
        yield partial
        if listener is None:
            partial.replace(path)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise
    if listener is not None:
        try:
            patiently(partial.replace, path)
        except OSError as error:
            kept = set_aside(partial, path.with_stem(f"{path.stem}-new"))
            raise unpublished(path, kept, error) from error
        listener.wrote(path)


def patiently(rename: Callable[[Path], object], target: Path) -> None:
    """Rename, and on Windows try again for a few seconds."""
    for seconds in _PAUSES_SECONDS:
        with suppress(PermissionError):
            rename(target)
            return
        time.sleep(seconds)
    rename(target)


def set_aside(hidden: Path, wanted: Path) -> Path:
    """Give it the name wanted, with a number if that is taken. Return where it now is."""
    stem, suffix = (wanted.name, "") if hidden.is_dir() else (wanted.stem, wanted.suffix)
    numbered = (wanted.with_name(f"{stem}-{number}{suffix}") for number in itertools.count(2))
    free = next(path for path in itertools.chain([wanted], numbered) if not os.path.lexists(path))
    try:
        patiently(hidden.rename, free)
    except OSError:
        return hidden
    return free


def unpublished(target: Path, kept: Path, cause: InputError | OSError) -> NtdgeoError:
    """The error for work that is finished, but could not take its place."""
    where = f"The finished run is kept in {kept}." if kept.exists() else "Nothing was written."
    if isinstance(cause, InputError):
        return InputError(f"{cause} {where}")
    return UnpublishedError(
        f"Cannot replace {target}: {str(cause.strerror or cause).rstrip('.')}. "
        f"Another program may have it open. {where}"
    )


def hidden_sibling(path: Path, purpose: str) -> Path:
    """A new name beside `path`."""
    return path.with_name(f".{path.name}.{purpose}-{secrets.token_hex(4)}")


def hidden_siblings(path: Path, purpose: str) -> list[Path]:
    """The names of `hidden_sibling` that exist."""
    return sorted(path.parent.glob(f".{glob.escape(path.name)}.{purpose}-{'[0-9a-f]' * 8}"))


def make_parents(path: Path) -> list[Path]:
    """Create the folders above `path`, and return the new ones, deepest first."""
    missing = [parent for parent in path.parents if not parent.exists()]
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    return missing


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into advice."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another --out.") from error
