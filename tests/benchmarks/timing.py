"""Measuring time and memory."""

import os
import subprocess
import sys
import time
from typing import NamedTuple

# A small process starts the command: a child of this large one would inherit its peak memory.
_LAUNCHER = """
import resource, subprocess, sys
code = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(code)
"""


class Cost(NamedTuple):
    seconds: float
    peak_gb: float

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.peak_gb:.2f} GB"


def best_seconds(work, repeats=3):
    """The shortest of several runs, after one that compiles."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def cost_of_command(*arguments, **environment):
    """Run `ntdgeo ...` in a process of its own (Linux and macOS)."""
    command = [
        sys.executable,
        "-c",
        _LAUNCHER,
        sys.executable,
        "-m",
        "ntdgeo",
        *map(str, arguments),
    ]
    start = time.perf_counter()
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        env=os.environ | {k: str(v) for k, v in environment.items()},
    )
    seconds = time.perf_counter() - start
    assert done.returncode == 0, done.stderr
    return Cost(seconds, int(done.stdout) * (1 if sys.platform == "darwin" else 1024) / 1e9)
