"""Which files a program has open, as far as the system will say."""

import ctypes
import os
import subprocess
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ntdgeo.errors import InputError

_MOST_NAMED = 5
_SCANNER_SECONDS = 1.0  # a virus scanner or an indexer holds a file only for a moment
_LSOF_SECONDS = 20
_SQLITE_PRESENCE_BYTE = 128  # of NAME-shm, which every connection keeps locked


class Holder(NamedTuple):
    """A program that has a file open."""

    path: Path
    program: str  # as it reads after "open in"
    blocks: bool  # whether replacing the file would fail, lose edits or mix old with new


def refuse_if_open(paths: Collection[Path], option: str) -> list[Holder]:
    """Raise if any of these cannot safely be replaced. Return the programs that only read one."""
    found = list(_by_system(paths))
    blocking = [holder for holder in found if holder.blocks]
    # Only now: closing a file gives up every lock that this process has on it.
    if blocking := blocking or [holder for path in paths for holder in _by_locks(path)]:
        raise InputError(
            f"{option}: {described(blocking)}. Save any edits and close it (in QGIS, remove the "
            f"layer), or choose another {option}."
        )
    return found


def described(holders: list[Holder]) -> str:
    """Names each file once, with its program."""
    programs = {holder.path: holder.program for holder in sorted(holders)}
    named = [f"{path} is open in {program}" for path, program in programs.items()]
    more = len(named) - _MOST_NAMED
    return "; ".join(named[:_MOST_NAMED] + [f"and {more} more"] * (more > 0))


def _by_system(paths: Collection[Path]) -> Iterator[Holder]:
    if not paths:
        return
    if os.name == "nt":
        if held := [path for path in paths if _is_held_on_windows(path)]:
            time.sleep(_SCANNER_SECONDS)
        for path in filter(_is_held_on_windows, held):
            yield Holder(path, "another program", True)
    elif Path("/proc/self/fd").is_dir():
        yield from _by_proc(paths)
    else:
        yield from _by_lsof(paths)


def _is_held_on_windows(path: Path) -> bool:
    """Ask for the right to rename it. A file must be ours alone; Explorer may show a folder."""
    if sys.platform != "win32":
        return False
    delete, share_all, existing, also_folders, sharing_violation = 0x10000, 7, 3, 0x2000000, 32
    kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    kernel.CreateFileW.restype = ctypes.c_ssize_t
    shared = share_all if path.is_dir() else 0
    handle = kernel.CreateFileW(str(path), delete, shared, None, existing, also_folders, None)
    if handle == -1:
        return ctypes.get_last_error() == sharing_violation
    kernel.CloseHandle(ctypes.c_ssize_t(handle))
    return False


def _by_proc(paths: Collection[Path]) -> Iterator[Holder]:
    """Linux. It shows only this user's programs."""
    wanted = set(paths)
    for process in Path("/proc").glob("[0-9]*"):
        links = []
        with suppress(OSError):
            links = list((process / "fd").iterdir())
        for link in links:
            with suppress(OSError):  # it may be closed at any moment
                if (path := link.readlink()) in wanted:
                    name = (process / "comm").read_text(errors="replace").strip()
                    writes = bool(link.lstat().st_mode & 0o200)
                    yield _holder(path, name, process.name, writes)


def _by_lsof(paths: Collection[Path]) -> Iterator[Holder]:
    """macOS. Files are told by their inodes, since lsof escapes the letters of a name."""
    with suppress(OSError, subprocess.TimeoutExpired):
        by_inode = {str(path.lstat().st_ino): path for path in paths}
        command = ["lsof", "-w", "-n", "-P", "-F", "pcfai", "--", *map(str, paths)]
        listed = subprocess.run(command, capture_output=True, timeout=_LSOF_SECONDS).stdout
        fields = {}
        for line in listed.decode(errors="replace").splitlines():
            fields[line[:1]] = line[1:]
            if line[:1] == "i" and line[1:] in by_inode:
                writes = fields.get("a") in ("w", "u")
                yield _holder(by_inode[line[1:]], fields["c"], fields["p"], writes)


def _holder(path: Path, name: str, process: str, writes: bool) -> Holder:
    """QGIS may save the statistics of a raster that it only reads, by then beside the new one."""
    return Holder(path, f"{name} (process {process})", writes or name.lower().startswith("qgis"))


def _by_locks(path: Path) -> Iterator[Holder]:
    """These also show the programs of other users, and of other machines that share the folder."""
    for program, name in (("LibreOffice", f".~lock.{path.name}#"), ("Excel", f"~${path.name}")):
        if os.path.lexists(lock := path.with_name(name)):
            yield Holder(path, f"{program} (if it is not, delete {lock})", True)
    if sys.platform != "win32" and path.suffix == ".gpkg":
        import fcntl

        with suppress(OSError), path.with_name(f"{path.name}-shm").open("r+b") as shared:
            try:
                fcntl.lockf(shared, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, _SQLITE_PRESENCE_BYTE)
            except (BlockingIOError, PermissionError):
                yield Holder(path, "another program", True)
