"""Running another Python, clear of QGIS's own Python, GDAL and PROJ. It needs no QGIS."""

from __future__ import annotations

import os
import queue
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

_SCRUBBED = re.compile(
    r"PYTHON|__PYVENV|PROJ_|GDAL_|OGR_|GEOTIFF_|QT_|MPLBACKEND|(DY)?LD_LIBRARY_PATH"
    r"|PIP_(TARGET|PREFIX|ROOT|USER|PYTHON)$"  # these would install outside the environment
)
_QGIS_PATH = re.compile(r"qgis|osgeo4w", re.IGNORECASE)
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)
_POLL_SECONDS = 0.1
_SECONDS_TO_TIDY_UP = 1.0
_SECONDS_TO_ANSWER = 60

at_work: list[Path] = []  # the Pythons that are running now


class CancelledError(Exception):
    """The caller asked to stop, and the process has gone."""


def run_python(
    python: Path,
    arguments: Sequence[str],
    on_line: Callable[[str], object],
    is_cancelled: Callable[[], bool],
    variables: Mapping[str, str] | None = None,
) -> int:
    """Pass on each line of both its streams, and return its exit code.

    It has a temporary folder of its own, since a process that is killed tidies nothing.
    """
    with ExitStack() as stack:
        scratch = tempfile.mkdtemp(prefix="ntdgeo-")
        stack.callback(shutil.rmtree, scratch, ignore_errors=True)
        at_work.append(python)
        stack.callback(at_work.remove, python)
        temporary = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), scratch)
        child = subprocess.Popen(
            [str(python), "-I", "-u", "-X", "utf8", *arguments],
            env={**_clean_variables(), **temporary, **(variables or {})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            creationflags=_NO_WINDOW,
            start_new_session=sys.platform != "win32",
        )
        stack.callback(_stop, child)
        lines = _lines_of(child)
        while not is_cancelled():
            with suppress(queue.Empty):
                if (line := lines.get(timeout=_POLL_SECONDS)) is None:
                    return child.returncode
                on_line(line.rstrip())
        raise CancelledError


def answer_of(python: Path, code: str) -> tuple[bool, str]:
    """Whether a short program ran, and its last line, which otherwise says why not."""
    lines: list[str] = []
    deadline = time.monotonic() + _SECONDS_TO_ANSWER
    try:
        status = run_python(python, ["-c", code], lines.append, lambda: time.monotonic() > deadline)
    except OSError as error:
        return False, f"it does not start: {error.strerror}"
    except CancelledError:
        return False, "it does not answer"
    last = next(filter(None, reversed(lines)), "")
    return status == 0 and bool(last), last or f"it stops with exit code {status}"


def _clean_variables() -> dict[str, str]:
    variables = {k: v for k, v in os.environ.items() if not _SCRUBBED.match(k.upper())}
    entries = variables.get("PATH", "").split(os.pathsep)
    variables["PATH"] = os.pathsep.join(e for e in entries if not _QGIS_PATH.search(e))
    return variables


def _lines_of(child: subprocess.Popen[str]) -> queue.Queue[str | None]:
    """Read in a thread, so that a silent child can still be cancelled at once. None ends them."""
    lines: queue.Queue[str | None] = queue.Queue()

    def read() -> None:
        with child:
            for line in child.stdout or ():
                lines.put(line)
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    return lines


def _stop(child: subprocess.Popen[str]) -> None:
    """With all that it started, which would otherwise go on writing."""
    if child.poll() is not None:
        return
    if sys.platform == "win32":
        taskkill = Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32", "taskkill.exe")
        with suppress(OSError):
            subprocess.run(
                [str(taskkill), "/F", "/T", "/PID", str(child.pid)],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                creationflags=_NO_WINDOW,
            )
        child.kill()
    else:
        child.terminate()
        with suppress(subprocess.TimeoutExpired):
            child.wait(_SECONDS_TO_TIDY_UP)
        with suppress(OSError):
            os.killpg(child.pid, signal.SIGKILL)
    child.wait()
