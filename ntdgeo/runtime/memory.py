"""Refusing, before it starts, work that cannot fit in memory."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from ntdgeo.errors import InputError

_ASSUMED_BYTES = 64e9  # where the system does not say
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit_bytes() -> float:
    """The least of the machine's memory and any cap on this process or its container."""
    if sys.platform == "win32":
        return _ASSUMED_BYTES
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text(encoding="ascii")))
    return min(limit for limit in limits if limit > 0)


def check_memory(needed_bytes: float, work: str, advice: str) -> None:
    """`work` is the subject of the error's sentence."""
    limit = memory_limit_bytes()
    if needed_bytes > limit:
        raise InputError(
            f"{work} would need about {needed_bytes / 1e9:,.1f} GB of memory, and the limit here "
            f"is {limit / 1e9:,.1f} GB. {advice}"
        )
