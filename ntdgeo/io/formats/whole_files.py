"""Writing under a hidden name, so that a file appears whole or not at all."""

import glob
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ntdgeo.errors import InputError


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Give a temporary name to write to, and rename it to `path` if the block succeeds."""
    make_parents(path)
    partial = hidden_sibling(path, "partial")
    try:
        with writing(path):
            partial.touch()
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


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
