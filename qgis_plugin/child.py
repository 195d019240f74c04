"""Following a running ntdgeo: its progress, its messages, its failure, and cancelling it."""

from __future__ import annotations

import json
import queue
import shutil
import subprocess
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from .installation import start

_POLL_SECONDS = 0.1
_SECONDS_TO_TIDY_UP = 1.0


def run(python: Path, arguments: list[str], out: Path, feedback: QgsProcessingFeedback) -> bool:
    """Run ntdgeo to its end. Returns False if the user cancelled, and raises if it failed."""
    unfinished_before = _unfinished_folders(out)
    error, other_lines, is_done = "", [], False
    with start(python, arguments) as child:
        try:
            for line in _lines(child, feedback):
                event = _event_of(line)
                _show(event, feedback)
                error = event["message"] if event.get("event") == "error" else error
                is_done = is_done or event.get("event") == "done"
                other_lines += [] if event else [line.rstrip()]
        finally:
            _stop(child)
            for folder in _unfinished_folders(out) - unfinished_before:
                shutil.rmtree(folder, ignore_errors=True)
    if not is_done and not feedback.isCanceled():
        said = error or "\n".join(other_lines[-8:])
        raise QgsProcessingException(said or f"ntdgeo stopped with exit code {child.returncode}.")
    return is_done


def _unfinished_folders(out: Path) -> set[Path]:
    """What a killed run leaves; on Windows it gets no chance to tidy up."""
    beside = out.parent.iterdir() if out.parent.is_dir() else ()
    return {path for path in beside if path.name.startswith(f".{out.name}.partial-")}


def _lines(child: subprocess.Popen[str], feedback: QgsProcessingFeedback) -> Iterator[str]:
    """Read in a thread, so that a silent child can still be cancelled at once."""
    lines: queue.Queue[str | None] = queue.Queue()

    def read() -> None:
        for line in child.stdout or ():
            lines.put(line)
        child.wait()
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    while not feedback.isCanceled():
        try:
            line = lines.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            continue
        if line is None:
            return
        yield line


def _stop(child: subprocess.Popen[str]) -> None:
    child.terminate()
    try:
        child.wait(_SECONDS_TO_TIDY_UP)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()


def _event_of(line: str) -> dict[str, Any]:
    try:
        event = json.loads(line)
    except ValueError:
        return {}
    return event if isinstance(event, dict) else {}


def _show(event: dict[str, Any], feedback: QgsProcessingFeedback) -> None:
    kind = event.get("event")
    if kind == "progress":
        if event["fraction"] == 0:
            feedback.setProgressText(event["stage"])
        feedback.setProgress(100 * event["fraction"])
    elif kind == "note":
        feedback.pushInfo(event["message"])
    elif kind == "warning":
        feedback.pushWarning(event["message"])
    elif kind == "done":
        feedback.pushInfo("\n".join(["", *event["answer"], ""]))
