"""Measuring time and memory, of this checkout and of the release that it is compared with."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from tests.places import ROOT

RELEASE = "4001bd4"


class Cost(NamedTuple):
    seconds: float
    peak_gb: float

    def __str__(self):
        return f"{self.seconds:.1f} s, {self.peak_gb:.2f} GB"


def best_seconds(work, repeats=3):
    """The shortest of several runs, after one that compiles."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def cost_of_command(*arguments, source=ROOT, cores=None, **environment):
    """Run `ntdgeo ...` on Linux. Memory is the peak of all its processes together."""
    environment = os.environ | {name: str(value) for name, value in environment.items()}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    pinning = ["taskset", "-c", f"0-{cores - 1}"] if cores else []
    command = [*pinning, sys.executable, "-m", "ntdgeo", *map(str, arguments)]
    with tempfile.TemporaryFile() as output:
        start, peak_kb = time.perf_counter(), 0
        with subprocess.Popen(
            command, stdout=output, stderr=output, cwd=source, env=environment
        ) as process:
            while process.poll() is None:
                peak_kb = max(peak_kb, _peak_kb(process.pid))
                time.sleep(0.05)
        seconds = time.perf_counter() - start
        output.seek(0)
        assert process.returncode == 0, output.read().decode()
    return Cost(seconds, peak_kb * 1024 / 1e9)


def _peak_kb(pid):
    """Its own peak so far, and its children's. They need not coincide, so this errs upwards."""
    with suppress(OSError, IndexError):  # it has just ended
        own = int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return own + sum(map(_peak_kb, children))
    return 0


@dataclass(frozen=True)
class Version:
    """Some source, with caches of its own under `folder`."""

    name: str
    source: Path
    folder: Path

    @property
    def cache(self):
        return self.folder / "cache"

    def cost(self, *arguments, **settings):
        caches = {
            "NUMBA_CACHE_DIR": self.folder / "numba",
            "NTDGEO_CACHE_DIR": self.cache,
            "MPLCONFIGDIR": self.folder / "fonts",
        }
        return cost_of_command(*arguments, source=self.source, **caches | settings)


def now_and_release(folder):
    """With nothing compiled or cached. The release comes from the repository's history."""
    archive = subprocess.run(
        ["git", "archive", RELEASE, "ntdgeo"], cwd=ROOT, capture_output=True, check=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "source", filter="data")
    return (
        Version("now", ROOT, folder / "now"),
        Version(RELEASE, folder / "source", folder / "release"),
    )


def compare(what, versions, cost_of, repeats=1):
    """The versions take turns, so that a slow spell of the machine falls on both."""
    runs = [[cost_of(version) for version in versions] for _ in range(repeats)]
    now, before = (sorted(each)[repeats // 2] for each in zip(*runs, strict=True))
    print(f"  {what}: {now}; {RELEASE} {before}; {before.seconds / now.seconds:.2f} times as fast")
    sys.stdout.flush()
    return now
